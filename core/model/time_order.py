"""Tells times that go back, as when a clock restarts, from times that were merely listed in no order."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from spikeloom.model.arrays import Floats

# Sorters and trackers emit neighbours out of turn by less than this.
SLACK_S = 0.1


class StepsBack(NamedTuple):
    """How many of the steps between times go back, and where the longest of them starts and ends."""

    n_back: int
    n_steps: int
    from_s: float
    to_s: float


def steps_back(times_s: Floats) -> StepsBack | None:
    if not len(back := np.flatnonzero(times_s[1:] < times_s[:-1])):
        return None
    longest = back[np.argmax(times_s[back] - times_s[back + 1])]
    return StepsBack(len(back), len(times_s) - 1, float(times_s[longest]), float(times_s[longest + 1]))


def mostly_rising(lists: Sequence[StepsBack]) -> bool:
    """In a random order, half of n steps go back, with a variance of (n + 2) / 12."""
    n_back, n_steps = sum(one.n_back for one in lists), sum(one.n_steps for one in lists)
    return n_back < n_steps / 2 - 3.5 * sqrt((n_steps + 2 * len(lists)) / 12)
