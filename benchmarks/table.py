"""The table of speed and memory."""

import warnings
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

from benchmarks.machine import Missing

HEADINGS = "| Benchmark | Task | Time | Memory | Compared with | Its time | Ratio |\n|---|---|---|---|---|---|---|"


class Peers(NamedTuple):
    """The programs of the peers that live outside this environment."""

    neuroconv: str | None
    rscript: str | None


@dataclass(frozen=True)
class Row:
    """Seconds are those of the CPU, unless they are ``wall`` time. A peer without a time was not there to be run."""

    task: str
    seconds: float
    megabytes: float | None = None
    peer: str = ""
    peer_seconds: float | None = None
    wall: bool = False

    def line(self, benchmark: str) -> str:
        memory = f"{self.megabytes:,.0f} MB" if self.megabytes else ""
        beside = ["not run" * bool(self.peer), ""]
        if self.peer_seconds:
            beside = [self._time(self.peer_seconds), _rounded(self.peer_seconds / self.seconds)]
        return f"| {' | '.join([benchmark, self.task, self._time(self.seconds), memory, self.peer, *beside])} |"

    def _time(self, seconds: float) -> str:
        return f"{_rounded(seconds)} s" + " wall" * self.wall


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}"


def print_rows(name: str, peers: Peers) -> None:
    warnings.simplefilter("ignore")
    try:
        for row in import_module(f"benchmarks.speed.{name}").rows(peers):
            print(row.line(name), flush=True)
    except Missing as reason:
        print(f"| {name} | not run: {reason} | | | | | |", flush=True)
