"""Tests and bands for a correlogram under jitter, without surrogates.

The count at one lag is a sum of independent coin flips. Its tails are no heavier than those of the binomial with as
many flips and the same mean (Hoeffding 1956), and equal to them where no window holds two spikes.
"""

from math import ceil, floor, sqrt

import numpy as np

from spikeloom.toolbox import Floats, Integers, compiled


@compiled
def distributions(mean: Floats, flips: Floats) -> tuple[Integers, Floats, Floats]:
    """Each lag's lowest count; and for each count from there, its chance and the smaller of its two tails."""
    half = ceil(8 * sqrt(mean.max()) + 16)
    lowest, chances = np.zeros(len(mean), np.int64), np.zeros((len(mean), min(2 * half, int(flips.max())) + 1))
    tails = np.zeros_like(chances)
    for lag in range(len(mean)):
        n_flips, row = int(flips[lag]), chances[lag]
        odds = mean[lag] / max(n_flips - mean[lag], 1e-300)
        mode = min(floor(mean[lag] + 0.5), n_flips)
        lowest[lag] = low = max(mode - half, 0)
        row[mode - low] = 1.0
        for count in range(mode, min(n_flips, low + len(row) - 1)):
            row[count + 1 - low] = row[count - low] * odds * (n_flips - count) / (count + 1)
        for count in range(mode, low, -1):
            row[count - 1 - low] = row[count - low] / odds * count / (n_flips - count + 1)
        total, below, above = row.sum(), 0.0, 0.0
        for index in range(len(row)):
            row[index] /= total
            below += row[index]
            tails[lag, index] = below
        for index in range(len(row) - 1, -1, -1):
            above += row[index]
            tails[lag, index] = min(tails[lag, index], above)
    return lowest, chances, tails


@compiled
def rarest(counts: Floats, mean: Floats, flips: Floats) -> tuple[int, float]:
    """The lag whose count is rarest, and a bound on the chance that any lag has a count as rare."""
    lowest, chances, tails = distributions(mean, flips)
    best, smallest, furthest = 0, np.inf, 0.0
    for lag in range(len(counts)):
        index = int(counts[lag]) - lowest[lag]
        tail = tails[lag, index] if 0 <= index < tails.shape[1] else 0.0
        distance = abs(counts[lag] - mean[lag]) / sqrt(mean[lag] + 1)
        if tail < smallest or (tail == smallest and distance > furthest):
            best, smallest, furthest = lag, tail, distance
    total = 0.0
    for lag in range(len(counts)):
        for index in range(tails.shape[1]):
            if tails[lag, index] <= smallest * (1 + 1e-9):
                total += chances[lag, index]
    return best, min(total, 1.0)


def bands(mean: Floats, flips: Floats, alpha: float) -> Floats:
    """The lowest and highest counts inside the pointwise band, and inside the simultaneous one: (4, lag)."""
    lowest, chances, tails = distributions(mean, flips)
    order = np.argsort(tails, axis=None)
    too_many = np.searchsorted(np.cumsum(chances.ravel()[order]), alpha, side="right")
    limits = []
    for inside in (tails > alpha / 2, tails * (1 + 1e-9) >= tails.ravel()[order[too_many]]):
        limits += [lowest + inside.argmax(axis=1), lowest + inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)]
    return np.array(limits, dtype=np.float64)
