"""CPU time and memory of the whole sort command, on an Axona file."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import spikeloom
from benchmarks.machine import SPIKELOOM, measured
from benchmarks.table import Peers, Row
from spikeloom.simulate.axona import tetrode_file
from spikeloom.simulate.tetrode import Conditions, Tissue, accuracies

SEED = 1000


def row(n_spikes: int) -> Row:
    busy = Conditions(n_cells=(10, 10), full_scale_v=300e-6)
    rate_hz = len(Tissue(busy, SEED).times_s) / busy.duration_s
    group = Tissue(replace(busy, duration_s=1.02 * n_spikes / rate_hz), SEED).snippets()
    with tempfile.TemporaryDirectory() as name:
        raw = Path(name) / "a.1"
        raw.write_bytes(tetrode_file(np.rint(group.times_s * 96000), group.waveforms, {}))
        path = spikeloom.convert(raw, raw.with_suffix(".nwb"))
        _, cpu_s, peak_mb = measured([*SPIKELOOM, "run", path, "sort", "--jobs", 1])
        score = accuracies(group.clusters, spikeloom.open(path).result("sort").sorting.clusters["t1"]).mean()
    return Row(f"{len(group.times_s):,} spikes (accuracy {score:.2f})", cpu_s, peak_mb)


def rows(peers: Peers) -> Iterator[Row]:
    row(5000)  # compiles
    yield from map(row, (50_000, 1_000_000))
