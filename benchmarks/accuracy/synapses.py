"""Matthews correlation of synapses with the truth, on simulated networks. Arguments: a seed, and numbers of kinds."""

import sys
import time

import numpy as np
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


def matthews(found: np.ndarray, truth: np.ndarray) -> str:
    return f"{np.corrcoef(found, truth)[0, 1]:.2f}" if found.any() and truth.any() else f"{found.sum()} false"


def main() -> None:
    print(describe_machine())
    print("network | synapses | MCC | false | missed | wrong sign | null p ≤ 0.01 | smoothed correlogram | CPU s")
    seed, *chosen = map(int, sys.argv[1:] or [1])
    for number, (kind, simulate) in enumerate(KINDS.items()):
        if chosen and number not in chosen:
            continue
        recording, signs = simulate(100 * seed + number)
        signs = signs[~np.eye(len(signs), dtype=bool)]
        started = time.process_time()
        table = spikeloom.run(recording, "synapses", n_curves=0, jobs=1).table
        cpu_s, found, truth = time.process_time() - started, table["significant"].to_numpy(), signs != 0
        errors = [np.sum(found & ~truth), np.sum(~found & truth), np.sum(found & (table["sign"] * signs < 0))]
        level = f"{np.mean(table['p_value'][~truth] <= 0.01):.1%}"
        peer = matthews(smoothed_correlogram(recording), truth)
        print(kind, truth.sum(), matthews(found, truth), *errors, level, peer, f"{cpu_s:.1f}", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
