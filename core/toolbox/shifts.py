"""Circular shifts of a whole spike train, which keep its bursts and drift and break its tie to everything else."""

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import CannotCompute, UsageError
from spikeloom.model.arrays import Floats
from spikeloom.model.intervals import Intervals

# Leaving out the shifts near 0 leaves out those most like the real train. At the usual 20 s, that calls too many
# drifting units tuned.
MIN_SHIFT_S = 2.0
_MOST_SHUFFLES = 10_000_000


def draw_shifts_s(rng: np.random.Generator, duration_s: float, count: int, min_shift_s: float = MIN_SHIFT_S) -> Floats:
    """Random circular shifts in seconds, uniform but for those near no shift.

    Args:
        rng: The source of randomness.
        duration_s: The length of the circle in seconds, such as ``unit.support.duration_s``.
        count: How many shifts to draw.
        min_shift_s: The least shift in seconds, either way round. The usual 20 s calls too many drifting units tuned.

    Raises:
        CannotCompute: If the circle is too short for such shifts.

    Example:
        >>> shifts_s = draw_shifts_s(rng, 600, 1000)
        >>> bool(2 <= shifts_s.min() < shifts_s.max() <= 598)
        True
    """
    if not min_shift_s >= 0:
        raise UsageError(f"min_shift_s must be 0 or more seconds, not {min_shift_s}.")
    if duration_s <= 2 * min_shift_s:
        raise CannotCompute(f"{duration_s:.3g} s is too short for shifts of at least {min_shift_s:g} s")
    return rng.uniform(min_shift_s, duration_s - min_shift_s, count)


def shifted(times_s: ArrayLike, support: Intervals, shift_s: ArrayLike) -> Floats:
    """The times within ``support``, moved around it as if its gaps were closed and its ends joined.

    Args:
        times_s: Times in seconds. Those outside the support are left out.
        support: The intervals to move them in.
        shift_s: A shift in seconds, or several.

    Returns:
        The new times in seconds, in the order of the old ones and so not sorted. Several shifts give (shift, time).

    Example:
        >>> shifted([1, 8, 104], spikeloom.Intervals([0, 100], [10, 105]), 3)
        array([  4., 101.,   2.])
    """
    clock = GaplessClock(support)
    return clock.times_s(np.add.outer(shift_s, clock.elapsed_s(times_s)) % clock.duration_s)


def require_shuffles(n: int) -> None:
    if not isinstance(n, int | np.integer) or not 1 <= n <= _MOST_SHUFFLES:
        raise UsageError(f"n is the number of shuffles, a whole number from 1 to {_MOST_SHUFFLES:,}, not {n!r}.")


class GaplessClock:
    """Time as it passes within a support: it starts at 0, and stands still in the gaps."""

    def __init__(self, support: Intervals) -> None:
        self._support = support
        self._before_s = np.r_[0, np.cumsum(support.stops_s - support.starts_s)]
        self._last_s = np.nextafter(support.stops_s, -np.inf)
        self.duration_s = float(self._before_s[-1])

    def elapsed_s(self, times_s: ArrayLike) -> Floats:
        """This clock's reading at those of the times that lie in the support."""
        times = np.asarray(times_s, dtype=np.float64)
        return self._support.elapsed_s(times[self._support.contains(times)])

    def times_s(self, elapsed_s: Floats) -> Floats:
        """The times of these readings. Rounding never puts one outside the support."""
        interval = np.searchsorted(self._before_s[:-1], elapsed_s, side="right") - 1
        times = elapsed_s - self._before_s[interval] + self._support.starts_s[interval]
        return np.asarray(np.minimum(times, self._last_s[interval]))

    def rotated_s(self, sorted_elapsed_s: Floats, shift_s: float) -> Floats:
        """The sorted times of these readings after a shift of up to one turn, without a search for each."""
        moved = sorted_elapsed_s + shift_s
        wrapped = moved.searchsorted(self.duration_s)
        moved = np.concatenate([moved[wrapped:] - self.duration_s, moved[:wrapped]])
        if len(self._last_s) == 1:  # the usual case, in fewer passes
            moved += self._support.starts_s[0]
            moved[moved.searchsorted(self._last_s[0]) :] = self._last_s[0]
            return moved
        bounds = np.asarray(moved.searchsorted(self._before_s))
        bounds[-1] = len(moved)
        counts = bounds[1:] - bounds[:-1]
        moved -= self._before_s[:-1].repeat(counts)
        moved += self._support.starts_s.repeat(counts)
        return np.minimum(moved, self._last_s.repeat(counts), out=moved)
