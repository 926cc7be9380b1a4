"""What the times of spikes say about whether one cell fired them."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals

REFRACTORY_S = 0.002
_SHOULDER_S = (0.003, 0.02)
_BURST_S = 0.02
_TAIL_S = 0.0028


class RefractoryGap(NamedTuple):
    """Pairs of spikes within the refractory period, and how many there would be without one."""

    seen: int
    expected: float

    def is_clear(self, share: float, p: float) -> bool:
        """Whether at most this share of the expected pairs is there, and chance is less likely than ``p``."""
        from scipy.special import pdtr

        return self.seen <= share * self.expected and bool(pdtr(self.seen, self.expected) < p)


def dead_time_s(times_s: Reals) -> float:
    """How long the detector is blind after a spike. A few shorter intervals, from clock faults, are ignored."""
    intervals_s = np.diff(times_s)
    short_s = intervals_s[intervals_s < 0.01]
    return float(np.quantile(short_s, 0.002, method="lower")) if len(short_s) else 0.0


def n_following(first_s: Reals, second_s: Reals, from_s: float, to_s: float) -> int:
    """Pairs in which a spike of the second train comes more than ``from_s`` and under ``to_s`` after the first's."""
    return int(np.sum(np.searchsorted(second_s, first_s + to_s) - np.searchsorted(second_s, first_s + from_s, "right")))


def gap_between(first_s: Reals, second_s: Reals, dead_s: float) -> RefractoryGap:
    """Give one train twice for its own gap. What is expected comes from longer lags, so it follows the rates."""
    orders = [(first_s, second_s)] if first_s is second_s else [(first_s, second_s), (second_s, first_s)]
    # A little short of the refractory period, as the times of detection are not exact.
    window_s = (dead_s, max(dead_s + 1e-9, 0.9 * REFRACTORY_S))
    seen, shoulder = (sum(n_following(*order, *lags_s) for order in orders) for lags_s in (window_s, _SHOULDER_S))
    return RefractoryGap(max(seen, 0), shoulder * (window_s[1] - window_s[0]) / (_SHOULDER_S[1] - _SHOULDER_S[0]))


def ends_bursts_of(small_s: Reals, tall_s: Reals) -> bool:
    """Whether many of the small spikes come right after a tall one, and far fewer right before."""
    after, before = (
        int(np.sum(np.searchsorted(tall_s, small_s + lag_s + _BURST_S) > np.searchsorted(tall_s, small_s + lag_s)))
        for lag_s in (-_BURST_S, 0.0)
    )
    return after - before > max(0.25 * len(small_s), 4 * np.sqrt(after + before))


def is_crowded(few_s: Reals, many_s: Reals, all_s: Reals) -> bool:
    """Whether most spikes of a far smaller train have another close by, unlike those of the larger train."""
    few, many = (
        np.mean(np.searchsorted(all_s, train_s + _TAIL_S) - np.searchsorted(all_s, train_s - _TAIL_S) > 1)
        if len(train_s)
        else 0.0
        for train_s in (few_s, many_s)
    )
    return bool(len(few_s) < 0.15 * len(many_s) and few > 0.7 and many < 0.7 * few)
