"""The cost of the default spike-train analyses."""

from collections.abc import Iterator

import numpy as np

import spikeloom
from benchmarks.machine import cpu_time_s
from benchmarks.table import Peers, Row
from spikeloom import LazyArray, Recording, SpikeGroup

COUNT = 1_000_000


def rows(peers: Peers) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    shape = 80 * np.exp(-(((np.arange(50) - 12) / 4) ** 2))
    pool = (shape + rng.normal(0, 8, (50_000, 4, 50))).astype(np.int8)
    waveforms = LazyArray((COUNT, 4, 50), np.int8, lambda start, stop: pool[np.arange(start, stop) % len(pool)])
    times_s = np.sort(rng.uniform(0, COUNT / 50, COUNT))
    group = SpikeGroup("t1", times_s, clusters=np.ones(COUNT), waveforms=waveforms, rate_hz=48000)
    recording = Recording(units=group.units(), groups=[group])
    for analysis in ("waveform", "isi", "autocorrelogram"):
        cpu_s = min(cpu_time_s(spikeloom.run, recording, analysis, jobs=1) for _ in range(2))
        yield Row(f"`{analysis}` of a million spikes", cpu_s)
