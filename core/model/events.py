"""Instants and trials, each with the experimenter's own columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.errors import SpikeloomError
from spikeloom.model.arrays import Floats, FrozenMap, Integers, assign, checked_times, frozen
from spikeloom.model.intervals import Intervals, checked_bounds

Columns = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, init=False, eq=False)
class Events:
    """Instants of one kind, such as stimulus pulses, in time order. ``columns`` hold a number or a text per event."""

    times_s: Floats
    columns: Columns

    def __init__(self, times_s: ArrayLike, columns: Mapping[str, ArrayLike] | None = None) -> None:
        times = checked_times(times_s, "Event times")
        order = np.argsort(times, kind="stable")
        assign(self, times_s=frozen(times[order]), columns=_in_order(columns or {}, order))

    def __len__(self) -> int:
        return len(self.times_s)

    def _within(self, support: Intervals) -> "Events":
        kept = support.contains(self.times_s)
        return Events(self.times_s[kept], {name: values[kept] for name, values in self.columns.items()})


@dataclass(frozen=True, init=False, eq=False)
class Trials:
    """Trials in order of their starts. ``columns`` hold a number or a text per trial, such as its type."""

    starts_s: Floats
    stops_s: Floats
    columns: Columns

    def __init__(self, starts_s: ArrayLike, stops_s: ArrayLike, columns: Mapping[str, ArrayLike] | None = None) -> None:
        starts, stops = checked_bounds(starts_s, stops_s, "trial")
        order = np.argsort(starts, kind="stable")
        assign(self, starts_s=frozen(starts[order]), stops_s=frozen(stops[order]))
        assign(self, columns=_in_order(columns or {}, order))

    def __len__(self) -> int:
        return len(self.starts_s)

    @property
    def intervals(self) -> Intervals:
        return Intervals(self.starts_s, self.stops_s)

    def _within(self, support: Intervals) -> "Trials":
        """Only whole trials: a part of one would pass for a trial with fewer spikes."""
        first = support.index_of(self.starts_s)
        kept = (first >= 0) & (first == support.index_of(np.nextafter(self.stops_s, -np.inf)))
        columns = {name: values[kept] for name, values in self.columns.items()}
        return Trials(self.starts_s[kept], self.stops_s[kept], columns)


def _in_order(columns: Mapping[str, ArrayLike], order: Integers) -> Columns:
    ordered = {}
    for name, given in columns.items():
        values = np.asarray(given)
        if values.shape != order.shape:
            raise SpikeloomError(f"The column {name!r} needs {len(order)} values, but has the shape {values.shape}.")
        ordered[name] = frozen(values[order], None if values.dtype.kind in "biuf" else str)
    return FrozenMap(ordered)
