"""CPU time and memory of the whole jglm command, against one statsmodels fit of one pair."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

import spikeloom
from benchmarks.machine import SPIKELOOM, cpu_time_s, measured
from benchmarks.table import Peers, Row
from spikeloom.toolbox import cosine_basis

DURATION_S, RATE_HZ = 600, 2


def one_fit_s(rng: np.random.Generator) -> float:
    source, target = rng.random((2, DURATION_S * 1000)) < RATE_HZ / 1000
    past = [
        np.convolve(source, np.r_[0, function])[160 : len(source)] for function in cosine_basis(4, 0.16, 0.001).values.T
    ]
    design = sm.add_constant(np.column_stack(past))
    return cpu_time_s(lambda: sm.GLM(target[160:].astype(float), design, family=sm.families.Binomial()).fit())


def command(n_units: int, rng: np.random.Generator) -> tuple[str, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        n_spikes = n_units * DURATION_S * RATE_HZ
        spikes = np.column_stack([rng.integers(n_units, size=n_spikes), np.sort(rng.uniform(0, DURATION_S, n_spikes))])
        np.savetxt(Path(folder, "spikes.csv"), spikes, "%d,%.5f", header="unit,time_s", comments="")
        path = spikeloom.convert(Path(folder, "spikes.csv"), Path(folder, "spikes.nwb"))
        _, cpu_s, peak_mb = measured([*SPIKELOOM, "run", path, "jglm", "--jobs", 1])
        table = spikeloom.open(path).result("jglm").table
    found = f"{np.mean(table['p_value'] <= 0.05):.1%} at p ≤ 0.05, {table['significant'].sum()} edges"
    return f"all pairs of {n_units:,} units ({found})", cpu_s, peak_mb


def rows(peers: Peers) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    command(2, rng)  # compiles the loops
    with threadpool_limits(1):
        fit_s = statistics.median(one_fit_s(np.random.default_rng(seed)) for seed in range(3))
    for n_units in (100, 250, 1000):
        yield Row(*command(n_units, rng), "the paper's 1,001 statsmodels fits of one pair, from one", 1001 * fit_s)
