"""Scores of tuning, each along the last axis and so for many maps or curves at once. NaN marks an unvisited bin."""

import numpy as np

from spikeloom.plugins.spatial._bins import Map, ratio


def flat(maps: Map) -> Map:
    """Each sheet as one row of bins."""
    return maps.reshape(*maps.shape[:-2], -1)


def information_bits_per_spike(rate_hz: Map, occupancy_s: Map) -> Map:
    share, relative = _shares_and_relative_rates(rate_hz, occupancy_s)
    bits = np.log2(relative, out=np.zeros_like(relative), where=relative > 0)
    return np.asarray(np.maximum(0.0, np.sum(share * relative * bits, axis=-1)))


def sparsity(rate_hz: Map, occupancy_s: Map) -> Map:
    share, relative = _shares_and_relative_rates(rate_hz, occupancy_s)
    return np.asarray(1 / np.sum(share * relative**2, axis=-1))


def correlation(first: Map, second: Map) -> Map:
    """Pearson's, over the bins that both have. NaN with fewer than three, or if either is flat."""
    shared = np.isfinite(first) & np.isfinite(second)
    count = shared.sum(axis=-1, keepdims=True)
    defined = count[..., 0] >= 3
    centred, squares = [], []
    for given in (first, second):
        values = np.where(shared, given, 0.0)
        centred.append(np.where(shared, values - values.sum(axis=-1, keepdims=True) / np.maximum(count, 1), 0.0))
        squares.append(np.sum(centred[-1] ** 2, axis=-1))
        defined = defined & (squares[-1] > 1e-18 * np.sum(values**2, axis=-1))
    return ratio(np.sum(centred[0] * centred[1], axis=-1), np.sqrt(squares[0] * squares[1]), defined).clip(-1, 1)


def weighted_mean(values: Map, weights: Map) -> Map:
    """Over the values that are not NaN."""
    weights = np.where(np.isnan(values), 0.0, weights)
    shares = ratio(weights, weights.sum(axis=-1, keepdims=True))
    return np.asarray(np.sum(shares * np.nan_to_num(values), axis=-1))


def distributive_ratio(observed_hz: Map, predicted_hz: Map) -> float:
    """0 if the prediction is perfect (Muller et al. 1994)."""
    errors = np.abs(np.log1p(observed_hz) - np.log1p(predicted_hz))
    return float(weighted_mean(errors, np.ones(errors.shape)))


def _shares_and_relative_rates(rate_hz: Map, occupancy_s: Map) -> tuple[Map, Map]:
    share = ratio(occupancy_s, occupancy_s.sum(axis=-1, keepdims=True))
    known_hz = np.where(occupancy_s > 0, rate_hz, 0.0)
    return share, ratio(known_hz, np.sum(share * known_hz, axis=-1, keepdims=True))
