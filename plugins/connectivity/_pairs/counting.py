"""Compiled loops that count the lags between spikes."""

import numpy as np

from spikeloom.numerics import Floats, Integers, compiled


@compiled
def lag_counts(source: Integers, target: Integers, lowest: int, highest: int) -> Floats:
    """How often a target's bin lies this many bins after a source's, for each lag from the lowest to the highest."""
    counts = np.zeros(highest - lowest + 1)
    first = 0
    for spike in source:
        while first < len(target) and target[first] < spike + lowest:
            first += 1
        other = first
        while other < len(target) and target[other] <= spike + highest:
            counts[target[other] - spike - lowest] += 1
            other += 1
    return counts


@compiled
def difference_counts(source: Floats, target: Floats, reach: int, slack: float) -> Integers:
    """The histogram of the differences of times that are given in bins. Its middle bin runs from -0.5 to below 0.5."""
    counts = np.zeros(2 * reach + 1, np.int64)
    offset = reach + 0.5 + slack
    first = 0
    for spike in source:
        while first < len(target) and target[first] - spike + offset < 0:
            first += 1
        other = first
        while other < len(target) and target[other] - spike + offset < len(counts):
            counts[int(target[other] - spike + offset)] += 1
            other += 1
    return counts


def visible(target: Integers, source: Integers, blind: int) -> Integers:
    """The target's spikes that are more than ``blind`` bins from every spike of the source."""
    if blind < 0:
        return target
    return np.asarray(target[np.searchsorted(source, target - blind) == np.searchsorted(source, target + blind + 1)])
