"""Sets of time intervals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import SpikeloomError, UsageError
from spikeloom.model.arrays import Flags, Floats, Integers, assign, checked_times, frozen
from spikeloom.model.runs import flags_to_runs

# A step this many times the usual one is a pause: lost frames come singly, and jitter is smaller.
_PAUSE_STEPS = 4.5


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Intervals:
    """Sorted, disjoint intervals in seconds. Each holds its start but not its stop.

    Overlapping intervals are merged and empty ones dropped. Those that only touch, like trials, stay apart. Iterating
    gives a (start, stop) pair for each.

    Args:
        starts_s: The start of each interval in seconds, in any order; or one number.
        stops_s: The stop of each, in seconds.

    Example:
        >>> list(Intervals([5, 0, 1], [6, 2, 3]))
        [(0.0, 3.0), (5.0, 6.0)]
    """

    starts_s: Floats
    stops_s: Floats

    def __init__(self, starts_s: ArrayLike = (), stops_s: ArrayLike = ()) -> None:
        starts, stops = checked_bounds(starts_s, stops_s, "interval")
        starts, stops = starts[stops > starts], stops[stops > starts]
        order = np.argsort(starts, kind="stable")
        starts, reach = starts[order], np.maximum.accumulate(stops[order])
        opens = np.ones(len(starts), bool)
        opens[1:] = starts[1:] >= reach[:-1]
        assign(self, starts_s=frozen(starts[opens]), stops_s=frozen(reach[np.roll(opens, -1)]))

    @classmethod
    def from_flags(cls, times_s: ArrayLike, flags: ArrayLike, support: "Intervals | None" = None) -> "Intervals":
        """The time during which a condition holds, from one flag per sample. A sample stands for the time nearest it.

        Args:
            times_s: Times of the samples in seconds, in rising order.
            flags: Whether the condition holds at each.
            support: When the samples were taken; no interval spans a gap in it. By default as for a ``Series``.

        Example:
            >>> list(Intervals.from_flags([0, 1, 2, 3, 4], [False, True, True, False, True]))
            [(0.5, 2.5), (3.5, 5.0)]
        """
        times, held = checked_times(times_s, "The times of flags"), np.asarray(flags)
        if held.shape != times.shape or held.dtype != bool:
            raise SpikeloomError(f"Expected {len(times)} flags, true or false, but got {held.shape} of {held.dtype}.")
        require_rising(times, "The times of flags")
        support = sampled_support(times) if support is None else support
        firsts, lasts = flags_to_runs(held[support.contains(times)])
        starts, stops = sample_spans(times, support)
        return cls(starts[firsts], stops[lasts - 1]).intersect(holding_samples(support, times))

    def __len__(self) -> int:
        return len(self.starts_s)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.starts_s.tolist(), self.stops_s.tolist(), strict=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Intervals) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Intervals({len(self)} intervals, {self.duration_s:g} s)"

    @property
    def duration_s(self) -> float:
        """The seconds that the intervals last together.

        Example:
            >>> Intervals([0, 5], [2, 6]).duration_s
            3.0
        """
        return float(np.sum(self.stops_s - self.starts_s))

    def index_of(self, times_s: ArrayLike) -> Integers:
        """The number of the interval that holds each of ``times_s``, in seconds, or -1.

        Example:
            >>> Intervals([0, 5], [2, 6]).index_of([0, 2, 5.5])
            array([ 0, -1,  1])
        """
        started = np.searchsorted(self.starts_s, np.asarray(times_s), side="right")
        stopped = np.searchsorted(self.stops_s, np.asarray(times_s), side="right")
        return np.where(started > stopped, stopped, -1)

    def contains(self, times_s: ArrayLike) -> Flags:
        """Whether each of ``times_s``, in seconds, lies in an interval.

        Example:
            >>> Intervals(0, 2).contains([0, 2])
            array([ True, False])
        """
        return self.index_of(times_s) >= 0

    def elapsed_s(self, times_s: ArrayLike) -> Floats:
        """How many seconds of the intervals lie before each of ``times_s``. Differences give the time between two.

        Example:
            >>> Intervals([0, 10], [2, 20]).elapsed_s([1, 5, 13])
            array([1., 2., 5.])
        """
        times = np.asarray(times_s, dtype=np.float64)
        if not len(self):
            return np.zeros(times.shape)
        lengths_s = self.stops_s - self.starts_s
        last = np.searchsorted(self.starts_s[1:], times, side="right")
        return np.asarray(np.r_[0, np.cumsum(lengths_s)][last] + (times - self.starts_s[last]).clip(0, lengths_s[last]))

    def slices(self, sorted_times_s: ArrayLike) -> list[slice]:
        """For each interval, the slice of ``sorted_times_s``, in seconds, that lies in it.

        Work slice by slice, and nothing spans a gap.

        Example:
            >>> Intervals([0, 5], [2, 6]).slices([0.5, 1.5, 3, 5.5])
            [slice(0, 2, None), slice(3, 4, None)]
        """
        firsts, lasts = np.searchsorted(np.asarray(sorted_times_s), np.stack([self.starts_s, self.stops_s])).tolist()
        return [slice(first, last) for first, last in zip(firsts, lasts, strict=True)]

    def intersect(self, other: "Intervals") -> "Intervals":
        """The time that lies both in these intervals and in ``other``.

        Example:
            >>> list(Intervals([0, 5], [2, 7]).intersect(Intervals(1, 6)))
            [(1.0, 2.0), (5.0, 6.0)]
        """
        starts, stops = self._pieces(other)
        shared = self.contains(starts) & other.contains(starts)
        return Intervals(starts[shared], stops[shared])

    def subtract(self, other: "Intervals") -> "Intervals":
        """The time that lies in these intervals but not in ``other``.

        Example:
            >>> list(Intervals(0, 9).subtract(Intervals(2, 5)))
            [(0.0, 2.0), (5.0, 9.0)]
        """
        starts, stops = self._pieces(other)
        left = self.contains(starts) & ~other.contains(starts)
        return Intervals(starts[left], stops[left])

    def union(self, other: "Intervals") -> "Intervals":
        """The time that lies in these intervals or in ``other``. Those that only touch stay apart; see ``merge``.

        Example:
            >>> list(Intervals(0, 2).union(Intervals([1, 3], [3, 4])))
            [(0.0, 3.0), (3.0, 4.0)]
        """
        return Intervals(np.r_[self.starts_s, other.starts_s], np.r_[self.stops_s, other.stops_s])

    def merge(self, max_gap_s: float = 0.0) -> "Intervals":
        """The intervals with each gap of up to ``max_gap_s`` seconds closed. By default those that touch are joined.

        Example:
            >>> list(Intervals([0, 2.5, 9], [2, 4, 10]).merge(1))
            [(0.0, 4.0), (9.0, 10.0)]
        """
        _require_lengths(max_gap_s=max_gap_s)
        opens = np.ones(len(self), bool)
        opens[1:] = self.starts_s[1:] - self.stops_s[:-1] > max_gap_s + self._rounding_s
        return Intervals(self.starts_s[opens], self.stops_s[np.roll(opens, -1)])

    def drop(self, *, shorter_than_s: float = 0.0, longer_than_s: float = np.inf) -> "Intervals":
        """The intervals without those that last less than ``shorter_than_s`` or more than ``longer_than_s`` seconds.

        Example:
            >>> list(Intervals([0, 2.5, 9], [2, 3, 19]).drop(shorter_than_s=1, longer_than_s=5))
            [(0.0, 2.0)]
        """
        _require_lengths(shorter_than_s=shorter_than_s, longer_than_s=longer_than_s)
        lengths_s = self.stops_s - self.starts_s
        kept = (lengths_s >= shorter_than_s - self._rounding_s) & (lengths_s <= longer_than_s + self._rounding_s)
        return Intervals(self.starts_s[kept], self.stops_s[kept])

    @property
    def _rounding_s(self) -> float:
        """How far a difference of two edges may be off: half a microsecond on Unix times."""
        return 2 * float(np.spacing(np.abs(np.r_[self.starts_s, self.stops_s]).max(initial=0)))

    def _pieces(self, other: "Intervals") -> tuple[Floats, Floats]:
        edges = np.unique(np.r_[self.starts_s, self.stops_s, other.starts_s, other.stops_s])
        return edges[:-1], edges[1:]


def _require_lengths(**lengths_s: float) -> None:
    for name, length_s in lengths_s.items():
        if not length_s >= 0:
            raise UsageError(f"{name} must be 0 s or more, not {length_s}.")


def sampled_support(times_s: Floats) -> Intervals:
    """From the first of these rising times to a step after the last, without the pauses in them."""
    if len(times_s) < 2:
        return Intervals(times_s, np.nextafter(times_s, np.inf))
    steps_s = np.diff(times_s)
    step_s = float(np.median(steps_s))
    pauses = steps_s > _PAUSE_STEPS * step_s
    return Intervals(times_s[np.r_[True, pauses]], times_s[np.r_[pauses, True]] + step_s)


def sample_spans(times_s: Floats, support: Intervals) -> tuple[Floats, Floats]:
    """The support, divided among the samples in it at the midpoints between them: a start and a stop for each."""
    interval = support.index_of(times_s)
    times, interval = times_s[interval >= 0], interval[interval >= 0]
    starts, stops = support.starts_s[interval], support.stops_s[interval]
    joined = interval[1:] == interval[:-1]
    starts[1:][joined] = stops[:-1][joined] = ((times[1:] + times[:-1]) / 2)[joined]
    return starts, stops


def holding_samples(support: Intervals, times_s: Floats) -> Intervals:
    """Those of the intervals that hold one of these rising times."""
    held = np.searchsorted(times_s, support.stops_s) > np.searchsorted(times_s, support.starts_s)
    return Intervals(support.starts_s[held], support.stops_s[held])


def require_rising(times_s: Floats, what: str) -> None:
    if (faulty := times_s[1:] <= times_s[:-1]).any():
        first = int(np.argmax(faulty))
        raise SpikeloomError(
            f"{what} must rise, but {times_s[first + 1]:.10g} s follows {times_s[first]:.10g} s. Sort the samples, "
            "and remove those that repeat a time."
        )


def checked_bounds(starts_s: ArrayLike, stops_s: ArrayLike, what: str) -> tuple[Floats, Floats]:
    starts = checked_times(np.atleast_1d(starts_s), f"The {what} starts")
    stops = checked_times(np.atleast_1d(stops_s), f"The {what} stops")
    if len(starts) != len(stops):
        raise SpikeloomError(f"Each {what} needs a start and a stop, but {len(starts)} starts have {len(stops)} stops.")
    if (stops < starts).any():
        first = int(np.argmax(stops < starts))
        raise SpikeloomError(f"The {what} from {starts[first]:g} s to {stops[first]:g} s stops before it starts.")
    return starts, stops
