"""Converts a recording's parts to pynapple's objects, and back. pynapple is no dependency."""

import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom.errors import listed, optional_library, warn
from spikeloom.model.events import Events, IntervalTable
from spikeloom.model.intervals import Intervals
from spikeloom.model.series import Series
from spikeloom.model.signals import Signal
from spikeloom.model.spikes import Cell, Unit

if TYPE_CHECKING:
    from spikeloom.model.recording import Recording

_NAME = "unit_name"


def is_pynapple(value: object, *kinds: str) -> bool:
    """Without importing it: whoever has one of its objects has imported it."""
    return (nap := sys.modules.get("pynapple")) is not None and any(isinstance(value, getattr(nap, k)) for k in kinds)


def from_pynapple(value: Any) -> Any:
    """Our noun for a pynapple object. Anything else is returned as it is."""
    if is_pynapple(value, "TsGroup"):
        return _units_of(value)
    if is_pynapple(value, "IntervalSet"):
        return Intervals(value.start, value.end)
    if is_pynapple(value, "Tsd", "TsdFrame"):
        return Series(value.t, value.values, support=support_of(value), columns=list(getattr(value, "columns", ())))
    return Events(value.t) if is_pynapple(value, "Ts") else value


def support_of(value: Any) -> Intervals:
    """pynapple's intervals hold their ends, and by default the last spike or sample lies on one."""
    return Intervals(value.time_support.start, np.nextafter(value.time_support.end, np.inf))


def _units_of(group: Any) -> list[Unit]:
    rows = group.metadata.drop(columns="rate").to_dict("index")
    if nested := {name for row in rows.values() for name, value in row.items() if not isinstance(value, Cell | None)}:
        warn(f"These columns of the TsGroup hold more than a number or a text, and are left out: {listed(nested)}.")
    units, support = [], support_of(group)
    for key, row in rows.items():
        cells = {name: value for name, value in row.items() if name not in nested and value is not None}
        own: dict[str, Any] = {
            name: cells.pop(name) for name in ("group", "region") if isinstance(cells.get(name), str)
        }
        units.append(Unit(cells.pop(_NAME, key), group[key].t, support=support, columns=cells, **own))
    return units


class PynappleObjects(Mapping[str, Any]):
    """The parts of a recording as pynapple's objects. Each is made when it is asked for, as a signal can be large."""

    def __init__(self, recording: "Recording") -> None:
        optional_library("pynapple")
        self._makers: dict[str, Callable[[], Any]] = {}
        self._add("support", _interval_set, recording.support)
        if recording.units:
            self._add("units", _ts_group, recording)
        for name in ("position", "speed", "travel", "heading", "angular_velocity") if recording.tracking else ():
            self._add(name, _tsd, getattr(recording.tracking, name))
        self._add("trials", _table_set, recording.trials)
        for kind, convert, parts in (
            ("signals", _signal_frame, {signal.name: signal for signal in recording.signals}),
            ("series", _tsd, recording.series),
            ("events", partial(_ts, support=recording.support), recording.events),
            ("epochs", _interval_set, recording.epochs),
            ("interval_tables", _table_set, recording.interval_tables),
        ):
            for name, part in parts.items():
                self._add(f"{kind}/{name}" if name in self._makers else name, convert, part)

    def __getitem__(self, name: str) -> Any:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"PynappleObjects({listed(self)})"

    def _add(self, name: str, convert: Callable[..., Any], part: object) -> None:
        if part is not None:
            self._makers[name] = partial(convert, part)


def _tsd(series: Series) -> Any:
    nap, support = optional_library("pynapple"), _interval_set(series.support.merge())
    if series.columns:
        return nap.TsdFrame(series.times_s.copy(), series.values.copy(), time_support=support, columns=series.columns)
    return nap.Tsd(series.times_s.copy(), series.values.copy(), time_support=support)


def _interval_set(spans: Intervals | IntervalTable, **options: Any) -> Any:
    return optional_library("pynapple").IntervalSet(spans.starts_s.copy(), spans.stops_s.copy(), **options)


def _table_set(table: IntervalTable) -> Any:
    if len(table.intervals) == len(table):
        return _interval_set(table, metadata=dict(table.columns) or None)
    warn("pynapple cannot hold rows that overlap or have no length, so they are merged, and their columns left out.")
    return _interval_set(table.intervals)


def _ts(timed: Events | Unit, support: Intervals) -> Any:
    return optional_library("pynapple").Ts(timed.times_s.copy(), time_support=_interval_set(support.merge()))


def _ts_group(recording: "Recording") -> Any:
    import pandas as pd

    units = recording.units
    if partly := [unit.name for unit in units if unit.support != recording.support]:
        warn(
            f"pynapple has one time support for all units, so it will give too low a rate for {listed(partly)}, which "
            "were not observed throughout. Restrict it to their support."
        )
    rows = [{**unit.columns, _NAME: unit.name, "group": unit.group, "region": unit.region} for unit in units]
    return optional_library("pynapple").TsGroup(
        {number: _ts(unit, recording.support) for number, unit in enumerate(units)},
        time_support=_interval_set(recording.support.merge()),
        metadata=pd.DataFrame(rows).rename(columns={"rate": "given_rate"}),  # pynapple keeps that name for itself
    )


def _signal_frame(signal: Signal) -> Any:
    names = [channel.name for channel in signal.channels]
    scales = np.array([channel.volts_per_step for channel in signal.channels])
    times_s = np.concatenate([[], *map(signal.times_s, signal.segments)])
    steps = np.concatenate([np.empty((0, len(names))), *(signal.samples[rows] for _, rows in signal.segments)])
    support = _interval_set(signal.support.merge())
    return optional_library("pynapple").TsdFrame(times_s, steps * scales, time_support=support, columns=names)
