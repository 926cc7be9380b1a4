"""How places become bins.

Inside the plugin a map is (sheet, y, x). An open field has one sheet. A linear track has a sheet of one row for each
running direction, so that whatever works on a sheet works on both layouts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, isfinite
from typing import Any

import numpy as np

from spikeloom import CannotCompute, Intervals, Tracking, UsageError
from spikeloom.plugins.spatial._bins import Indices, Map

DIRECTIONS = ("forward", "backward")
_MOST_BINS = 4_000_000
_REVERSAL_CM = 10.0  # a shorter step back is a movement of the head, and does not end a run
_STRAIGHT = 0.2  # of the path's SD across its long axis to that along it


@dataclass(frozen=True)
class Grid:
    """Edges lie at multiples of the bin size, so maps of different epochs and sessions line up."""

    bin_cm: float
    first: tuple[int, int]
    shape: tuple[int, int, int]

    @classmethod
    def covering(cls, tracking: Tracking, bin_cm: float) -> "Grid":
        left, right, bottom, top = (bound / bin_cm for bound in tracking.bounds_cm)
        width, height = np.subtract(tracking.bounds_cm[1::2], tracking.bounds_cm[::2])
        _require_few((right - left + 1) * (top - bottom + 1), bin_cm, f"{width:.0f} × {height:.0f}")
        shape = (1, floor(top) - floor(bottom) + 1, floor(right) - floor(left) + 1)
        return cls(bin_cm, (floor(bottom), floor(left)), shape)

    @property
    def axes(self) -> dict[str, Any]:
        return {
            axis: (first + np.arange(count, dtype=np.float64) + 0.5) * self.bin_cm
            for axis, first, count in zip(("y_cm", "x_cm"), self.first, self.shape[1:], strict=True)
        }

    @property
    def centres_cm(self) -> Map:
        """x and y of each bin, (2, sheet, y, x)."""
        return np.array(np.meshgrid(self.axes["x_cm"], self.axes["y_cm"]))[:, None]

    def labels(self, tracking: Tracking) -> Indices:
        rows = np.floor(tracking.y_cm / self.bin_cm) - self.first[0]
        columns = np.floor(tracking.x_cm / self.bin_cm) - self.first[1]
        return np.where(tracking.tracked, rows * self.shape[2] + columns, -1).astype(np.int64)


class Track:
    """A line through ``points_cm``, (point, 2). A position is the distance along it to the nearest point on it."""

    def __init__(self, tracking: Tracking, bin_cm: float, points_cm: Sequence[float] | None) -> None:
        self.bin_cm = bin_cm
        self.points_cm = _long_axis(tracking) if points_cm is None else np.reshape(points_cm, (-1, 2)).astype(float)
        self._along_cm = np.r_[0, np.cumsum(np.hypot(*np.diff(self.points_cm, axis=0).T))]
        length_cm = float(self._along_cm[-1])
        _require_few(2 * (length_cm / bin_cm + 1), bin_cm, f"{length_cm:.0f}")
        self.shape = (2, 1, max(1, int(np.ceil(length_cm / bin_cm))))

    @property
    def axes(self) -> dict[str, Any]:
        return {"direction": list(DIRECTIONS), "position_cm": (np.arange(self.shape[2]) + 0.5) * self.bin_cm}

    @property
    def centres_cm(self) -> Map:
        return np.broadcast_to(self.point_at(self.axes["position_cm"])[:, None, None], (2, *self.shape))

    def point_at(self, positions_cm: Map | float) -> Map:
        return np.array([np.interp(positions_cm, self._along_cm, coordinate) for coordinate in self.points_cm.T])

    def project(self, tracking: Tracking) -> tuple[Map, Map]:
        """Each frame's position along the track, and its distance from it."""
        path = np.column_stack([tracking.x_cm, tracking.y_cm])
        positions, least = np.full(len(path), np.nan), np.full(len(path), np.inf)
        for start, stop, before_cm in zip(self.points_cm, self.points_cm[1:], self._along_cm, strict=False):
            length_cm = np.hypot(*(stop - start))
            along = np.clip((path - start) @ (stop - start) / length_cm, 0, length_cm)
            away = np.hypot(*(path - start - np.outer(along / length_cm, stop - start)).T)
            nearer = away < least
            positions[nearer], least[nearer] = before_cm + along[nearer], away[nearer]
        return positions, least

    def labels(self, tracking: Tracking) -> Indices:
        positions_cm, _ = self.project(tracking)
        columns = np.minimum(np.floor(positions_cm / self.bin_cm), self.shape[2] - 1)
        sheets = _directions(tracking, positions_cm)
        return np.where(sheets >= 0, sheets * self.shape[2] + columns, -1).astype(np.int64)

    def runs(self, tracking: Tracking) -> dict[str, Intervals]:
        """By direction, an interval for each run from one turning point to the next."""
        sheets = _directions(tracking, self.project(tracking)[0])
        return {
            name: Intervals.from_flags(tracking.times_s, sheets == sheet, tracking.support)
            for sheet, name in enumerate(DIRECTIONS)
        }


def is_straight(tracking: Tracking) -> bool:
    across, along = np.linalg.eigvalsh(np.cov(_points(tracking).T, bias=True))
    return bool(across < _STRAIGHT**2 * along)


def _points(tracking: Tracking) -> Map:
    return np.column_stack([tracking.x_cm, tracking.y_cm])[tracking.tracked]


def _long_axis(tracking: Tracking) -> Map:
    """The ends of the path along its first principal axis: left to right, or upwards if it is steeper than 45°."""
    points = _points(tracking)
    axis = np.linalg.eigh(np.cov(points.T, bias=True))[1][:, 1]
    axis *= np.sign(axis[np.argmax(np.abs(axis))])
    along = (points - points.mean(axis=0)) @ axis
    if np.ptp(along) < _REVERSAL_CM:
        raise CannotCompute(f"The path is under {_REVERSAL_CM:g} cm long, so there is no track to find")
    return np.asarray(points.mean(axis=0) + np.outer([along.min(), along.max()], axis))


def _directions(tracking: Tracking, positions_cm: Map) -> Indices:
    """0 forward, 1 backward, and -1 in a stretch of tracking during which the animal went nowhere."""
    sheets = np.full(len(positions_cm), -1)
    for piece in tracking.support.slices(tracking.times_s):
        along, own = positions_cm[piece].tolist(), sheets[piece]
        sheet, lowest, highest = -1, 0, 0
        for frame, position in enumerate(along):
            lowest = frame if position < along[lowest] else lowest
            highest = frame if position > along[highest] else highest
            if sheet != 0 and position - along[lowest] >= _REVERSAL_CM:
                own[lowest if sheet >= 0 else 0 :] = sheet = 0
                highest = frame
            elif sheet != 1 and along[highest] - position >= _REVERSAL_CM:
                own[highest if sheet >= 0 else 0 :] = sheet = 1
                lowest = frame
    return sheets


def _require_few(n_bins: float, bin_cm: float, extent: str) -> None:
    if not (isfinite(n_bins) and n_bins <= _MOST_BINS):
        raise UsageError(
            f"Bins of {bin_cm:g} cm over a path of {extent} cm would exceed the limit of {_MOST_BINS:,} bins per map. "
            "Raise bin_cm, or check the scale of the tracking."
        )
