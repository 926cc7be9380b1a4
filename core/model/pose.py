"""Named points on the animal, as a pose tracker gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import SpikeloomError, UsageError, listed, unknown
from spikeloom.model.arrays import Floats, assign, checked_times, frozen
from spikeloom.model.body_parts import body_points, heading_points, position_points
from spikeloom.model.tracking import RawTracking

Points = str | Sequence[str]
MIN_CONFIDENCE = 0.6
# How long a point's place on the animal says something about its place later on.
_MEMORY_S = 1.0


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Pose:
    """Named points over time, with the tracker's confidence in each. A point that was not found is NaN.

    Args:
        times_s: Times of the frames, in seconds.
        positions: (frame, point, 2), x and y in ``unit``.
        points: The name of each point, such as "nose".
        confidences: (frame, point), usually from 0 to 1; None if the tracker gives none.
        unit: "pixels" or "cm".
        y_down: Whether y points down, as in a video.

    Example:
        >>> Pose([0, 0.04], [[[5, 5], [3, 5]], [[6, 5], [4, 5]]], ["nose", "neck"])
        Pose(2 frames of nose, neck)
    """

    times_s: Floats
    positions: Floats
    points: tuple[str, ...]
    confidences: Floats | None
    unit: Literal["cm", "pixels"]
    y_down: bool

    def __init__(
        self,
        times_s: ArrayLike,
        positions: ArrayLike,
        points: Sequence[str],
        *,
        confidences: ArrayLike | None = None,
        unit: Literal["cm", "pixels"] = "pixels",
        y_down: bool = False,
    ) -> None:
        times, names = checked_times(times_s, "The times of a pose"), tuple(map(str, points))
        places = frozen(positions, np.float64)
        sureness = None if confidences is None else frozen(confidences, np.float64)
        shape = (len(times), len(names))
        if places.shape != (*shape, 2) or (sureness is not None and sureness.shape != shape):
            raise SpikeloomError(f"A pose needs positions of the shape {(*shape, 2)}, and confidences of {shape}.")
        if unit not in ("cm", "pixels"):
            raise SpikeloomError(f"The unit of a pose must be 'cm' or 'pixels', not {unit!r}.")
        if not names or len(set(names)) < len(names):
            raise SpikeloomError(f"Each point of a pose needs a name of its own, but they are {listed(names)}.")
        assign(self, times_s=times, positions=places, points=names, confidences=sureness, unit=unit, y_down=y_down)

    def __repr__(self) -> str:
        return f"Pose({len(self.times_s)} frames of {', '.join(self.points)})"

    def to_tracking(
        self,
        points: Points | None = None,
        heading: tuple[Points, Points] | None = None,
        *,
        min_confidence: float = MIN_CONFIDENCE,
        cm_per_pixel: float | tuple[float, float] | None = None,
    ) -> RawTracking:
        """Returns the position and head direction that the points give, as tracking that is yet to be cleaned.

        Args:
            points: Those that are averaged for position. By default those of the head (nose, ears, eyes, head, neck),
                or else those of the body, or else all but the tail. While one is lost, the others stand in for it.
            heading: The points in front and the points behind, as in ``("nose", ["left_ear", "right_ear"])``. It is
                unknown while any is lost. By default from the ears to the nose, or else between other points of the
                head, or else from the body to the head; never from the tail. Without such names there is none.
            min_confidence: A point with a lower confidence is lost.
            cm_per_pixel: The scale of a pose in pixels, for both axes or for x and y.

        Example:
            >>> frame = [[5, 8], [4, 5], [6, 5], [9, 0]]
            >>> tracking = Pose([0, 0.04], [frame, frame], ["nose", "left_ear", "right_ear", "tail"]).to_tracking()
            >>> tracking.positions[0, 0], tracking.heading_deg[0]
            (array([5., 6.]), 90.0)
        """
        if not np.isfinite(min_confidence):
            raise UsageError(f"min_confidence must be a number, usually from 0 to 1, not {min_confidence}.")
        places = self._places(min_confidence)
        points = self._position_points(places) if points is None else points
        heading = heading_points(self._seen(places)) if heading is None else heading
        return RawTracking(
            self.times_s,
            _average(self.times_s, places[:, self._numbers(points)]),
            unit=self.unit,
            cm_per_pixel=cm_per_pixel,
            y_down=self.y_down,
            heading_deg=None if heading is None else self._heading_deg(places, heading, cm_per_pixel),
        )

    def _places(self, min_confidence: float) -> Floats:
        """The positions, with NaN where a point is lost."""
        lost = np.asarray(~np.isfinite(self.positions).all(axis=2))
        if self.confidences is not None:
            lost |= self.confidences < min_confidence
        return np.where(lost[..., None], np.nan, self.positions)

    def _seen(self, places: Floats) -> list[str]:
        return [name for number, name in enumerate(self.points) if np.isfinite(places[:, number, 0]).any()]

    def _position_points(self, places: Floats) -> list[str]:
        best = [name for name in position_points(self._seen(places)) if name in self._of_animal]
        return best or position_points(self.points)

    @property
    def _of_animal(self) -> list[str]:
        """Where some names are those of body parts, the others may be corners of the maze."""
        return body_points(self.points) or list(self.points)

    def _heading_deg(self, places: Floats, heading: tuple[Points, Points], scale: ArrayLike | None) -> Floats:
        if isinstance(heading, str) or len(heading) != 2:
            raise UsageError(f"heading takes the points in front and those behind, as in ('nose', 'neck'): {heading!r}")
        front, back = (places[:, self._numbers(end)].mean(axis=1) for end in heading)
        x, y = ((front - back) * np.asarray(1.0 if scale is None else scale)).T
        degrees = np.degrees(np.arctan2(-y if self.y_down else y, x)) % 360 % 360
        return np.where((x == 0) & (y == 0), np.nan, degrees)

    def _numbers(self, points: Points) -> list[int]:
        names = [points] if isinstance(points, str) else list(points)
        if not names:
            raise UsageError(f"Name the points of the pose to use. It has {listed(self.points)}.")
        for name in names:
            if name not in self.points:
                raise unknown("point", name, self.points, " in this pose")
        return [self.points.index(name) for name in names]


def _average(times_s: Floats, places: Floats) -> Floats:
    """The mean of the points. Where one is lost, the others are offset as they last were, so the path does not jump."""
    seen = np.isfinite(places[..., 0])
    places, seen = places[:, seen.any(axis=0)], seen[:, seen.any(axis=0)]
    whole = np.flatnonzero(seen.all(axis=1))
    if len(whole) and places.size:
        whole = whole[np.argsort(times_s[whole], kind="stable")]
        nearest = whole[np.rint(np.interp(times_s, times_s[whole], np.arange(len(whole)))).astype(int)]
        offsets = places[nearest] - places[nearest].mean(axis=1, keepdims=True)
        places = places - offsets * np.exp(-(((times_s - times_s[nearest]) / _MEMORY_S) ** 2))[:, None, None]
    counts = seen.sum(axis=1, keepdims=True)
    return np.asarray(np.nansum(places, axis=1) / np.where(counts, counts, np.nan))
