"""Peak memory and CPU time of the LFP analyses on 2 hours at 1250 Hz, with 16 and with 64 channels."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.machine import SPIKELOOM, measured
from benchmarks.table import Peers, Row
from spikeloom.simulate.lfp import Theta, pink_noise, ripple_waves
from spikeloom.simulate.neurosuite import write_group, write_samples, write_xml

RATE_HZ, DURATION_S, BLOCK_S, N_UNITS = 1250, 7200, 60, 100


def write(folder: Path, n_channels: int) -> None:
    rng, size = np.random.default_rng(0), BLOCK_S * RATE_HZ
    common = 1000 * Theta.of(np.array([8.0]), BLOCK_S).wave(RATE_HZ) + 800 * ripple_waves(rng, [10, 40], size, RATE_HZ)
    block = np.column_stack([common + 300 * pink_noise(rng, size, RATE_HZ) for _ in range(n_channels)]).astype(np.int16)
    write_xml(folder / "a.xml", n_channels, [range(n_channels)])
    write_samples(folder / "a.lfp", [block] * (DURATION_S // BLOCK_S))
    ticks = np.sort(rng.integers(0, DURATION_S * 20_000, 2 * DURATION_S * N_UNITS))
    write_group(folder / "a", 1, ticks, rng.integers(2, 2 + N_UNITS, len(ticks)))


def costs(n_channels: int) -> dict[str, tuple[float, float]]:
    found = {}
    with tempfile.TemporaryDirectory() as name:
        write(folder := Path(name), n_channels)
        measured([*SPIKELOOM, "convert", folder / "a.xml", "-o", folder / "a.nwb"])
        for analysis in ("lfp-spectrum", "phase-distribution", "phase-locking", "ripples", "event-lfp"):
            options = ["--set", "events=ripples"] if analysis == "event-lfp" else []
            found[analysis] = measured([*SPIKELOOM, "run", folder / "a.nwb", analysis, "--jobs", 1, *options])[1:]
    return found


def rows(peers: Peers) -> Iterator[Row]:
    fewer = costs(16)
    for analysis, cost in costs(64).items():
        cpu_s, peak_mb = fewer[analysis]
        yield Row(f"`{analysis}`, 64 channels", *cost, f"16 channels ({peak_mb:,.0f} MB)", cpu_s)
