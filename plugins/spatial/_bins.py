"""The path, divided into square bins."""

from dataclasses import dataclass
from math import floor, isfinite

import numpy as np
from numpy.typing import NDArray

import spikeloom

Map = NDArray[np.float64]
_MOST_BINS = 4_000_000


@dataclass(frozen=True)
class Grid:
    """Edges lie at multiples of the bin size, so maps of different epochs and sessions line up. Maps are (y, x)."""

    bin_cm: float
    first: tuple[int, int]
    shape: tuple[int, int]

    @classmethod
    def covering(cls, tracking: spikeloom.Tracking, bin_cm: float) -> "Grid":
        left, right, bottom, top = (bound / bin_cm for bound in tracking.bounds_cm)
        n_bins = (right - left + 1) * (top - bottom + 1)
        if not (isfinite(n_bins) and n_bins <= _MOST_BINS):
            width, height = np.subtract(tracking.bounds_cm[1::2], tracking.bounds_cm[::2])
            raise spikeloom.UsageError(
                f"Bins of {bin_cm:g} cm over a path of {width:.0f} × {height:.0f} cm would exceed the limit of "
                f"{_MOST_BINS:,} bins per map. Raise bin_cm, or check the scale of the tracking."
            )
        shape = (floor(top) - floor(bottom) + 1, floor(right) - floor(left) + 1)
        return cls(bin_cm, (floor(bottom), floor(left)), shape)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def centres_cm(self) -> dict[str, Map]:
        return {
            axis: (first + np.arange(count, dtype=np.float64) + 0.5) * self.bin_cm
            for axis, first, count in zip(("y_cm", "x_cm"), self.first, self.shape, strict=True)
        }


class BinnedPath:
    """The frames that count, each with its bin. Spikes and occupancy both go through it, so they always match."""

    def __init__(
        self, tracking: spikeloom.Tracking, grid: Grid, min_speed_cm_s: float, max_speed_cm_s: float | None
    ) -> None:
        self.tracking = tracking
        self._grid = grid
        self.counted = tracking.tracked.copy()
        if min_speed_cm_s > 0:
            self.counted &= tracking.speed_cm_s >= min_speed_cm_s
        if max_speed_cm_s is not None:
            self.counted &= tracking.speed_cm_s <= max_speed_cm_s
        rows = np.floor(tracking.y_cm[self.counted] / grid.bin_cm) - grid.first[0]
        columns = np.floor(tracking.x_cm[self.counted] / grid.bin_cm) - grid.first[1]
        self._bins = np.full(len(self.counted), -1)
        self._bins[self.counted] = rows * grid.shape[1] + columns
        self.occupancy_s = self._histogram(self._bins[self.counted], tracking.durations_s[self.counted])

    def spike_frames(self, times_s: NDArray[np.float64]) -> NDArray[np.int64]:
        frames = self.tracking.frame_of(times_s)
        frames = frames[frames >= 0]
        return frames[self.counted[frames]]

    def spike_counts(self, frames: NDArray[np.int64]) -> Map:
        return self._histogram(self._bins[frames], None)

    def _histogram(self, bins: NDArray[np.int64], weights: Map | None) -> Map:
        return np.bincount(bins, weights, self._grid.size).astype(np.float64).reshape(self._grid.shape)
