"""Sets of time intervals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import SpikeloomError
from spikeloom.model.arrays import Flags, Floats, Integers, assign, checked_times, frozen


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Intervals:
    """Sorted, disjoint intervals in seconds. Each holds its start but not its stop.

    Overlapping intervals are merged and empty ones dropped. Those that only touch, like trials, stay apart.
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
        return float(np.sum(self.stops_s - self.starts_s))

    def index_of(self, times_s: ArrayLike) -> Integers:
        """The interval that holds each time, or -1."""
        started = np.searchsorted(self.starts_s, np.asarray(times_s), side="right")
        stopped = np.searchsorted(self.stops_s, np.asarray(times_s), side="right")
        return np.where(started > stopped, stopped, -1)

    def contains(self, times_s: ArrayLike) -> Flags:
        return self.index_of(times_s) >= 0

    def slices(self, sorted_times_s: ArrayLike) -> list[slice]:
        """For each interval, the slice of the times that lie in it. Work slice by slice, and nothing spans a gap."""
        firsts, lasts = np.searchsorted(np.asarray(sorted_times_s), np.stack([self.starts_s, self.stops_s])).tolist()
        return [slice(first, last) for first, last in zip(firsts, lasts, strict=True)]

    def intersect(self, other: "Intervals") -> "Intervals":
        starts, stops = self._pieces(other)
        shared = self.contains(starts) & other.contains(starts)
        return Intervals(starts[shared], stops[shared])

    def subtract(self, other: "Intervals") -> "Intervals":
        starts, stops = self._pieces(other)
        left = self.contains(starts) & ~other.contains(starts)
        return Intervals(starts[left], stops[left])

    def union(self, other: "Intervals") -> "Intervals":
        return Intervals(np.r_[self.starts_s, other.starts_s], np.r_[self.stops_s, other.stops_s])

    def _pieces(self, other: "Intervals") -> tuple[Floats, Floats]:
        edges = np.unique(np.r_[self.starts_s, self.stops_s, other.starts_s, other.stops_s])
        return edges[:-1], edges[1:]


def checked_bounds(starts_s: ArrayLike, stops_s: ArrayLike, what: str) -> tuple[Floats, Floats]:
    starts = checked_times(np.atleast_1d(starts_s), f"The {what} starts")
    stops = checked_times(np.atleast_1d(stops_s), f"The {what} stops")
    if len(starts) != len(stops):
        raise SpikeloomError(f"Each {what} needs a start and a stop, but {len(starts)} starts have {len(stops)} stops.")
    if (stops < starts).any():
        first = int(np.argmax(stops < starts))
        raise SpikeloomError(f"The {what} from {starts[first]:g} s to {stops[first]:g} s stops before it starts.")
    return starts, stops
