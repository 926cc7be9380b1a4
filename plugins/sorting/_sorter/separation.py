"""Whether two sets of spikes are two clusters or parts of one."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals, Whole, thinned
from spikeloom.plugins.sorting._sorter.bimodality import deepest_dip, fit_two_modes
from spikeloom.plugins.sorting._sorter.space import principal_axes
from spikeloom.plugins.sorting._sorter.spikes import Spikes, drift_of
from spikeloom.toolbox import Flags

_FOR_AXIS = 800
_DIP_Z = 3.5
_APART = 2.5
_GAIN, _GAIN_PER_FEATURE = 5.0, 0.4
_CHANCE = 2.0
_HEIGHT_SD = 0.15


class Comparison(NamedTuple):
    """``sides`` are the two sets with their boundary drawn again. If ``promising``, another look may be worth it."""

    distinct: bool
    promising: bool
    sides: tuple[Whole, Whole]


def compare(spikes: Spikes, first: Whole, second: Whole, *, fitted: bool = False) -> Comparison:
    """They are distinct if the density dips between them, or if they differ more than one cell's spikes can.

    One cell varies in height, in alignment and slowly in time, so those differences count for less.
    More is asked of sets that were ``fitted`` in all features, if they vary beyond the noise in more than height:
    any such cloud has a direction in which it shows two modes by chance.
    """
    samples = [thinned(rows, _FOR_AXIS) for rows in (first, second)]
    means, deviations = _centred([spikes.features[rows] for rows in samples])
    moments, trends = _centred([spikes.trends[rows] for rows in samples])
    drift = drift_of(deviations, trends)
    variances, axes = _variances_and_axes(deviations - trends @ drift)
    covariance = (axes * variances) @ axes.T
    means = means - (moments - moments.mean(axis=0)) @ drift
    rows = np.sort(np.concatenate([first, second]))
    features, trends = spikes.features[rows], spikes.trends[rows] - moments.mean(axis=0)

    def line_for(spread: Reals) -> tuple[Reals, Reals, float, float]:
        axis = np.linalg.solve(spread, means[0] - means[1])
        axis = (axis / (np.linalg.norm(axis) + 1e-30)).astype(np.float32)
        line = features @ axis - trends @ (drift @ axis)
        return axis, line.astype(np.float64), float(means[1] @ axis), float(means[0] @ axis)

    axis, line, low, high = line_for(covariance)
    if _one_becomes_the_other(features @ axis, np.isin(rows, first, assume_unique=True)):
        return Comparison(False, False, (first, second))
    cut, dip_z = deepest_dip(line, low, high)
    # The line was chosen to set the two apart, which among few spikes and many features succeeds by chance.
    n_features = features.shape[1]
    by_chance = _CHANCE * n_features * (1 / len(first) + 1 / len(second))
    if dip_z > _DIP_Z and (high - low) ** 2 - by_chance > _APART**2:
        return Comparison(True, True, (rows[line > cut], rows[line <= cut]))
    middle = means.mean(axis=0)
    leeway = np.array([_HEIGHT_SD * middle, middle @ spikes.slip])
    axis, line, low, high = line_for(covariance + leeway.T @ leeway)
    narrowest = float(np.sqrt(1 + np.square(leeway @ axis).sum()))
    cut, apart, gain = fit_two_modes(line, low, high, len(first) / len(rows), narrowest)
    # Akaike's (1974) criterion: the second mode must gain as much as it has parameters, in its mean, share and width.
    least_gain = n_features + 2 if fitted and variances[1] > 1 else _GAIN + _GAIN_PER_FEATURE * n_features
    distinct = apart**2 - by_chance > _APART**2 and gain > least_gain
    return Comparison(distinct, gain > _GAIN, (rows[line > cut], rows[line <= cut]))


def _one_becomes_the_other(line: Reals, in_first: Flags) -> bool:
    """Whether the sets fire at different times, and are alike when they meet: the mark of a cell that drifts."""
    signs = np.where(in_first, 1.0, -1.0)
    changes = [(signs[lag:] - signs[:-lag]) / 2 for lag in range(1, 5)]
    steps = np.concatenate(
        [((line[lag:] - line[:-lag]) * change)[change != 0] for lag, change in enumerate(changes, 1)]
    )
    by_chance = len(changes) * 2 * in_first.sum() * (1 - in_first.mean())
    apart = line[in_first].mean() - line[~in_first].mean()
    return bool(len(steps) < 0.6 * by_chance and steps.mean() < 0.65 * apart)


def _centred(parts: list[Reals]) -> tuple[Reals, Reals]:
    means = np.array([part.mean(axis=0) for part in parts])
    return means, np.concatenate([part - mean for part, mean in zip(parts, means, strict=True)])


def _variances_and_axes(deviations: Reals) -> tuple[Reals, Reals]:
    """Variances, greatest first, and their axes. Those that do not clearly exceed the noise's are taken to be 1."""
    n_rows, n_features = deviations.shape
    squared = np.einsum("ij,ij->i", deviations, deviations) + 1e-9
    weights = np.minimum(1, 1.5 * np.partition(squared, n_rows // 2)[n_rows // 2] / squared) ** 2
    variances, axes = principal_axes((deviations.T * weights) @ deviations / weights.sum())
    return np.where(variances > (1 + np.sqrt(n_features / n_rows)) ** 2, variances, 1), axes
