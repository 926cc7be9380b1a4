"""Puts tracking, events, epochs and trials into a new NWB file."""

from typing import Any

import numpy as np
from pynwb import NWBFile, TimeSeries
from pynwb.behavior import CompassDirection, Position, SpatialSeries
from pynwb.event import TimestampVectorData

from spikeloom.model.arrays import Floats
from spikeloom.model.columns import RESERVED_COLUMNS
from spikeloom.model.events import Columns
from spikeloom.model.recording import Recording
from spikeloom.model.tracking import RawTracking, Tracking
from spikeloom.nwb.containers import built, packed
from spikeloom.nwb.layout import TRACKING_SERIES, RawTrackingEntry
from spikeloom.nwb.names import free_name
from spikeloom.nwb.tables import (
    Column,
    Table,
    column,
    intervals_table,
    ragged_column,
    time_intervals,
)

_ANGLES = "Counter-clockwise from +x, with y pointing up"
_TIME_COLUMNS = ("start_time", "stop_time", "tags", "timeseries", "timestamp", "duration")


def add_raw_tracking(nwb: NWBFile, raw: RawTracking) -> RawTrackingEntry:
    clock = _Clock(raw.times_s)
    leds = [
        clock.series(
            SpatialSeries,
            f"led{led + 1}",
            raw.positions[:, led],
            "pixels" if raw.unit == "pixels" else "centimeters",
            "x and y as recorded; NaN where lost",
            reference_frame=f"The tracker's own, with y pointing {'down' if raw.y_down else 'up'}",
        )
        for led in range(raw.positions.shape[1])
    ]
    nwb.add_acquisition(Position(name="tracking", spatial_series=leds))
    if raw.heading_deg is not None:
        angle = clock.series(SpatialSeries, "angle", raw.heading_deg, "degrees", "As recorded", reference_frame=_ANGLES)
        nwb.add_acquisition(CompassDirection(name="tracked_direction", spatial_series=angle))
    return RawTrackingEntry(
        leds=[f"acquisition/tracking/{led.name}" for led in leds],
        heading=None if raw.heading_deg is None else "acquisition/tracked_direction/angle",
        unit=raw.unit,
        cm_per_pixel=raw.cm_per_pixel,
        scale_warning=raw.scale_warning,
        y_down=raw.y_down,
        frame_height=raw.frame_height,
        led_bearing_deg=raw.led_bearing_deg,
    )


def add_tracking(nwb: NWBFile, tracking: Tracking) -> None:
    module = nwb.create_processing_module("behavior", "Cleaned tracking; NaN where it is not known")
    clock = _Clock(tracking.times_s)
    length = "centimeters" if tracking.scaled else "pixels"
    points = np.column_stack([tracking.x_cm, tracking.y_cm])
    about = "x and y, with jumps removed and short gaps filled, smoothed"
    axes = "The camera's x axis, with y pointing up"
    module.add(
        Position(spatial_series=clock.series(SpatialSeries, "position", points, length, about, reference_frame=axes))
    )
    if (heading := tracking.heading_deg) is not None:
        series = clock.series(SpatialSeries, "head_direction", heading, "degrees", "Smoothed", reference_frame=_ANGLES)
        module.add(CompassDirection(spatial_series=series))
    for field, unit, description in (
        ("speed_cm_s", f"{length}/s", "Speed of the smoothed position"),
        ("travel_deg", "degrees", f"Direction of movement, which is not that of the head. {_ANGLES}"),
        ("angular_velocity_deg_s", "degrees/s", "Turning of the head; positive to the left"),
    ):
        if (values := getattr(tracking, field)) is not None:
            module.add(clock.series(TimeSeries, TRACKING_SERIES[field], values, unit, description))
    if tracking.support:
        module.add(built(intervals_table("tracked_times", "When the position is known", tracking.support)))


def add_times(nwb: NWBFile, recording: Recording) -> None:
    for name, events in recording.events.items():
        if len(events):
            times = TimestampVectorData(name="timestamp", description="In seconds", data=packed(events.times_s))
            columns = _own_columns(events.columns)
            table = Table(free_name(name, nwb.events), "Events, as recorded", len(events), columns, "EventsTable")
            nwb.add_events_table(built(table, first=[times]))
    epochs = sorted((start, stop, name) for name, intervals in recording.epochs.items() for start, stop in intervals)
    if epochs:
        starts, stops, names = zip(*epochs, strict=True)
        tags = ragged_column("tags", "Name of the epoch", [np.array([name]) for name in names])
        nwb.epochs = built(time_intervals("epochs", "Named stretches of the session", starts, stops, [tags]))
    if trials := recording.trials:
        columns = _own_columns(trials.columns)
        nwb.trials = built(time_intervals("trials", "Trials", trials.starts_s, trials.stops_s, columns))


def _own_columns(columns: Columns) -> list[Column]:
    named: list[Column] = []
    for name, values in columns.items():
        taken = [*RESERVED_COLUMNS, *_TIME_COLUMNS, *(earlier.name for earlier in named)]
        named.append(column(free_name(name, taken), f"The experimenter's column {name!r}", values))
    return named


class _Clock:
    """Times a family of series: by a rate if that gives the very same times, or else by one shared list."""

    def __init__(self, times_s: Floats) -> None:
        span_s = float(times_s[-1] - times_s[0])
        rate_hz = round((len(times_s) - 1) / span_s, 6) if span_s > 0 else 0
        self._timing: dict[str, Any] = {"timestamps": packed(times_s)}
        if rate_hz and np.array_equal(times_s[0] + np.arange(len(times_s)) / rate_hz, times_s):
            self._timing = {"starting_time": float(times_s[0]), "rate": rate_hz}

    def series(self, kind: Any, name: str, values: Floats, unit: str, description: str, **more: str) -> Any:
        series = kind(name=name, data=packed(values), unit=unit, description=description, **self._timing, **more)
        if "timestamps" in self._timing and not isinstance(self._timing["timestamps"], TimeSeries):
            self._timing = {"timestamps": series}
        return series
