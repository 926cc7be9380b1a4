"""What is known in closed form under jitter. One train is jittered, and the other is fixed.

A window's spikes fall, without replacement, on its free bins: those more than ``blind`` bins from every fixed spike.
Windows are independent, so their means and variances add. A lag runs from a fixed spike to a jittered one.
"""

import numpy as np

from spikeloom.plugins.connectivity._pairs.jitter import Windows
from spikeloom.toolbox import Floats, Integers, compiled

N_SCORES = 4  # a constant, so that the compiler unrolls the loops over it


@compiled
def _free_bins(first: int, width: int, fixed: Integers, start: int, blind: int, free: Integers) -> int:
    """Lists them in ``free``, and returns their number. No fixed spike before ``start`` is near."""
    n_free = 0
    for place in range(first, first + width):
        if blind >= 0:
            while start < len(fixed) and fixed[start] < place - blind:
                start += 1
            if start < len(fixed) and fixed[start] <= place + blind:
                continue
        free[n_free] = place
        n_free += 1
    return n_free


@compiled
def lag_moments(windows: Windows, fixed: Integers, reach: int, blind: int) -> tuple[Floats, Floats, Floats]:
    """For lags from -reach to reach: the mean and variance of the count, and the most that it could be."""
    n_lags = 2 * reach + 1
    mean, variance, most, hits = np.zeros(n_lags), np.zeros(n_lags), np.zeros(n_lags), np.zeros(n_lags)
    free, touched = np.empty(1000, np.int64), np.empty(n_lags, np.int64)
    start = 0
    for window in range(len(windows.firsts)):
        first, width, n_spikes = windows.firsts[window], windows.widths[window], windows.counts[window]
        while start < len(fixed) and fixed[start] < first - reach:
            start += 1
        n_free = n_touched = 0
        for other in range(start, len(fixed)):
            if fixed[other] >= first + width + reach:
                break
            n_free = n_free or _free_bins(first, width, fixed, start, blind, free)
            for slot in range(n_free):
                lag = free[slot] - fixed[other] + reach
                if 0 <= lag < n_lags:
                    if hits[lag] == 0:
                        touched[n_touched] = lag
                        n_touched += 1
                    hits[lag] += 1
        for lag in touched[:n_touched]:
            share = hits[lag] / n_free
            mean[lag] += n_spikes * share
            variance[lag] += n_spikes * share * (1 - share) * (n_free - n_spikes) / max(n_free - 1, 1)
            most[lag] += min(n_spikes, hits[lag])
            hits[lag] = 0
    return mean, variance, most


@compiled
def score_moments(
    windows: Windows, fixed: Integers, weights: Floats, lowest: int, blind: int
) -> tuple[Floats, Floats, Floats, Integers]:
    """The mean and covariance of the score, which sums ``weights[lag - lowest]`` over all pairs of spikes.

    Also what a spike on each free bin would add, less its window's mean; and for each window in which that can vary,
    its first row there, its number of rows, and its number of spikes.
    """
    highest = lowest + len(weights) - 1
    values = np.empty((windows.widths.sum(), N_SCORES))
    layout = np.empty((len(windows.firsts), 3), np.int64)
    mean, covariance = np.zeros(N_SCORES), np.zeros((N_SCORES, N_SCORES))
    free, centre = np.empty(1000, np.int64), np.empty(N_SCORES)
    start = n_rows = n_windows = 0
    for window in range(len(windows.firsts)):
        first, width, n_spikes = windows.firsts[window], windows.widths[window], windows.counts[window]
        while start < len(fixed) and fixed[start] < first - max(highest, blind):
            start += 1
        if start == len(fixed) or fixed[start] >= first + width - lowest:
            continue
        n_free = _free_bins(first, width, fixed, start, blind, free)
        centre[:] = 0.0
        for slot in range(n_free):
            a = b = c = d = 0.0
            for other in range(start, len(fixed)):
                lag = free[slot] - fixed[other]
                if lag < lowest:
                    break
                if lag <= highest:
                    at = lag - lowest
                    a, b, c, d = a + weights[at, 0], b + weights[at, 1], c + weights[at, 2], d + weights[at, 3]
            for score, value in enumerate((a, b, c, d)):
                values[n_rows + slot, score] = value
                centre[score] += value
        for score in range(N_SCORES):
            centre[score] /= n_free
            mean[score] += n_spikes * centre[score]
        if n_free == n_spikes:
            continue
        share = n_spikes * (n_free - n_spikes) / (n_free * (n_free - 1))
        for row in range(n_rows, n_rows + n_free):
            for score in range(N_SCORES):
                values[row, score] -= centre[score]
            a, b, c, d = values[row, 0], values[row, 1], values[row, 2], values[row, 3]
            for score, value in enumerate((a, b, c, d)):
                for partner, factor in enumerate((a, b, c, d)):
                    covariance[score, partner] += share * value * factor
        layout[n_windows, 0], layout[n_windows, 1], layout[n_windows, 2] = n_rows, n_free, n_spikes
        n_rows += n_free
        n_windows += 1
    return mean, covariance, values[:n_rows], layout[:n_windows]


@compiled
def jittered(windows: Windows, fixed: Integers, blind: int, rng: np.random.Generator) -> Integers:
    """One surrogate train, not yet in order."""
    spikes, free = np.empty_like(windows.spikes), np.empty(1000, np.int64)
    start = n_placed = 0
    for window in range(len(windows.firsts)):
        while start < len(fixed) and fixed[start] < windows.firsts[window] - blind:
            start += 1
        n_free = _free_bins(windows.firsts[window], windows.widths[window], fixed, start, blind, free)
        for _ in range(windows.counts[window]):
            slot = int(rng.random() * n_free)
            spikes[n_placed] = free[slot]
            n_placed += 1
            n_free -= 1
            free[slot] = free[n_free]
    return spikes
