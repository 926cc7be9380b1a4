"""Wall time of whole commands, start-up included."""

import tempfile
from collections.abc import Iterator

import numpy as np

from benchmarks.machine import SPIKELOOM, measured, real
from benchmarks.table import Peers, Row


def row(task: str, repeats: int, *arguments: object, writes: bool = False) -> Row:
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            costs.append(measured([*SPIKELOOM, *arguments, *(["-o", folder] * writes)]))
    wall_s, _, peak_mb = np.median(costs, axis=0)
    return Row(task, wall_s, peak_mb, wall=True)


def rows(peers: Peers) -> Iterator[Row]:
    yield row("`--help`", 21, "--help")
    yield row("`plugins list`", 7, "plugins", "list")
    yield row("`demo`", 3, "demo", writes=True)
    yield row("`analyse`, 20 minutes and 13 units", 3, "analyse", real("axona/barry-r1838"), writes=True)
