"""Checks of predicted distributions against counts, and correlations between series."""

from typing import Any

import numpy as np
from scipy.special import betainc, ndtri, pdtr

from spikeloom.plugins.connectivity._counts.binning import lagged
from spikeloom.toolbox import Floats, Integers

PIT_EDGES = np.linspace(0, 1, 11)


def cumulative(y: Any, mu: Floats, dispersion: float) -> Floats:
    """The probability of a count of ``y`` or less."""
    counts = np.maximum(y, 0)
    below = betainc(1 / dispersion, counts + 1, 1 / (1 + dispersion * mu)) if dispersion else pdtr(counts, mu)
    return np.where(np.less(y, 0), 0.0, below)


def pit_density(y: Floats, mu: Floats, dispersion: float) -> Floats:
    """The non-randomised PIT histogram: each count is spread evenly over its step of the distribution function."""
    low, high = cumulative(y - 1, mu, dispersion), cumulative(y, mu, dispersion)
    below = [np.mean(((edge - low) / np.maximum(high - low, 1e-300)).clip(0, 1)) for edge in PIT_EDGES[1:-1]]
    return np.asarray(np.diff([0, *below, 1]) / np.diff(PIT_EDGES))


def quantile_residuals(y: Floats, mu: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    """Standard normal under the model, however small the counts (Dunn and Smyth 1996)."""
    low, high = cumulative(y - 1, mu, dispersion), cumulative(y, mu, dispersion)
    return np.asarray(ndtri((low + rng.random(len(y)) * (high - low)).clip(1e-15, 1 - 1e-15)))


def marginal_calibration(y: Floats, mu: Floats, dispersion: float) -> Floats:
    """For each count from 0 to the highest seen, the predicted share of bins at or below it, less the observed."""
    counts = range(int(y.max()) + 1)
    return np.array([cumulative(count, mu, dispersion).mean() - np.mean(y <= count) for count in counts])


def pearson_residuals(y: Floats, mu: Floats, dispersion: float) -> Floats:
    return np.asarray((y - mu) / np.sqrt(mu + dispersion * mu**2))


def lagged_correlations(series: Floats, age: Integers, most_lag: int) -> Floats:
    """(earlier series, later series, lag): Pearson's, over the pairs of bins that no restart or NaN comes between."""
    found = np.empty((len(series), len(series), most_lag + 1))
    seen, later = 1.0 * ~np.isnan(series), np.nan_to_num(series)
    for lag in range(most_lag + 1):
        earlier = lagged(series, age, lag)
        was_seen, earlier = 1.0 * ~np.isnan(earlier), np.nan_to_num(earlier)
        n, first, second = was_seen @ seen.T, earlier @ seen.T, was_seen @ later.T
        spread = (n * (earlier**2 @ seen.T) - first**2) * (n * (was_seen @ later.T**2) - second**2)
        found[..., lag] = (n * (earlier @ later.T) - first * second) / np.sqrt(np.where(spread > 0, spread, np.nan))
    return found
