"""Measures of quality that need spike times alone."""

import numpy as np

from spikeloom import Unit
from spikeloom.plugins.sorting._arrays import Reals
from spikeloom.plugins.sorting._timing import n_following
from spikeloom.toolbox import rounding_error_s


def contamination(unit: Unit, refractory_s: float, dead_s: float) -> tuple[float, float]:
    """The share of the spikes that come from other cells (Llobet et al. 2022), and its upper 95% limit."""
    from scipy.special import gammaincinv

    pieces = [unit.times_s[piece] for piece in unit.support.slices(unit.times_s)]
    # Spikes at one instant are no pair of a later and an earlier one, so they are counted apart.
    under_s = refractory_s - rounding_error_s(unit.times_s)
    violations = sum(n_following(piece, piece, 0.0, under_s) for piece in pieces)
    violations += int(np.sum(np.diff(unit.times_s) == 0))
    by_chance = len(unit.times_s) ** 2 * (refractory_s - dead_s) / unit.support.duration_s
    counts = np.array([violations, gammaincinv(violations + 1, 0.95)])
    share, most = 1 - np.sqrt((1 - counts / by_chance).clip(min=0))
    return float(share), float(most)


def presence_ratio(unit: Unit, bin_s: float) -> float:
    """The share of equal bins, of about this length, that hold a spike. Gaps are cut out first."""
    support = unit.support
    n_bins = round(support.duration_s / bin_s)
    if n_bins < 2:
        return np.nan
    lengths_s, pieces = support.stops_s - support.starts_s, support.index_of(unit.times_s)
    elapsed_s = unit.times_s - support.starts_s[pieces] + (lengths_s.cumsum() - lengths_s)[pieces]
    return len(np.unique(np.floor(elapsed_s / support.duration_s * n_bins).clip(max=n_bins - 1))) / n_bins


def n_shared(first_s: Reals, second_s: Reals, tolerance_s: float) -> int:
    """How many spikes the two trains have in common. No spike counts twice."""

    def n_with_partner(times_s: Reals, others_s: Reals) -> int:
        earliest = np.searchsorted(others_s, times_s - tolerance_s)
        return int(np.sum(np.searchsorted(others_s, times_s + tolerance_s, "right") > earliest))

    return min(n_with_partner(first_s, second_s), n_with_partner(second_s, first_s))
