"""Finds the frames in which the tracker followed something else, such as a reflection."""

import heapq
from dataclasses import dataclass
from itertools import pairwise
from math import dist

import numpy as np

from spikeloom.model.arrays import Flags, Floats

# A tracker hops between the LEDs, or between parts of a head, without losing the animal.
HEAD_CM = 15.0
# A longer stretch is taken to be the animal, moved by hand or by the start of another trial.
_LONGEST_EXCURSION_S = 5.0
_LONGEST_FLICKER_S = 0.1


@dataclass(eq=False)
class _Stretch:
    first: int
    last: int
    size: int
    before: "_Stretch | None" = None
    after: "_Stretch | None" = None
    alive: bool = True


def find_jumps(times_s: Floats, points_cm: Floats, jump_speed_cm_s: float) -> Flags:
    """Which frames to drop: excursions to somewhere else, and flickers of any size."""
    far = _excursions(times_s, points_cm, jump_speed_cm_s, HEAD_CM, _LONGEST_EXCURSION_S)
    rest = np.where(far[:, None], np.nan, points_cm)
    return far | _excursions(times_s, rest, jump_speed_cm_s, 0.0, _LONGEST_FLICKER_S)


def _excursions(times_s: Floats, points_cm: Floats, jump_speed_cm_s: float, slack_cm: float, longest_s: float) -> Flags:
    """Cuts the path wherever it steps further than an animal can in a frame.

    Starting with the shortest, a stretch goes if the animal could not have got between it and a neighbour that is at
    least as long.
    """
    dropped = np.zeros(len(times_s), bool)
    seen = np.flatnonzero(np.isfinite(points_cm[:, 0]))
    if len(seen) < 2:
        return dropped
    times, points = times_s[seen], points_cm[seen]
    stride_cm = slack_cm + jump_speed_cm_s * float(np.median(np.diff(times_s)))
    cuts = (np.flatnonzero(np.linalg.norm(np.diff(points, axis=0), axis=1) > stride_cm) + 1).tolist()
    stretches = [_Stretch(a, b - 1, b - a) for a, b in zip([0, *cuts], [*cuts, len(seen)], strict=True)]
    for earlier, later in pairwise(stretches):
        earlier.after, later.before = later, earlier

    def step_cm(earlier: _Stretch, later: _Stretch) -> float:
        return dist(points[earlier.last], points[later.first])

    def impossible(earlier: _Stretch, later: _Stretch) -> bool:
        reach_cm = slack_cm + jump_speed_cm_s * float(times[later.first] - times[earlier.last])
        return step_cm(earlier, later) > max(stride_cm, reach_cm)

    def is_excursion(stretch: _Stretch) -> bool:
        before, after = stretch.before, stretch.after
        return times[stretch.last] - times[stretch.first] <= longest_s and bool(
            (before and before.size >= stretch.size and impossible(before, stretch))
            or (after and after.size >= stretch.size and impossible(stretch, after))
        )

    by_first = {stretch.first: stretch for stretch in stretches}
    queue = sorted((stretch.size, stretch.first) for stretch in stretches)
    while queue:
        size, first = heapq.heappop(queue)
        stretch = by_first[first]
        if not stretch.alive or size != stretch.size or not is_excursion(stretch):
            continue
        dropped[seen[stretch.first : stretch.last + 1]] = True
        before, after = stretch.before, stretch.after
        _unlink(stretch)
        if before and after and step_cm(before, after) <= stride_cm:
            before.last, before.size = after.last, before.size + after.size
            _unlink(after)
        for changed in (before and before.before, before, before and before.after, after):
            if changed:
                heapq.heappush(queue, (changed.size, changed.first))
    return dropped


def _unlink(stretch: _Stretch) -> None:
    stretch.alive = False
    if stretch.before:
        stretch.before.after = stretch.after
    if stretch.after:
        stretch.after.before = stretch.before
