"""Tuning curves over head direction. Counts are (..., bin), so many curves go through at once."""

from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import CannotCompute, Context, Field, Tracking
from spikeloom.plugins.spatial._bins import Binned, Indices, Map, evenly_binned, ratio, within_speeds
from spikeloom.plugins.spatial._map_params import require_odd
from spikeloom.toolbox import Flags, direction_deg, information, smooth_bins, unit_vectors, wrapped_deg

_LEAST_COVERAGE = 0.5


class CompassParams(spikeloom.Params):
    bin_deg: float = Field(5.0, ge=1, le=90, description="Width of a bin of direction; it must divide 360")
    smoothing_bins: int = Field(5, ge=1, description="Width of the box filter, an odd number; 1 is no smoothing")
    min_speed_cm_s: float = Field(0.0, ge=0, description="Slower frames, and their spikes, are left out")
    min_turn_deg_s: float = Field(
        30.0, ge=0, description="The head must turn faster than this for a frame to be a turn"
    )
    min_spikes: int = Field(10, ge=1, description="With fewer spikes in its curve, a unit gets no scores")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_odd(self.smoothing_bins)
        if abs(self.n_bins * self.bin_deg - 360) > 1e-9:
            raise ValueError("bin_deg must divide 360")
        if self.smoothing_bins >= self.n_bins:
            raise ValueError("smoothing_bins × bin_deg must be under 360")
        return self

    @classmethod
    def of_head_direction(cls, context: Context) -> Self:
        """The settings of the head-direction result that an analysis depends on."""
        return cls(**context.result("head-direction").provenance.parameters)

    @property
    def n_bins(self) -> int:
        return round(360 / self.bin_deg)

    @property
    def axis(self) -> dict[str, Map]:
        return {"heading_deg": (np.arange(self.n_bins, dtype=np.float64) + 0.5) * self.bin_deg}


class Compass:
    """Makes curves over one set of frames. NaN marks a direction that was never faced."""

    def __init__(self, binned: Binned, params: CompassParams) -> None:
        self.binned = binned
        self.params = params
        self.visited = binned.occupancy_s > 0
        self.centres_deg = params.axis["heading_deg"]

    @classmethod
    def over(cls, tracking: Tracking, params: CompassParams) -> "Compass":
        assert tracking.heading_deg is not None
        kept = within_speeds(tracking, params.min_speed_cm_s, None)
        return cls(evenly_binned(tracking, tracking.heading_deg % 360, 0, params.bin_deg, params.n_bins, kept), params)

    def only(self, kept: Flags) -> "Compass":
        return Compass(self.binned.only(kept), self.params)

    @cached_property
    def turns(self) -> tuple["Compass", "Compass"]:
        """During clockwise and during counter-clockwise turns."""
        turning, least = self.binned.tracking.angular_velocity_deg_s, self.params.min_turn_deg_s
        assert turning is not None
        return self.only(turning < -least), self.only(turning > least)

    @property
    def covers_circle(self) -> bool:
        return bool(self.visited.mean() >= _LEAST_COVERAGE)

    def require_circle(self) -> None:
        if not self.covers_circle:
            raise CannotCompute(f"The head faced only {self.visited.mean():.0%} of all directions")

    def curve_of(self, frames: Indices) -> Map:
        return self.rate_hz(self.binned.counts(frames))

    def rate_hz(self, counts: Map) -> Map:
        return ratio(self._smoothed(counts), self._smoothed(self.binned.occupancy_s), self.visited)

    def filled(self, rate_hz: Map) -> Map:
        """With unvisited bins interpolated. As zeros, they would pull the mean vector away from themselves."""
        return rate_hz if self.visited.all() else rate_hz[..., self.visited] @ self._interpolation

    def mean_vector(self, rate_hz: Map) -> Map:
        """(..., 2), of the curve rather than of the spikes, so uneven sampling does not bias it."""
        if not self.covers_circle:
            return np.full((*rate_hz.shape[:-1], 2), np.nan)
        whole_hz = self.filled(rate_hz)
        return ratio(whole_hz @ unit_vectors(self.centres_deg), whole_hz.sum(axis=-1, keepdims=True))

    def preferred_deg(self, frames: Indices) -> float:
        """NaN with under half of ``min_spikes``, as this is for parts of the data."""
        if 2 * len(self.binned.among(frames)) < self.params.min_spikes:
            return np.nan
        return float(direction_deg(self.mean_vector(self.curve_of(frames))))

    def separation_deg(self, frames: Indices) -> float:
        clockwise, counter = self.turns
        return float(wrapped_deg(clockwise.preferred_deg(frames) - counter.preferred_deg(frames)))

    def information(self, rate_hz: Map) -> Map:
        return information(rate_hz, self.binned.occupancy_s, n_axes=1)

    def _smoothed(self, values: Map) -> Map:
        return smooth_bins(values, np.ones(self.params.smoothing_bins), n_axes=1, circular=True)

    @cached_property
    def _interpolation(self) -> Map:
        known_deg = self.centres_deg[self.visited]
        return np.array([np.interp(self.centres_deg, known_deg, one, period=360) for one in np.eye(len(known_deg))])


def vector_length(vectors: Map) -> Map:
    return np.asarray(np.hypot(vectors[..., 0], vectors[..., 1]))
