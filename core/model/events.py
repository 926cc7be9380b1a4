"""Instants and tables of intervals, each with the experimenter's own columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from spikeloom.errors import SpikeloomError
from spikeloom.model.arrays import Flags, Floats, FrozenMap, Integers, assign, checked_times, frozen
from spikeloom.model.intervals import Intervals, checked_bounds

Columns = Mapping[str, NDArray[Any]]
# A gap of up to this length, such as a blanked artefact, costs a trial or a window only the time that it lasts.
SHORT_GAP_S = 1.0


@dataclass(frozen=True, init=False, eq=False)
class Events:
    """Instants of one kind, such as stimulus pulses, in time order.

    Args:
        times_s: Their times, in seconds.
        columns: A number or a text per event, by the name of the column.

    Example:
        >>> Events([9, 2], {"pitch_hz": [880, 440]}).columns["pitch_hz"]
        array([440, 880])
    """

    times_s: Floats
    columns: Columns

    def __init__(self, times_s: ArrayLike, columns: Mapping[str, ArrayLike] | None = None) -> None:
        times = checked_times(times_s, "Event times")
        order = np.argsort(times, kind="stable")
        assign(self, times_s=frozen(times[order]), columns=_in_order(columns or {}, order))

    def __len__(self) -> int:
        return len(self.times_s)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.times_s, dtype=dtype, copy=copy)

    def _within(self, support: Intervals) -> "Events":
        kept = support.contains(self.times_s)
        return Events(self.times_s[kept], {name: values[kept] for name, values in self.columns.items()})


@dataclass(frozen=True, init=False, eq=False)
class IntervalTable:
    """Rows with a start and a stop, such as stimuli, laps or sleep states, in order of their starts.

    Unlike ``Intervals``, rows may overlap, and are never merged.

    Args:
        starts_s: Start of each row, in seconds.
        stops_s: Stop of each row, in seconds.
        columns: A number or a text per row, by the name of the column.

    Example:
        >>> tones = IntervalTable([0, 1, 5], [2, 3, 6], {"pitch_hz": [440, 880, 440]})
        >>> len(tones), list(tones.intervals)
        (3, [(0.0, 3.0), (5.0, 6.0)])
    """

    starts_s: Floats
    stops_s: Floats
    columns: Columns
    _ROW: ClassVar[str] = "interval"

    def __init__(self, starts_s: ArrayLike, stops_s: ArrayLike, columns: Mapping[str, ArrayLike] | None = None) -> None:
        starts, stops = checked_bounds(starts_s, stops_s, self._ROW)
        order = np.argsort(starts, kind="stable")
        assign(self, starts_s=frozen(starts[order]), stops_s=frozen(stops[order]))
        assign(self, columns=_in_order(columns or {}, order))

    def __len__(self) -> int:
        return len(self.starts_s)

    @property
    def intervals(self) -> Intervals:
        """The time that the rows cover."""
        return Intervals(self.starts_s, self.stops_s)

    def _within(self, support: Intervals) -> Self:
        """Only whole rows: a part of a trial would pass for a trial with fewer spikes."""
        first = support.index_of(self.starts_s)
        last_s = np.maximum(self.starts_s, np.nextafter(self.stops_s, -np.inf))
        return self._take((first >= 0) & (first == support.index_of(last_s)))

    def _take(self, kept: Flags) -> Self:
        columns = {name: values[kept] for name, values in self.columns.items()}
        return type(self)(self.starts_s[kept], self.stops_s[kept], columns)


class Trials(IntervalTable):
    """The interval table of a session's trials.

    Args:
        starts_s: Start of each trial, in seconds.
        stops_s: Stop of each trial, in seconds.
        columns: A number or a text per trial, such as its type, by the name of the column.

    Example:
        >>> len(Trials([0, 10], [5, 15], {"side": ["left", "right"]}))
        2
    """

    _ROW = "trial"


def _in_order(columns: Mapping[str, ArrayLike], order: Integers) -> Columns:
    ordered = {}
    for name, given in columns.items():
        values = np.asarray(given)
        if values.shape != order.shape:
            raise SpikeloomError(f"The column {name!r} needs {len(order)} values, but has the shape {values.shape}.")
        ordered[name] = frozen(values[order], None if values.dtype.kind in "biuf" else str)
    return FrozenMap(ordered)
