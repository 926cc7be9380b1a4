"""Position and head direction from any tool's SpatialSeries."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import h5py
import numpy as np

from spikeloom.errors import listed, unknown
from spikeloom.model.arrays import Floats
from spikeloom.model.tracking import RawTracking, distinct_frames
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.objects import Objects
from spikeloom.toolbox.circular import direction_deg, unit_vectors

_CM = {
    "m|met(er|re)s?": 100.0,
    "cm|centimet(er|re)s?": 1.0,
    "mm|millimet(er|re)s?": 0.1,
    "um|[µμ]m|micromet(er|re)s?|microns?": 1e-4,
    "in|inch(es)?": 2.54,
}
_DEGREES = {"deg(rees?)?|°": 1.0, "rad(ians?)?": 180 / np.pi}
Warn = Callable[[str], None]


@dataclass(frozen=True)
class _Series:
    path: str
    times_s: Floats
    values: Floats
    unit: str


def raw_tracking(
    file: h5py.File, objects: Objects, position: str | None, heading: str | None, warn: Warn
) -> RawTracking | None:
    """``position`` and ``heading`` name the series to use, by the ends of their paths."""
    spatial = [path for path in objects.of_type("SpatialSeries") if not objects.is_in(path, "EyeTracking")]
    usable = [path for path in spatial if _is_usable(file[path], warn)]
    angles = [path for path in usable if objects.is_in(path, "CompassDirection") or _factor(file[path], _DEGREES)]
    places = [path for path in usable if path not in angles]
    places.sort(key=lambda path: (_width(file[path]) < 2, not objects.is_in(path, "Position")))
    if not (chosen := _positions(file, _named(places, position, "position"), warn)):
        if angles:
            warn(f"{angles[0]} is not read: head direction needs a position beside it.")
        return None
    if left := [path for path in _named(places, position, "position") if path not in chosen[0]]:
        warn(
            f"The position is {listed(chosen[0])}, not {listed(left, 5)}. "
            "To choose, convert with --set position_series=."
        )
    paths, series = chosen
    cm = _factor(file[paths[0]], _CM)
    if cm is None and not re.fullmatch("px|pixels?", series.unit):
        warn(f"The unit of {paths[0]}, {series.unit!r}, is no length that spikeloom knows. It is read as pixels.")
    return RawTracking(
        series.times_s,
        series.values * (cm or 1.0),
        unit="pixels" if cm is None else "cm",
        heading_deg=_heading(file, _named(angles, heading, "heading"), series.times_s, warn),
    )


def _named(paths: list[str], wanted: str | None, kind: str) -> list[str]:
    matches = [path for path in paths if wanted is None or f"/{wanted.strip('/')}/" in f"{path}/"]
    if wanted is not None and not matches:
        raise unknown(f"{kind} series", wanted, paths)
    return matches


def _positions(file: h5py.File, paths: list[str], warn: Warn) -> tuple[list[str], _Series] | None:
    """The first series, with its neighbours if they continue it or are the other LED. Values are (frame, LED, 2)."""
    if not paths:
        return None
    first = file[paths[0]]
    family = [path for path in paths if (file[path].parent, _width(file[path])) == (first.parent, _width(first))]
    pieces = [_read(file[path], warn) for path in family]
    if len({piece.unit for piece in pieces}) == 1:
        if len(pieces) == 2 and np.array_equal(pieces[0].times_s, pieces[1].times_s) and all(map(_is_led, family)):
            values = np.stack([_points(piece.values)[:, 0] for piece in pieces], axis=1)
            return family, _Series(family[0], pieces[0].times_s, values, pieces[0].unit)
        pieces = _in_sequence(pieces)
    else:
        pieces = pieces[:1]
    times_s = np.concatenate([piece.times_s for piece in pieces])
    values = np.concatenate([_points(piece.values) for piece in pieces])
    if len(distinct_frames(times_s)) < 2:
        return _positions(file, paths[1:], warn)
    return [piece.path for piece in pieces], _Series(paths[0], times_s, values, pieces[0].unit)


def _in_sequence(pieces: list[_Series]) -> list[_Series]:
    """All of them if they follow one another in time, as with a series per epoch, and otherwise the first."""
    ordered = sorted((piece for piece in pieces if len(piece.times_s)), key=lambda piece: piece.times_s.min())
    follow = all(before.times_s.max() < after.times_s.min() for before, after in pairwise(ordered))
    return ordered if ordered and follow else pieces[:1]


def _points(values: Floats) -> Floats:
    """A place along a track lies on the x axis, a third column is height, and four columns are two LEDs."""
    if values.shape[1] == 1:
        return np.stack([values, np.zeros_like(values)], axis=2)
    return values.reshape(-1, 2, 2) if values.shape[1] == 4 else values[:, None, :2]


def _heading(file: h5py.File, paths: list[str], times_s: Floats, warn: Warn) -> Floats | None:
    usable = [path for path in paths if _width(file[path]) == 1 and _factor(file[path], _DEGREES)]
    usable.sort(key=lambda path: not re.search("head|hd|azimuth|yaw", path.rpartition("/")[2], re.IGNORECASE))
    pieces = _in_sequence([_read(file[path], warn) for path in usable])
    if left := [path for path in paths if path not in [piece.path for piece in pieces]]:
        used = f"The head direction is {pieces[0].path}. " if pieces else ""
        warn(
            f"{used}Not read: {listed(left, 5)}. "
            "Convert with --set heading_series= to choose one angle in degrees or radians."
        )
    if not pieces:
        return None
    own_s = np.concatenate([piece.times_s for piece in pieces])
    degrees = np.concatenate([piece.values[:, 0] * (_factor(file[piece.path], _DEGREES) or 1) for piece in pieces])
    if np.array_equal(own_s, times_s):
        return degrees
    if len(frames := distinct_frames(own_s)) < 2:
        return None
    own_s, vectors = own_s[frames], unit_vectors(degrees[frames])
    between = np.column_stack([np.interp(times_s, own_s, part, np.nan, np.nan) for part in vectors.T])
    steps_s = np.diff(own_s)
    in_gap = steps_s[(np.searchsorted(own_s, times_s) - 1).clip(0, len(steps_s) - 1)] > 2.5 * np.median(steps_s)
    return np.where(in_gap, np.nan, direction_deg(between))


def _read(series: h5py.Group, warn: Warn) -> _Series:
    data, times_s = series["data"], datasets.times(series).astype(np.float64)
    scale, offset = datasets.scale_of(data)
    values = np.asarray(data, dtype=np.float64).reshape(len(data), -1) * scale + offset
    if untimed := int(np.sum(~np.isfinite(times_s))):
        warn(f"{untimed:,} frames of {series.name} have no time, and are left out.")
    return _Series(series.name, times_s[np.isfinite(times_s)], values[np.isfinite(times_s)], _unit(series))


def _is_usable(series: h5py.Group, warn: Warn) -> bool:
    fault = datasets.series_fault(series) or ("" if _width(series) <= 4 else "it has more than four columns")
    if fault:
        warn(f"{series.name} is not read: {fault}.")
    return not fault


def _is_led(path: str) -> bool:
    return bool(
        re.search(r"(?<![a-z])(led|red|green|blue|front|back|rear)|sensor", path.rpartition("/")[2], re.IGNORECASE)
    )


def _width(series: h5py.Group) -> int:
    return int(np.prod(series["data"].shape[1:]))


def _unit(series: h5py.Group) -> str:
    return datasets.text(series["data"].attrs.get("unit", "meters")).strip().lower()


def _factor(series: h5py.Group, units: dict[str, float]) -> float | None:
    return next((factor for pattern, factor in units.items() if re.fullmatch(pattern, _unit(series))), None)
