"""Named points on the animal: ndx-pose's PoseEstimation, or series that are named after parts of the body."""

import h5py
import numpy as np

from spikeloom.errors import listed
from spikeloom.model.body_parts import body_points
from spikeloom.model.pose import MIN_CONFIDENCE, Pose
from spikeloom.model.tracking import RawTracking, distinct_frames
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.objects import Objects
from spikeloom.nwb.foreign.places import Place, cm_per_unit, read_place
from spikeloom.nwb.foreign.spatial import Track, values_at, words

_SINGLE_PARTS = ("nose", "snout", "head", "neck", "body", "centroid")


def is_pose(family: list[Place], objects: Objects) -> bool:
    if objects.is_a(family[0].paths[0], "PoseEstimationSeries"):
        return family[0].width in (2, 3)
    names = [place.name for place in family]
    # Two heads are two animals, or two versions of one path.
    repeats = any(sum(part in words(name) for name in names) > 1 for part in _SINGLE_PARTS)
    return len(family) > 1 and family[0].width in (2, 3) and bool(body_points(names)) and not repeats


def read_pose(file: h5py.File, points: list[Place], findings: Findings) -> Pose | None:
    """None unless the points share a unit and were tracked during the same time."""
    chosen = findings.choices.position_columns if points[0].width == 3 else None
    tracks = [read_place(file, point, chosen, findings) for point in points]
    times_s = max((track.times_s for track in tracks), key=len)
    if len(distinct_frames(times_s)) < 2 or len({track.unit for track in tracks}) > 1:
        return None
    if any(
        len(one.times_s) and (one.times_s.min() > times_s.max() or one.times_s.max() < times_s.min()) for one in tracks
    ):
        return None
    cm = cm_per_unit(tracks[0], findings)
    confidences = [_confidence(file, track, findings) for track in tracks]
    return Pose(
        times_s,
        np.stack([values_at(track, times_s)[:, :2] for track in tracks], axis=1) * (cm or 1.0),
        [point.name for point in points],
        confidences=np.hstack([values_at(one, times_s) if one else np.ones((len(times_s), 1)) for one in confidences])
        if any(confidences)
        else None,
        unit="pixels" if cm is None else "cm",
    )


def tracking_from(pose: Pose, points: tuple[str, ...] | None, findings: Findings) -> RawTracking:
    given = findings.choices.min_confidence
    limit = MIN_CONFIDENCE if given is None else given
    tracking = pose.to_tracking(points, min_confidence=limit)
    used = points or pose._position_points(pose._places(limit))
    told = []
    if not points and len(used) < len(pose.points):
        told.append(f"The position is that of {listed(used)}, of the points {listed(pose.points)}.")
        told.append("To choose, convert with --set position_points=.")
    if pose.confidences is None:
        findings.without_effect("the pose has no confidences", "min_confidence")
    elif (share := np.mean(pose.confidences[:, pose._numbers(used)] < limit)) > 0.01:
        told.append(
            f"In {share:.0%} of the frames a point of the position has a confidence below {limit:g}, and is lost."
        )
        told.append("To change that limit, convert with --set min_confidence=.")
    if told:
        findings.warn(" ".join(told))
    return tracking


def _confidence(file: h5py.File, track: Track, findings: Findings) -> Track | None:
    series = file[track.paths[0]]
    if (stored := series.get("confidence")) is None:
        return None
    if stored.size != len(series["data"]):
        findings.refuse(f"{track.paths[0]}/confidence", "it has not one value per frame")
        return None
    values = datasets.values(stored).reshape(-1, 1)[np.isfinite(datasets.times(series)).ravel()]
    return Track(track.paths, track.times_s, values.astype(np.float64), "")
