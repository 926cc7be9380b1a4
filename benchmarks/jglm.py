"""CPU time and memory of the whole jglm command, against one statsmodels fit of one pair. Arguments: unit counts."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from machine import describe_machine

import spikeloom
from spikeloom.plugins.connectivity._common.basis import cosine_basis

DURATION_S, RATE_HZ = 600, 2


def one_fit_s(rng: np.random.Generator) -> float:
    source, target = rng.random((2, DURATION_S * 1000)) < RATE_HZ / 1000
    past = [np.convolve(source, np.r_[0, function])[160 : len(source)] for function in cosine_basis(4, 0.16, 0.001).T]
    design = sm.add_constant(np.column_stack(past))
    started = time.process_time()
    sm.GLM(target[160:].astype(float), design, family=sm.families.Binomial()).fit()
    return time.process_time() - started


def command(n_units: int, rng: np.random.Generator) -> tuple[float, float, str]:
    with tempfile.TemporaryDirectory() as folder:
        n_spikes = n_units * DURATION_S * RATE_HZ
        spikes = np.column_stack([rng.integers(n_units, size=n_spikes), np.sort(rng.uniform(0, DURATION_S, n_spikes))])
        np.savetxt(Path(folder, "spikes.csv"), spikes, "%d,%.5f", header="unit,time_s", comments="")
        path = spikeloom.convert(Path(folder, "spikes.csv"), Path(folder, "spikes.nwb"))
        process = subprocess.Popen([sys.executable, "-m", "spikeloom", "run", path, "jglm", "--jobs", "1"])
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit("The command failed")
        table = spikeloom.run(path, "jglm").table
        found = f"{np.mean(table['p_value'] <= 0.05):.2%} at p ≤ 0.05, {table['significant'].sum()} edges"
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20, found


def main() -> None:
    print(describe_machine())
    rng = np.random.default_rng(0)
    command(2, rng)  # compiles the loops
    # Linux counts a parent's peak memory as its child's, so the commands come before the fits.
    measured = {n_units: command(n_units, rng) for n_units in map(int, sys.argv[1:] or (100, 250, 1000))}
    fit_s = statistics.median(one_fit_s(rng) for _ in range(3))
    print(f"One statsmodels fit: {fit_s:.2f} s")
    for n_units, (cpu_s, memory_gb, found) in measured.items():
        print(f"{n_units:5} units: {cpu_s:6.1f} s = {cpu_s / fit_s:5.1f} fits, {memory_gb:.2f} GB; {found}")


if __name__ == "__main__":
    main()
