"""Logistic regressions that share a design. Each response enters only through its totals: the design's rows summed
over its spikes, which are its number of spikes and the basis applied to the cross-correlogram."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.connectivity._pairs.design import Design
from spikeloom.toolbox import Flags, Floats

_CELLS = 32_768  # rows times responses at a time: few enough to stay in the cache
_MOST_STEPS = 40


class Fits(NamedTuple):
    """A row per response. Where no finite maximum exists, ``converged`` is false and the likelihood is its limit."""

    coefficients: Floats
    covariance: Floats
    log_likelihood: Floats
    converged: Flags


def fit(design: Design, totals: Floats) -> Fits:
    """Newton's method, with halved steps where the likelihood would fall."""
    n_fits, n_terms = totals.shape
    n_bins = design.weights.sum()
    best, covariance = np.zeros_like(totals), np.full((n_fits, n_terms, n_terms), np.nan)
    heights, converged = np.full(n_fits, np.nan), np.zeros(n_fits, bool)
    active = np.flatnonzero((totals[:, 0] > 0) & (totals[:, 0] < n_bins))
    if not len(active):
        return Fits(best, covariance, heights, converged)

    # Without coupling every bin has the same chance, so the first step needs no pass of its own for each response.
    chance = totals[active, :1] / n_bins
    best[active, :1] = np.log(chance / (1 - chance))
    heights[active] = totals[active, 0] * best[active, 0] + n_bins * np.log1p(-chance[:, 0])
    gram = design.rows.T @ (design.rows * design.weights[:, None])
    steps = _bounded(design, (totals[active] - chance * gram[0]) @ np.linalg.pinv(gram) / (chance * (1 - chance)))
    for _ in range(_MOST_STEPS):
        trial = best[active] + steps
        normaliser, expected, information = _sums(design, trial)
        height = np.sum(trial * totals[active], axis=1) - normaliser
        better = height >= heights[active] - 1e-9 * np.abs(heights[active])
        moved = active[better]
        best[moved], heights[moved] = trial[better], height[better]
        covariance[moved] = np.linalg.inv(information[better] + 1e-13 * np.eye(n_terms) * totals[moved, :1, None])
        steps[~better] /= 2
        steps[better] = _bounded(design, (covariance[moved] @ (totals[moved] - expected[better])[..., None])[..., 0])
        done = better & (np.abs(steps).max(axis=1) < 1e-7)
        best[active[done]] += steps[done]
        converged[active[done]] = True
        active, steps = active[~done], steps[~done]
        if not len(active):
            break
    # Under separation the likelihood flattens out, which rounding can make look like a maximum.
    return Fits(best, covariance, heights, converged & (np.trace(covariance, axis1=1, axis2=2) < 1e8))


def _bounded(design: Design, steps: Floats) -> Floats:
    """Shortened if they change the log odds so much that the quadratic approximation means nothing."""
    change = np.abs(steps @ design.rows[:1000].T).max(axis=1, keepdims=True, initial=0)
    return np.asarray(steps / np.maximum(1, change / (2 + np.log1p(change))))


def _sums(design: Design, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
    """The log normaliser of the likelihood, and its first and second derivatives."""
    n_fits, n_terms = coefficients.shape
    left, right = np.triu_indices(n_terms)
    normaliser, expected, upper = np.zeros(n_fits), np.zeros((n_fits, n_terms)), np.zeros((n_fits, len(left)))
    size = int(np.clip(_CELLS // n_fits, 256, 4096))
    for start in range(0, len(design.weights), size):
        terms, weights = np.ascontiguousarray(design.rows[start : start + size].T), design.weights[start : start + size]
        weighted = terms * weights
        odds = np.exp(np.minimum(coefficients @ terms, 700))
        total = 1 + odds
        normaliser += np.log(total) @ weights
        odds /= total
        expected += odds @ weighted.T
        odds /= total
        upper += odds @ (terms[left] * weighted[right]).T
    information = np.empty((n_fits, n_terms, n_terms))
    information[:, left, right] = information[:, right, left] = upper
    return normaliser, expected, information
