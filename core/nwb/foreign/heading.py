"""Head direction from any tool's series of angles, whose stated unit is often wrong."""

import re
from dataclasses import replace

import h5py
import numpy as np

from spikeloom.errors import listed
from spikeloom.model.arrays import Floats
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.objects import name_of
from spikeloom.nwb.foreign.spatial import DEGREES, Track, factor, in_sequence, read, values_at, width, words
from spikeloom.toolbox.circular import direction_deg, unit_vectors

_TURN_RAD = 2 * np.pi + 0.1
_LAG_S = 0.25
# The median turn within that lag. As radians it would be 700°/s, which no head keeps up.
_FASTEST_RAD = 3.0


def is_named_as_heading(path: str) -> bool:
    return bool(re.search(r"head ?(dir|angle|orient)|heading|\bhd\b|azimuth|\byaw\b", " ".join(words(name_of(path)))))


def heading_at(
    file: h5py.File, paths: list[str], times_s: Floats, findings: Findings
) -> tuple[list[str], Floats | None]:
    """The series that were used of these, and the head direction in degrees at the times."""
    usable = [path for path in paths if width(file[path]) == 1]
    usable.sort(key=lambda path: not re.search("head|hd|azimuth|yaw", name_of(path), re.IGNORECASE))
    tracks = {path: read(file, path, findings) for path in usable}
    used = list(in_sequence(list(tracks.values())).paths) if tracks else []
    if left := [path for path in paths if path not in used]:
        findings.warn(
            f"The head direction is {f'{used[0]}, ' if used else ''}not {listed(left, 5)}. "
            "To choose a series with one angle per frame, convert with --set heading_series=."
        )
    if not used:
        return [], None
    stated = findings.choices.heading_unit
    track = in_sequence([replace(tracks[path], values=in_degrees(tracks[path], stated, findings)) for path in used])
    if np.array_equal(track.times_s, times_s):
        return used, track.values
    return used, direction_deg(values_at(replace(track, values=unit_vectors(track.values)), times_s))


def in_degrees(track: Track, stated: str | None, findings: Findings) -> Floats:
    """By the unit that the user ``stated``, or else by the file's unless the values rule that out."""
    angles = np.where(np.isfinite(track.values[:, 0]), track.values[:, 0], np.nan)
    label = {None: "", 1.0: "degrees"}.get(factor(track.unit, DEGREES), "radians")
    path, remedy = track.paths[0], "If that is wrong, convert with --set heading_unit="
    beyond = np.abs(angles) > _TURN_RAD
    if not stated and label != "degrees" and len(np.unique(angles[beyond])) == 1 < len(np.unique(angles[~beyond])):
        findings.warn(
            f"{beyond.sum():,} frames of {path} hold {angles[beyond][0]:g}, which is no angle. They are lost."
        )
        angles[beyond] = np.nan
    known = ~np.isnan(angles)
    if not (unit := stated) and known.any():
        unit, largest = _evident_unit(track.times_s[known], angles[known], label), np.abs(angles[known]).max()
        if unit != label:
            findings.warn(
                f"The unit of {path} is given as {track.unit!r}, but its values run from {np.nanmin(angles):.4g} to "
                f"{np.nanmax(angles):.4g}. They are read as {unit}. {remedy}."
            )
        elif unit == "radians" and 2 * _TURN_RAD < largest <= 360:
            findings.warn(f"{path} reaches {largest:.4g}, and is read as unwrapped radians. {remedy}degrees.")
    return angles * (180 / np.pi) if unit == "radians" else angles


def _evident_unit(times_s: Floats, angles: Floats, label: str) -> str:
    """Angles beyond a turn may be unwrapped radians, and small ones the degrees of a head that hardly turns."""
    steps = np.abs(np.diff(angles))
    if np.abs(angles).max() <= _TURN_RAD:
        return "degrees" if label == "degrees" and not (steps > 5).any() else "radians"
    if label != "radians":
        return "degrees"
    later = np.searchsorted(times_s, times_s + _LAG_S).clip(max=len(angles) - 1)
    wraps = np.abs(angles).max() <= 361 and (steps > 270).any()
    return "degrees" if wraps or np.median(np.abs(angles[later] - angles)) > _FASTEST_RAD else "radians"
