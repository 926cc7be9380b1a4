"""Means and errors of curves, along the last axis. NaN marks an unvisited bin."""

import numpy as np

from spikeloom.plugins.spatial._bins import Map, ratio


def weighted_mean(values: Map, weights: Map) -> Map:
    """Over the values that are not NaN."""
    weights = np.where(np.isnan(values), 0.0, weights)
    shares = ratio(weights, weights.sum(axis=-1, keepdims=True))
    return np.asarray(np.sum(shares * np.nan_to_num(values), axis=-1))


def distributive_ratio(observed_hz: Map, predicted_hz: Map) -> float:
    """0 if the prediction is perfect (Muller et al. 1994)."""
    errors = np.abs(np.log1p(observed_hz) - np.log1p(predicted_hz))
    return float(weighted_mean(errors, np.ones(errors.shape)))
