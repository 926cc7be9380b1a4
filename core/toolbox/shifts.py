"""Circular shifts of a whole spike train, which keep its bursts and drift and break its tie to everything else."""

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import CannotCompute
from spikeloom.model.arrays import Floats
from spikeloom.model.intervals import Intervals


def draw_shifts_s(rng: np.random.Generator, duration_s: float, count: int, min_shift_s: float = 20.0) -> Floats:
    """Uniform shifts around a circle of ``duration_s``, none nearer than ``min_shift_s`` to no shift, either way."""
    if duration_s <= 2 * min_shift_s:
        raise CannotCompute(f"{duration_s:.3g} s is too short for shifts of at least {min_shift_s:g} s")
    return rng.uniform(min_shift_s, duration_s - min_shift_s, count)


def shifted(times_s: ArrayLike, support: Intervals, shift_s: ArrayLike) -> Floats:
    """The times within ``support``, moved around it as if its gaps were closed and its ends joined.

    They keep their places, so they are no longer sorted. Several shifts give an array (shift, time).
    """
    times = np.asarray(times_s, dtype=np.float64)
    interval = support.index_of(times)
    times, interval = times[interval >= 0], interval[interval >= 0]
    elapsed_s = np.r_[0, np.cumsum(support.stops_s - support.starts_s)]
    around = np.add.outer(shift_s, times - support.starts_s[interval] + elapsed_s[interval]) % elapsed_s[-1]
    interval = np.searchsorted(elapsed_s[:-1], around, side="right") - 1
    moved = around - elapsed_s[interval] + support.starts_s[interval]
    return np.asarray(np.minimum(moved, np.nextafter(support.stops_s, -np.inf)[interval]))
