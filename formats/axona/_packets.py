"""The packets of a raw .bin file: where they are sound, when they were sent, and what they hold besides samples."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.axona._container import lazy_records
from spikeloom.formats.axona._header import Unusable
from spikeloom.toolbox import Integers

SAMPLES = 3
SLOTS = 64
_SIDE = [("number", "<u4"), ("inputs", "<u2"), ("sync", "<u2"), ("frame", "<u4"), ("words", "<u2", (8,))]
_PACKET = np.dtype(
    [("mark", "S4"), *_SIDE, ("samples", "<i2", (SAMPLES, SLOTS)), ("outputs", "<u2"), ("trailer", "V14")]
)
_FRAME = np.dtype([("row", "i8"), ("frame", "i8"), ("words", "u2", (8,))])
_GARBLED = -1
_LONGEST_LOSS = 2**26  # packets: a little over an hour
_MOST_RUNS = 200_000
_MOST_FRAMES = 2_000_000  # over five hours
_MOST_CHANGES = 1_000_000


@dataclass(frozen=True)
class Runs:
    """Stretches of sound packets: each one's first row in the file, its length, and its place among those sent."""

    rows: Integers
    lengths: Integers
    sent: Integers

    def sent_at(self, rows: Integers) -> Integers:
        """The place of each packet among those sent, or -1 if it is in no run."""
        run = np.searchsorted(self.rows, rows, side="right") - 1
        within = rows - self.rows[run]
        return np.where((run >= 0) & (within < self.lengths[run]), self.sent[run] + within, -1)


class Changes:
    """The rows at which a value changes, gathered block by block. Past ``most``, it gives up to bound the memory."""

    def __init__(self, most: int) -> None:
        self.overflowed = False
        self._room = most
        self._found: list[Integers] = []
        self._last = -2  # no value has it, so the first row counts as a change

    def add(self, rows: Integers, values: NDArray[Any]) -> None:
        if self.overflowed or not len(rows):
            return
        changed = np.diff(values.astype(np.int64), prepend=self._last) != 0
        self._last, self._room = int(values[-1]), self._room - int(changed.sum())
        self._found.append(np.stack([rows[changed], values[changed]]))
        self.overflowed = self._room < 0

    def rows_and_values(self) -> Integers:
        return np.concatenate(self._found, axis=1)


@dataclass(frozen=True)
class Packets:
    """``frames`` are the packets that carry a position, and ``ports`` the digital lines, by "input" and "output"."""

    records: spikeloom.LazyArray
    runs: Runs
    frames: NDArray[Any]
    ports: dict[str, Changes]


def scan(path: Path, context: spikeloom.ReadContext) -> Packets:
    count, spare = divmod(path.stat().st_size, _PACKET.itemsize)
    records = lazy_records(path, 0, count, _PACKET)
    marks, shifts = Changes(_MOST_RUNS), Changes(_MOST_RUNS)
    ports = {"input": Changes(_MOST_CHANGES), "output": Changes(_MOST_CHANGES)}
    frames, done, n_sound, n_frames = [], 0, 0, 0
    for block in records.blocks():
        rows = np.arange(done, done := done + len(block))
        tracked = block["mark"] == b"ADU2"
        sound = tracked | (block["mark"] == b"ADU1")
        n_sound += int(sound.sum())
        # The number less the row stays the same for as long as no packet is lost.
        shifts.add(rows, np.where(sound, (block["number"] - rows) % 2**32, _GARBLED))
        marks.add(rows, np.where(sound, 0, _GARBLED))
        for port, changes in ports.items():
            changes.add(rows[sound], block[f"{port}s"][sound])
        if (n_frames := n_frames + int(tracked.sum())) <= _MOST_FRAMES:
            frames.append(_frames(rows[tracked], block[tracked]))
    if not n_sound:
        raise Unusable("none of its packets begins with ADU1 or ADU2" if count else "it holds no whole packet")
    if marks.overflowed:
        raise Unusable(f"{count - n_sound} of its {count} packets are garbled, in too many places to keep track of")

    runs = None if shifts.overflowed else _numbered_runs(path, shifts, count, n_sound, context)
    if runs is None:
        context.warn(f"The packet numbers of {path.name} do not count up, so a loss of packets would go unnoticed.")
        rows, lengths, _ = _stretches(marks, count, shortest=1)
        runs = Runs(rows, lengths, rows)
    if garbled := count - int(runs.lengths.sum()):
        context.warn(f"{path.name}: {garbled} of {count} packets are garbled, and are left out as gaps.")
    if n_frames > _MOST_FRAMES:
        context.warn(f"{path.name} has a position in {n_frames} packets, too many to be a camera's. They are left out.")
        frames = []
    if spare:
        context.warn(f"{path.name} ends in an incomplete packet of {spare} bytes, which is left out.")
    return Packets(records, runs, np.concatenate([np.empty(0, _FRAME), *frames]), ports)


def _frames(rows: Integers, packets: NDArray[Any]) -> NDArray[Any]:
    frames = np.empty(len(rows), _FRAME)
    frames["row"], frames["frame"], frames["words"] = rows, packets["frame"], packets["words"]
    return frames


def _stretches(changes: Changes, count: int, shortest: int) -> tuple[Integers, Integers, Integers]:
    rows, values = changes.rows_and_values()
    lengths = np.diff(rows, append=count)
    kept = (values != _GARBLED) & (lengths >= shortest)
    return rows[kept], lengths[kept], values[kept]


def _numbered_runs(
    path: Path, shifts: Changes, count: int, n_sound: int, context: spikeloom.ReadContext
) -> Runs | None:
    """None if the numbers are no clock. A lone packet whose number fits neither neighbour counts as garbled."""
    rows, lengths, values = _stretches(shifts, count, shortest=min(2, n_sound))
    if lengths.sum() <= n_sound / 2:
        return None
    lost = np.diff(values, prepend=values[0]) % 2**32
    if (restarts := lost > _LONGEST_LOSS).any():
        context.warn(
            f"The packet numbers of {path.name} start afresh {restarts.sum()} times. It is read as if nothing was "
            "lost there, so later times may be early."
        )
        lost[restarts] = 0
    if lost.any():
        context.warn(
            f"{path.name} lacks {lost.sum()} packets in {np.count_nonzero(lost)} places. "
            "The samples after each gap keep their true times."
        )
    return Runs(rows, lengths, rows + np.cumsum(lost))
