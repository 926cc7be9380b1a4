"""Puts tracking, pose and series into a new NWB file."""

from typing import Any

import numpy as np
from pynwb import NWBFile, ProcessingModule, TimeSeries
from pynwb.behavior import CompassDirection, Position, SpatialSeries

from spikeloom.model.arrays import Floats
from spikeloom.model.pose import Pose
from spikeloom.model.series import Series
from spikeloom.model.text import storable
from spikeloom.model.tracking import RawTracking, Tracking
from spikeloom.nwb.containers import built, packed
from spikeloom.nwb.layout import TRACKING_OBJECTS, TRACKING_SERIES, PoseEntry, RawTrackingEntry, SeriesEntry
from spikeloom.nwb.names import free_name
from spikeloom.nwb.tables import intervals_table
from spikeloom.nwb.timed import series_description, series_entry

_ANGLES = "Counter-clockwise from +x, with y pointing up"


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
    module = _module(nwb)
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


def add_pose(nwb: NWBFile, pose: Pose) -> PoseEntry:
    clock, points = _Clock(pose.times_s), Position(name="pose")
    for number, name in enumerate(pose.points):
        series = clock.series(
            SpatialSeries,
            free_name(name, points.spatial_series),
            pose.positions[:, number],
            "pixels" if pose.unit == "pixels" else "centimeters",
            f"x and y of the point {name!r}, as the tracker gave them; NaN where it was not found",
            reference_frame=f"The tracker's own, with y pointing {'down' if pose.y_down else 'up'}",
        )
        points.add_spatial_series(series)
    nwb.add_acquisition(points)
    names = list(map(storable, pose.points))
    if pose.confidences is not None:
        about = f"The tracker's confidence, (frame, point). Points: {', '.join(names)}"
        nwb.add_acquisition(clock.series(TimeSeries, "pose_confidence", pose.confidences, "n/a", about))
    return PoseEntry(
        points=names,
        paths=[f"acquisition/pose/{name}" for name in points.spatial_series],
        confidences=None if pose.confidences is None else "acquisition/pose_confidence",
        unit=pose.unit,
        y_down=pose.y_down,
    )


def add_series(nwb: NWBFile, name: str, series: Series) -> SeriesEntry:
    taken = [*TRACKING_OBJECTS, *(nwb.processing["behavior"].data_interfaces if "behavior" in nwb.processing else ())]
    stored_as = free_name(name, taken)
    support_as = free_name(f"{stored_as}_support", taken)
    entry = series_entry(name, series, f"processing/behavior/{stored_as}", f"processing/behavior/{support_as}")
    if entry.path:
        clock, about = _Clock(series.times_s), series_description(entry)
        _module(nwb).add(clock.series(TimeSeries, stored_as, series.values, entry.unit or "n/a", about))
    if entry.support_path:
        _module(nwb).add(built(intervals_table(support_as, f"When {entry.name} was observed", series.support)))
    return entry


def _module(nwb: NWBFile) -> ProcessingModule:
    if "behavior" not in nwb.processing:
        nwb.create_processing_module("behavior", "Cleaned tracking and other variables; NaN where they are not known")
    return nwb.processing["behavior"]


class _Clock:
    """Times a family of series: by a rate if that gives the very same times, or else by one shared list."""

    def __init__(self, times_s: Floats) -> None:
        span_s = float(times_s[-1] - times_s[0]) if len(times_s) else 0.0
        rate_hz = round((len(times_s) - 1) / span_s, 6) if span_s > 0 else 0
        self._timing: dict[str, Any] = {"timestamps": packed(times_s)}
        if rate_hz and np.array_equal(times_s[0] + np.arange(len(times_s)) / rate_hz, times_s):
            self._timing = {"starting_time": float(times_s[0]), "rate": rate_hz}

    def series(self, kind: Any, name: str, values: Floats, unit: str, description: str, **more: str) -> Any:
        series = kind(name=name, data=packed(values), unit=unit, description=description, **self._timing, **more)
        if "timestamps" in self._timing and not isinstance(self._timing["timestamps"], TimeSeries):
            self._timing = {"timestamps": series}
        return series
