"""One mode or two? Two tests of points on a line, on a scale on which the noise has an SD of 1."""

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals
from spikeloom.toolbox import compiled

_BINS = 64
_FREEDOM = 9  # of Student's distribution, whose tails keep outliers from making a mode


def deepest_dip(line: Reals, low: float, high: float) -> tuple[float, float]:
    """Its place between ``low`` and ``high``, and by how many SDs its count is under that of the lower flank."""
    ordered = np.sort(line)
    best = (low, 0.0)
    for width in (max(1.0, (high - low) / 6), max(2.0, (high - low) / 3)):
        places = low - width / 2 + (high - low + width) / 40 * np.arange(41)
        counts = ordered.searchsorted(places + width / 2) - ordered.searchsorted(places - width / 2)
        flanks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
        z = (0.9 * flanks - counts) / np.sqrt(flanks + counts + 1)
        if z.max() > best[1]:
            best = (float(places[z == z.max()].mean()), float(z.max()))
    return best


@compiled
def fit_two_modes(line: Reals, low: float, high: float, share: float, narrowest: float) -> tuple[float, float, float]:
    """Fits two modes of one width, starting from ``low``, and ``high`` with this share of the points.

    Returns the boundary between them, their distance in widths, and the gain in log likelihood over one mode.
    """
    start, step = low - 4 * narrowest, (high - low + 8 * narrowest) / _BINS
    counts = np.zeros(_BINS)
    for point in line:
        if 0 <= (point - start) / step < _BINS:
            counts[int((point - start) / step)] += 1
    one = _fitted(counts, start, step, low + share * (high - low), high, 0.0, narrowest)[4]
    low, high, share, width, two = _fitted(counts, start, step, low, high, share, narrowest)
    boundary = low
    while boundary < high + width:
        if share * _density((boundary - high) / width) > (1 - share) * _density((boundary - low) / width):
            break
        boundary += width / 20
    return boundary, (high - low) / width, two - one


@compiled
def _density(z: float) -> float:
    return (1 / (1 + z * z / _FREEDOM)) ** ((_FREEDOM + 1) // 2)


@compiled
def _fitted(
    counts: Reals, start: float, step: float, low: float, high: float, share: float, narrowest: float
) -> tuple[float, float, float, float, float]:
    """Expectation-maximisation. A share of 0 stays 0, and so fits one mode."""
    width, likelihood = narrowest, 0.0
    for _ in range(60):
        likelihood, total, in_high, squares = 0.0, 1e-9, 0.0, 0.0
        low_sum, low_weight, high_sum, high_weight = 0.0, 1e-9, 0.0, 1e-9
        for index in range(len(counts)):
            place, count = start + (index + 0.5) * step, counts[index]
            low_z, high_z = (place - low) / width, (place - high) / width
            of_low, of_high = (1 - share) * _density(low_z), share * _density(high_z)
            likelihood += count * np.log((of_low + of_high) / width)
            owned = count * of_high / (of_low + of_high)
            to_low = (count - owned) * (_FREEDOM + 1) / (_FREEDOM + low_z * low_z)
            to_high = owned * (_FREEDOM + 1) / (_FREEDOM + high_z * high_z)
            total, in_high = total + count, in_high + owned
            low_sum, low_weight = low_sum + to_low * place, low_weight + to_low
            high_sum, high_weight = high_sum + to_high * place, high_weight + to_high
            squares += to_low * low_z * low_z + to_high * high_z * high_z
        low, high, share = low_sum / low_weight, high_sum / high_weight, in_high / total
        width = max(0.85 * narrowest, width * np.sqrt(squares / total))
    return low, high, share, width, likelihood
