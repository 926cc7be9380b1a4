"""The design of the logistic model of one source, with its equal rows grouped."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.connectivity._pairs.timeline import Timeline
from spikeloom.toolbox import Floats, Integers, compiled


class Design(NamedTuple):
    """``rows`` begin with the intercept's 1, and each stands for as many bins as its weight."""

    rows: Floats
    weights: Floats


def most_rows(source: Integers, n_lags: int) -> int:
    """Of the design: one for the bins with no spike in their past, one per lag for those with one, and the others."""
    ends = np.minimum(source[:-1] + n_lags, np.r_[source[2:], source[-1:] + n_lags][: len(source) - 1])
    return 1 + n_lags + int(np.maximum(ends - source[1:], 0).sum())


def design_of(timeline: Timeline, source: Integers, basis: Floats, blind: int) -> Design:
    """A bin takes part if its whole past lies in its interval, and no spike of the source is within ``blind`` bins."""
    n_rows = most_rows(source, len(basis))
    rows, weights = np.zeros((n_rows, 1 + basis.shape[1])), np.zeros(n_rows)
    rows[:, 0], rows[1 : 1 + len(basis), 1:] = 1, basis
    used = _fill(source, timeline.starts, timeline.stops, basis, blind, rows, weights)
    return Design(rows[:used], weights[:used])


@compiled
def _fill(
    source: Integers, starts: Integers, stops: Integers, basis: Floats, blind: int, rows: Floats, weights: Floats
) -> int:
    used = 1 + len(basis)
    oldest = upcoming = 0
    for interval in range(len(starts)):
        now, stop = starts[interval] + len(basis), stops[interval]
        while now < stop:
            while upcoming < len(source) and source[upcoming] < now:
                upcoming += 1
            while oldest < upcoming and source[oldest] < now - len(basis):
                oldest += 1
            clear_until = min(stop, source[upcoming] - blind) if upcoming < len(source) else stop
            if now >= clear_until or (oldest < upcoming and now - source[upcoming - 1] <= blind):
                now += 1
            elif oldest == upcoming:
                weights[0] += clear_until - now
                now = clear_until
            elif oldest + 1 == upcoming:
                weights[now - source[oldest]] += 1
                now += 1
            else:
                for spike in range(oldest, upcoming):
                    for function in range(basis.shape[1]):
                        rows[used, 1 + function] += basis[now - source[spike] - 1, function]
                weights[used] = 1
                used += 1
                now += 1
    return used
