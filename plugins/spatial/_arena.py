"""The arena's shape, found from the path."""

from functools import cached_property

import numpy as np

from spikeloom import Tracking
from spikeloom.plugins.spatial._bins import Binned, Indices, Map, evenly_binned
from spikeloom.toolbox import Flags, direction_deg, wrapped_deg

CLOSING_CM = 20.0
_RASTER = 300  # points along the longer side
_OUTLINE_POINTS = 240
_CORNER_DEG = 45.0
# Of the area over r², and of twice the length over r, where r is the largest inscribed radius. Each is 4 for a square
# and 14 for a strip of 3.5 to 1.
_MOST_ELONGATION = 14.0
# The loops of a maze enclose much that lies far from the path.
_NEAR_CM, _LEAST_EXPLORED = 5.0, 0.7


class Arena:
    """The largest region that the path covers, with gaps too narrow for a disc of radius ``closing_cm`` closed.

    Wider holes stay, as barriers, only with ``inner_walls``.
    """

    def __init__(self, tracking: Tracking, closing_cm: float = CLOSING_CM, inner_walls: bool = False) -> None:
        from scipy.ndimage import binary_fill_holes, label

        path = np.array([tracking.x_cm, tracking.y_cm])[:, tracking.tracked]
        self._step_cm = (np.ptp(path, axis=1).max() + 2 * closing_cm) / _RASTER
        margin_cm = closing_cm + 4 * self._step_cm
        self._origin_cm = path.min(axis=1) - margin_cm
        self._sizes = np.ceil((np.ptp(path, axis=1) + 2 * margin_cm) / self._step_cm).astype(int) + 1
        crossed = np.zeros(self._sizes[::-1], bool)
        crossed[self._nearest(*path)] = True
        from_path_cm = self._depth_cm(~crossed)
        closed = crossed | (self._depth_cm(from_path_cm <= closing_cm) > closing_cm)
        regions, _ = label(closed, np.ones((3, 3)))
        largest = regions == 1 + np.argmax(np.bincount(regions.ravel())[1:])
        filled = binary_fill_holes(largest)
        self._inside = largest if inner_walls else filled
        depth = self._depth_cm(filled).max() / self._step_cm
        explored = np.mean(from_path_cm[self._inside] <= max(_NEAR_CM, 0.03 * np.ptp(path, axis=1).max()))
        length = np.ptp(np.argwhere(filled), axis=0).max()
        compact = depth > 5 and max(np.sum(filled | closed) / depth**2, 2 * length / depth) <= _MOST_ELONGATION
        self.is_open = bool(compact and explored >= _LEAST_EXPLORED)
        self._distances_cm = np.maximum(self._depth_cm(self._inside) - self._step_cm, 0)
        self.deepest_cm = float(self._distances_cm.max())
        self.centre_cm = self._origin_cm + np.argwhere(self._inside).mean(axis=0)[::-1] * self._step_cm

    def distance_cm(self, x_cm: Map, y_cm: Map) -> Map:
        """To the nearest wall: 0 outside the arena, and NaN for a point that is NaN."""
        return np.where(np.isnan(x_cm), np.nan, self._distances_cm[self._nearest(x_cm, y_cm)])

    def by_distance(self, frames: Binned, bin_cm: float) -> Binned:
        """The same frames, binned by their distance to the nearest wall."""
        distances_cm = self.distance_cm(frames.tracking.x_cm, frames.tracking.y_cm)
        count = int(self.deepest_cm // bin_cm) + 1
        return evenly_binned(frames.tracking, distances_cm, 0, bin_cm, count, frames.counted)

    def bearing_deg(self, points_cm: Map) -> Map:
        """The direction of each (x, y) from the centre."""
        return direction_deg(points_cm - self.centre_cm)

    @cached_property
    def outlines_cm(self) -> list[Map]:
        """The outer wall and then any inner ones, each as evenly spaced points (point, 2) around a loop."""
        from contourpy import contour_generator
        from scipy.ndimage import gaussian_filter

        loops = []
        # Smoothing takes out the raster's steps, which would make slanted walls too long.
        for line in contour_generator(z=gaussian_filter(self._inside.astype(float), 1.0)).lines(0.5):
            points = self._origin_cm + np.asarray(line) * self._step_cm
            along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
            even = np.linspace(0, along[-1], _OUTLINE_POINTS, endpoint=False)
            loops.append(np.column_stack([np.interp(even, along, coordinate) for coordinate in points.T]))
        return sorted(loops, key=spacing_cm, reverse=True)

    @cached_property
    def walls(self) -> list[tuple[Map, float]]:
        """Each wall's points, and the length that one of them stands for."""
        return [(loop[wall], spacing_cm(loop)) for loop in self.outlines_cm for wall in _walls(loop)]

    def _nearest(self, x_cm: Map, y_cm: Map) -> tuple[Indices, Indices]:
        column, row = (
            np.rint(np.nan_to_num((values - origin) / self._step_cm)).clip(0, size - 1).astype(np.int64)
            for values, origin, size in zip((x_cm, y_cm), self._origin_cm, self._sizes, strict=True)
        )
        return row, column

    def _depth_cm(self, region: Flags) -> Map:
        from scipy.ndimage import distance_transform_edt

        return np.asarray(distance_transform_edt(region) * self._step_cm)


def spacing_cm(loop: Map) -> float:
    return float(np.hypot(*np.diff(loop, axis=0).T).mean())


def _walls(loop: Map) -> list[Indices]:
    """From corner to corner. In a loop with under three corners, every third of it is a wall."""
    from scipy.ndimage import maximum_filter1d

    count, chord = len(loop), len(loop) // 24
    course_deg = direction_deg(np.roll(loop, -chord, axis=0) - loop)
    # The ramp leaves one maximum where two points tie.
    turn_deg = np.nan_to_num(np.abs(wrapped_deg(course_deg - np.roll(course_deg, chord)))) + 1e-9 * np.arange(count)
    corners = np.flatnonzero(
        (turn_deg > _CORNER_DEG) & (turn_deg == maximum_filter1d(turn_deg, 2 * chord, mode="wrap"))
    )
    if len(corners) < 3:
        return [np.arange(start, start + count // 3) % count for start in range(0, count, chord)]
    return [
        np.arange(start, stop) % count for start, stop in zip(corners, [*corners[1:], corners[0] + count], strict=True)
    ]
