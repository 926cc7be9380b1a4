"""Lags between trains that are already binned."""

import numpy as np

from spikeloom.toolbox import Floats, Integers, compiled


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


def visible(target: Integers, source: Integers, blind: int) -> Integers:
    """The target's spikes that are more than ``blind`` bins from every spike of the source."""
    if blind < 0:
        return target
    return np.asarray(target[np.searchsorted(source, target - blind) == np.searchsorted(source, target + blind + 1)])
