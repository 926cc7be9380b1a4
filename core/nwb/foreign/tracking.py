"""Chooses a file's position, head direction and pose among its series."""

import re
from dataclasses import dataclass, field, replace

import h5py
import numpy as np

from spikeloom.errors import listed
from spikeloom.model.pose import Pose
from spikeloom.model.tracking import RawTracking, distinct_frames
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.heading import heading_at, is_named_as_heading
from spikeloom.nwb.foreign.leds import is_led, placed_pair
from spikeloom.nwb.foreign.objects import Objects, name_of
from spikeloom.nwb.foreign.places import Place, cm_per_unit, places_of, read_place
from spikeloom.nwb.foreign.pose import is_pose, read_pose, tracking_from
from spikeloom.nwb.foreign.spatial import (
    CM,
    DEGREES,
    Track,
    factor,
    in_sequence,
    named,
    side_by_side,
    unit_of,
    width,
    words,
)

_PLACE_WORDS = r"\b(pos|position|xy|xyz|tracking|location|markers?|led|centroid)\b|^(pos ?)?[xy]( ?pos)?$"
_OTHER_THINGS = r"eye|pupil|gaze|wheel|lever|joystick|cursor|target|hand|paw|stim|object|reward|spout|electrode|probe"


@dataclass
class Tracked:
    """``paths`` are the series that it was read from."""

    raw: RawTracking | None = None
    pose: Pose | None = None
    paths: list[str] = field(default_factory=list)


def tracked(file: h5py.File, objects: Objects, findings: Findings) -> Tracked:
    choices = findings.choices
    spatial = [path for path in objects.of_type("SpatialSeries") if not objects.is_in(path, "EyeTracking")]
    spatial, plain = (
        [path for path in paths if not datasets.series_fault(file[path])]
        for paths in (spatial, objects.of_type("TimeSeries"))
    )
    angles = [path for path in spatial if _is_angle(file[path], path, objects)]
    paths = [path for path in spatial if path not in angles]
    everywhere = places_of(file, paths or [path for path in plain if _is_plain_place(file[path], path)])
    wanted = everywhere
    if choices.position_series is not None:
        wanted = places_of(file, named(list(dict.fromkeys([*paths, *plain])), choices.position_series, "position"))
    found = _position(file, objects, everywhere, wanted, findings)
    if found.raw is None:
        findings.without_effect("the file has no position", "position_columns", "heading_series", "heading_unit")
        if angles:
            findings.warn(f"{angles[0]} is read only as a series: head direction needs a position beside it.")
        return found
    if choices.heading_series is not None:
        angles = named(
            [path for path in (*spatial, *plain) if path not in found.paths], choices.heading_series, "heading"
        )
    elif not angles and found.raw.positions.shape[1] == 1 and found.raw.heading_deg is None:
        angles = [path for path in plain if is_named_as_heading(path) and factor(unit_of(file[path]), DEGREES)]
    used, heading_deg = heading_at(file, angles, found.raw.times_s, findings)
    if used:
        found.raw = replace(found.raw, heading_deg=heading_deg, led_bearing_deg=0.0)
        found.paths += used
    else:
        findings.without_effect("no series of head direction is read", "heading_unit")
    return found


def _position(
    file: h5py.File, objects: Objects, everywhere: list[Place], wanted: list[Place], findings: Findings
) -> Tracked:
    choices, found = findings.choices, Tracked()
    asks_for_pose = choices.position_points is not None or choices.min_confidence is not None
    poses = [family for family in _families(everywhere) if is_pose(family, objects) and not _leds(file, family)]
    poses.sort(key=lambda family: not set(family) & set(wanted))
    points: list[Place] = []
    for family in poses:
        if pose := read_pose(file, family, findings):
            found.pose, found.paths, points = pose, [path for point in family for path in point.paths], family
            break
    wanted = sorted(
        (place for place in wanted if place.width <= 4 or choices.position_columns),
        key=lambda place: (
            asks_for_pose and place not in points,
            place.width < 2,
            not objects.is_in(place.paths[0], "Position"),
        ),
    )
    used: list[str] = []
    for first in wanted:
        if found.pose and first in points:
            some = tuple(point.name for point in points if point in wanted)
            found.raw = tracking_from(
                found.pose, choices.position_points or (some if len(some) < len(points) else None), findings
            )
            if first.width == 2:
                findings.without_effect("the points of the pose have only an x and a y", "position_columns")
            used = found.paths
            break
        family = [place for place in wanted if (place.parent, place.width) == (first.parent, first.width)]
        track, bearing_deg = _track(file, family[family.index(first) :], findings)
        if len(distinct_frames(track.times_s)) >= 2:
            cm = cm_per_unit(track, findings)
            positions = track.values.reshape(len(track.times_s), -1, 2) * (cm or 1.0)
            found.raw = RawTracking(
                track.times_s, positions, unit="cm" if cm else "pixels", led_bearing_deg=bearing_deg
            )
            used = list(track.paths)
            break
    if used is not found.paths:
        findings.without_effect("the position does not come from a pose", "position_points", "min_confidence")
    if used and (left := [path for place in wanted for path in place.paths if path not in used]):
        findings.warn(
            f"The position is {listed(used, 5)}, not {listed(left, 5)}. To choose, convert with --set position_series=."
        )
    if not used and (wide := [place.paths[0] for place in everywhere if place.width > 4]):
        findings.warn(f"{wide[0]} has more than four columns. To pick x and y, convert with --set position_columns=.")
    found.paths = [*found.paths, *used]
    return found


def _families(places: list[Place]) -> list[list[Place]]:
    families: dict[tuple[str, int], list[Place]] = {}
    for place in places:
        families.setdefault((place.parent, place.width), []).append(place)
    return list(families.values())


def _track(file: h5py.File, family: list[Place], findings: Findings) -> tuple[Track, float]:
    """The first series, with its neighbours if they continue it or are the other LED, and the LEDs' bearing."""
    chosen = findings.choices.position_columns
    if (pair := _leds(file, family)) and family[0] in pair[0]:
        first, second = (read_place(file, led, chosen, findings) for led in pair[0])
        both = side_by_side([replace(led, values=led.values[:, :2]) for led in (first, second)])
        is_one_clock = np.array_equal(first.times_s, second.times_s)
        if first.unit == second.unit and (is_one_clock or np.isfinite(both.values).all(axis=1).any()):
            return both, pair[1]
    tracks = [read_place(file, place, chosen, findings) for place in family]
    return in_sequence(tracks if len({track.unit for track in tracks}) == 1 else tracks[:1]), 0.0


def _leds(file: h5py.File, family: list[Place]) -> tuple[list[Place], float] | None:
    """The leading LED first, or the left one."""
    by_name = {place.name: place for place in family}
    about = {name: datasets.text(file[place.paths[0]].attrs.get("description", "")) for name, place in by_name.items()}
    if 2 <= len(family) <= 4 and (pair := placed_pair(about)):
        return [by_name[pair[0]], by_name[pair[1]]], pair[2]
    return (family, 0.0) if len(family) == 2 and all(map(is_led, by_name)) else None


def _is_angle(series: h5py.Group, path: str, objects: Objects) -> bool:
    is_named = width(series) == 1 and is_named_as_heading(path)
    return objects.is_in(path, "CompassDirection") or bool(factor(unit_of(series), DEGREES)) or is_named


def _is_plain_place(series: h5py.Group, path: str) -> bool:
    """Whether a plain TimeSeries says by its name and its unit that it is a place of the animal."""
    name, unit = " ".join(words(name_of(path))), unit_of(series)
    is_length = factor(unit, CM) or re.fullmatch("px|pixels?", unit.lower())
    return bool(is_length and re.search(_PLACE_WORDS, name) and not re.search(_OTHER_THINGS, path.lower()))
