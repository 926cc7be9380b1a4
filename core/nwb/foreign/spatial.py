"""Reads a series of places or angles, and brings several onto one clock."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import h5py
import numpy as np

from spikeloom.errors import unknown
from spikeloom.model.arrays import Floats
from spikeloom.model.tracking import distinct_frames
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.findings import Findings

CM = {
    "m|met(er|re)s?": 100.0,
    "cm|centimet(er|re)s?": 1.0,
    "mm|millimet(er|re)s?": 0.1,
    "um|[µμ]m|micromet(er|re)s?|microns?": 1e-4,
    "in|inch(es)?": 2.54,
}
DEGREES = {"deg(s|rees?)?|°": 1.0, "rad(s|ians?)?": 180 / np.pi}


@dataclass(frozen=True)
class Track:
    """``values`` are (frame, column), in the file's order. ``unit`` is empty if the file gives no scale."""

    paths: tuple[str, ...]
    times_s: Floats
    values: Floats
    unit: str


def read(file: h5py.File, path: str, findings: Findings) -> Track:
    series = file[path]
    data, times_s = series["data"], datasets.times(series).astype(np.float64).ravel()
    (scale, offset), unit = datasets.scale_of(data), unit_of(series)
    if np.isnan(scale):
        findings.warn(f"{path} has no usable conversion to {unit}, so its numbers are read as they are stored.")
        scale, offset, unit = 1.0, 0.0, ""
    values = datasets.values(data).astype(np.float64).reshape(len(data), -1) * scale + offset
    if untimed := int(np.sum(~np.isfinite(times_s))):
        findings.warn(f"{untimed:,} frames of {path} have no time, and are left out.")
    return Track((path,), times_s[np.isfinite(times_s)], values[np.isfinite(times_s)], unit)


def named(paths: list[str], wanted: str | None, kind: str) -> list[str]:
    matches = [path for path in paths if wanted is None or f"/{wanted.strip('/')}/" in f"{path}/"]
    if wanted is not None and not matches:
        raise unknown(f"{kind} series", wanted, paths)
    return matches


def in_sequence(tracks: list[Track]) -> Track:
    """All of them if they follow one another in time, as with a series per epoch, and otherwise the first."""
    ordered = sorted((track for track in tracks if len(track.times_s)), key=lambda track: track.times_s.min())
    if not ordered or any(before.times_s.max() >= after.times_s.min() for before, after in pairwise(ordered)):
        return tracks[0]
    return Track(
        tuple(path for track in ordered for path in track.paths),
        np.concatenate([track.times_s for track in ordered]),
        np.concatenate([track.values for track in ordered]),
        ordered[0].unit,
    )


def side_by_side(tracks: list[Track]) -> Track:
    """Their columns, on the clock of the one with most frames."""
    times_s = max((track.times_s for track in tracks), key=len)
    values = np.hstack([values_at(track, times_s) for track in tracks])
    return replace(tracks[0], paths=sum((track.paths for track in tracks), ()), times_s=times_s, values=values)


def values_at(track: Track, times_s: Floats) -> Floats:
    """Interpolated, and NaN within the track's gaps."""
    if np.array_equal(track.times_s, times_s):
        return track.values
    if len(frames := distinct_frames(track.times_s)) < 2:
        return np.full((len(times_s), track.values.shape[1]), np.nan)
    own_s = track.times_s[frames]
    between = np.column_stack([np.interp(times_s, own_s, part, np.nan, np.nan) for part in track.values[frames].T])
    steps_s = np.diff(own_s)
    in_gap = steps_s[(np.searchsorted(own_s, times_s) - 1).clip(0, len(steps_s) - 1)] > 2.5 * np.median(steps_s)
    return np.where((in_gap & ~np.isin(times_s, own_s))[:, None], np.nan, between)


def width(series: h5py.Group) -> int:
    return int(np.prod(series["data"].shape[1:]))


def unit_of(series: h5py.Group) -> str:
    return datasets.text(series["data"].attrs.get("unit", "meters")).strip()


def factor(unit: str, units: dict[str, float]) -> float | None:
    return next((size for pattern, size in units.items() if re.fullmatch(pattern, unit.lower())), None)


def words(name: str) -> list[str]:
    """The lower-case words of a name such as frontLED_2."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]
