"""Matthews correlation of synapses with the truth, on simulated networks. Arguments: the seeds, 6 to 9 by default."""

import sys

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d
from scipy.stats import poisson

import spikeloom
from benchmarks.accuracy.networks import KINDS
from benchmarks.machine import describe_machine


def smoothed_correlogram(recording: spikeloom.Recording) -> np.ndarray:
    """After Stark and Abeles (2009): any bin from 1 to 5 ms against a hollow Gaussian of 10 ms, at p = 0.001 in all."""
    counts = spikeloom.run(recording, "cross-correlogram").arrays["counts"].values
    counts = counts[~np.eye(len(counts), dtype=bool)]
    window = np.exp(-((np.arange(-30, 31) / 10) ** 2) / 2) * np.where(np.arange(-30, 31), 1, 0.4)
    expected, seen = convolve1d(counts, window / window.sum())[:, 51:56], counts[:, 51:56]
    return np.minimum(poisson.sf(seen - 1, expected), poisson.cdf(seen, expected)).min(axis=1) < 0.0001


def matthews(found: np.ndarray, truth: np.ndarray) -> float:
    return np.corrcoef(found, truth)[0, 1] if found.any() and truth.any() else np.nan


def scores(recording: spikeloom.Recording, signs: np.ndarray) -> dict[str, float]:
    signs = signs[~np.eye(len(signs), dtype=bool)]
    table = spikeloom.run(recording, "synapses", n_curves=0, jobs=1).table
    found, truth = table["significant"].to_numpy(), signs != 0
    return {
        "synapses": truth.sum(),
        "mcc": matthews(found, truth),
        "false": np.sum(found & ~truth),
        "missed": np.sum(~found & truth),
        "wrong_sign": np.sum(found & (table["sign"] * signs < 0)),
        "level": np.mean(table["p_value"][~truth] <= 0.01),
        "peer": matthews(smoothed_correlogram(recording), truth),
    }


def main() -> None:
    print(describe_machine())
    print("| Network | Synapses | MCC | Lowest | False | Missed | Wrong sign | Unconnected with p ≤ 0.01 | Smoothed |")
    seeds = [int(seed) for seed in sys.argv[1:]] or range(6, 10)  # the detector was developed on others
    for number, (kind, simulate) in enumerate(KINDS.items()):
        found = pd.DataFrame([scores(*simulate(100 * seed + number)) for seed in seeds])
        total, mean = found.sum(), found.mean()
        cells = [kind, f"{total.synapses:.0f}", f"{mean.mcc:.2f}", f"{found.mcc.min():.2f}"]
        cells += [f"{total[name]:.0f}" for name in ("false", "missed", "wrong_sign")]
        print(f"| {' | '.join(cells)} | {mean.level:.1%} | {mean.peer:.2f} |".replace("nan", ""), flush=True)


if __name__ == "__main__":
    main()
