"""The distribution of a unit's waveforms, and how far two such distributions are apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spikeloom import SpikeGroup
from spikeloom.plugins.sorting import _features as features
from spikeloom.plugins.sorting._arrays import Reals, Whole, thinned
from spikeloom.toolbox import Flags

_MOST_SPIKES = 1000
_FOR_AXES = 100
_PER_WIRE = 6
_PRIOR_SPIKES = 50
# Between sessions, a cell's spikes may change in height by about this share: on all wires together, and on each.
_HEIGHT_SD, _WIRE_HEIGHT_SD = 0.15, 0.05


@dataclass(frozen=True)
class Profile:
    """``mean`` is (wire, component), and ``covariance`` is over the same, flattened."""

    n_spikes: int
    waveform: Reals
    live: Flags
    mean: Reals
    covariance: Reals
    shapes: Reals


def profiles_of(clusters: Sequence[tuple[SpikeGroup, Whole]]) -> list[Profile]:
    """For the rows of each group, on axes that all share. The groups must have waveforms of one shape."""
    pooled = np.concatenate([features.read(group, thinned(rows, _FOR_AXES)) for group, rows in clusters])
    traces = pooled.reshape(-1, pooled.shape[2]).astype(np.float64)
    basis = np.linalg.eigh(traces.T @ traces)[1][:, ::-1][:, :_PER_WIRE]
    axes = features.components(pooled, 2)
    profiles = []
    for group, rows in clusters:
        waveforms = features.read(group, thinned(rows, _MOST_SPIKES))
        scores = waveforms @ basis
        live = np.ptp(waveforms, axis=0).any(axis=1)
        covariance = features.moments(scores.reshape(len(scores), -1))[1]
        shapes = features.shape_features(waveforms, axes)
        profiles.append(Profile(len(scores), waveforms.mean(axis=0), live, scores.mean(axis=0), covariance, shapes))
    return profiles


def distance_sd(first: Profile, second: Profile) -> tuple[float, float]:
    """The Mahalanobis distance between the mean waveforms, less what chance gives, and that of their mean from zero.

    The first is infinite unless most of the wires that work in either session work in both.
    """
    live = first.live & second.live
    if 2 * live.sum() <= (first.live | second.live).sum():
        return np.inf, 0.0
    kept = np.repeat(live, first.mean.shape[1])
    count = first.n_spikes + second.n_spikes
    covariance = (first.n_spikes * first.covariance + second.n_spikes * second.covariance)[np.ix_(kept, kept)] / count
    # Few spikes cannot show a whole covariance, and would make some directions look far too quiet.
    shrinkage = max(1e-6, (len(covariance) / (count + _PRIOR_SPIKES)) ** 2)
    covariance = covariance + shrinkage * np.diag(np.diag(covariance) + 1e-6 * np.trace(covariance))
    middle = (first.mean[live] + second.mean[live]) / 2
    by_wire = (np.eye(len(middle))[:, :, None] * middle).reshape(len(middle), -1)
    leeway = np.vstack([_HEIGHT_SD * middle.ravel(), _WIRE_HEIGHT_SD * by_wire])
    difference = (first.mean[live] - second.mean[live]).ravel()
    squared = difference @ np.linalg.solve(covariance + leeway.T @ leeway, difference)
    by_chance = len(difference) * (1 / first.n_spikes + 1 / second.n_spikes)
    size = middle.ravel() @ np.linalg.solve(covariance, middle.ravel())
    return float(np.sqrt(max(0.0, float(squared) - by_chance))), float(np.sqrt(size))


def similarities(first: Profile, second: Profile) -> dict[str, float]:
    """The measures of the NeuroChaT paper."""
    one, other = (own.shapes[:, first.live & second.live].reshape(own.n_spikes, -1) for own in (first, second))
    overlap = features.bhattacharyya(features.moments(one), features.moments(other))
    return {
        "bhattacharyya_coefficient": overlap,
        "hellinger_distance": features.hellinger(overlap),
        "chi_square_similarity": features.chi_square_similarity(one, other),
    }
