"""Rate maps and their scores. NaN marks a bin that was never visited."""

from math import nan

import numpy as np

from spikeloom.plugins.spatial._bins import Map


def box_sum(values: Map, width: int) -> Map:
    from scipy.ndimage import correlate1d

    # Unlike uniform_filter's running sum, this leaves silent bins at exactly 0.
    box = np.ones(width)
    return np.asarray(correlate1d(correlate1d(values, box, axis=0, mode="constant"), box, axis=1, mode="constant"))


def rate_of_smoothed(counts: Map, occupancy_s: Map, width: int) -> Map:
    return _ratio(box_sum(counts, width), box_sum(occupancy_s, width), occupancy_s)


def smoothed_rate(raw_hz: Map, width: int) -> Map:
    """The mean over the visited bins of each box."""
    visited = np.isfinite(raw_hz).astype(np.float64)
    return _ratio(box_sum(np.nan_to_num(raw_hz), width), box_sum(visited, width), visited)


def raw_rate(counts: Map, occupancy_s: Map) -> Map:
    return _ratio(counts, occupancy_s, occupancy_s)


def neighbour_mean(raw_hz: Map) -> Map:
    """The mean over the visited ones among each bin's eight neighbours."""
    from scipy.ndimage import correlate

    ring = np.ones((3, 3))
    ring[1, 1] = 0
    n_visited = correlate(np.isfinite(raw_hz).astype(np.float64), ring, mode="constant")
    return _ratio(correlate(np.nan_to_num(raw_hz), ring, mode="constant"), n_visited, n_visited)


def information_bits_per_spike(rate_hz: Map, occupancy_s: Map) -> float:
    share, relative = _shares_and_relative_rates(rate_hz, occupancy_s)
    firing = relative > 0
    return max(0.0, float(np.sum(share[firing] * relative[firing] * np.log2(relative[firing]))))


def sparsity(rate_hz: Map, occupancy_s: Map) -> float:
    share, relative = _shares_and_relative_rates(rate_hz, occupancy_s)
    return float(1 / np.sum(share * relative**2))


def correlation(first: Map, second: Map) -> float:
    """Pearson's, over the bins that both have. NaN with fewer than three, or if either map is flat."""
    shared = np.isfinite(first) & np.isfinite(second)
    pair = np.array([first[shared], second[shared]])
    if shared.sum() < 3 or (np.ptp(pair, axis=1) <= 1e-9 * abs(pair).max(axis=1)).any():
        return nan
    return float(np.corrcoef(pair)[0, 1])


def _shares_and_relative_rates(rate_hz: Map, occupancy_s: Map) -> tuple[Map, Map]:
    visited = occupancy_s > 0
    share = occupancy_s[visited] / occupancy_s.sum()
    return share, rate_hz[visited] / np.sum(share * rate_hz[visited])


def _ratio(numerator: Map, denominator: Map, defined: Map) -> Map:
    return np.asarray(np.divide(numerator, denominator, out=np.full(numerator.shape, nan), where=defined > 0))
