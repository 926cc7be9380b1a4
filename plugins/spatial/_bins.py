"""Tracking frames sorted into bins, of place or of anything else."""

from collections.abc import Callable
from functools import cached_property
from math import prod
from threading import Lock
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from spikeloom import CannotCompute, Intervals, Recording, Tracking, Unit
from spikeloom.numerics import Flags

Map = NDArray[np.float64]
Indices = NDArray[np.int64]
Built = TypeVar("Built")


class Binned:
    """A bin for each frame that counts, and -1 for the others. Spikes and occupancy both use it, and so match."""

    def __init__(self, tracking: Tracking, labels: Indices, shape: tuple[int, ...]) -> None:
        self.tracking = tracking
        self.labels = labels
        self.shape = shape
        self.size = prod(shape)

    @cached_property
    def counted(self) -> Flags:
        return self.labels >= 0

    @cached_property
    def occupancy_s(self) -> Map:
        return self.total(self.tracking.durations_s)

    @cached_property
    def elapsed_s(self) -> Map:
        """At the middle of each frame, the time that has counted so far."""
        durations_s = self.tracking.durations_s * self.counted
        return np.cumsum(durations_s) - durations_s / 2

    def only(self, kept: Flags) -> "Binned":
        """The same bins, with only these frames."""
        return Binned(self.tracking, np.where(kept, self.labels, -1), self.shape)

    def without_rare_bins(self, min_occupancy_s: float) -> "Binned":
        if not min_occupancy_s:
            return self
        return self.only(self.occupancy_s.ravel()[self.labels] >= min_occupancy_s - 1e-6)  # whatever the rounding

    def halves(self) -> tuple["Binned", "Binned"]:
        early = self.elapsed_s < self.occupancy_s.sum() / 2
        return self.only(early), self.only(~early)

    def total(self, per_frame: Map) -> Map:
        """The sum of a quantity over the frames of each bin."""
        return self._histogram(self.labels[self.counted], per_frame[self.counted])

    def mean(self, per_frame: Map) -> Map:
        """The mean of a quantity over the time spent in each bin."""
        return ratio(self.total(per_frame * self.tracking.durations_s), self.occupancy_s)

    def spike_frames(self, times_s: Map) -> Indices:
        return self.among(self.tracking.frame_of(times_s))

    def among(self, frames: Indices) -> Indices:
        """Those of the frames that count; -1 stands for no frame."""
        frames = frames[frames >= 0]
        return frames[self.counted[frames]]

    def counts(self, frames: Indices) -> Map:
        return self._histogram(self.labels[self.among(frames)], None)

    def _histogram(self, bins: Indices, weights: Map | None) -> Map:
        return np.bincount(bins, weights, self.size).astype(np.float64).reshape(self.shape)


def evenly_binned(tracking: Tracking, values: Map, first: float, width: float, count: int, kept: Flags) -> Binned:
    """``count`` bins from ``first`` on. Frames whose value is unknown, or in none of them, do not count."""
    steps = np.floor((values - first) / width)
    return Binned(tracking, np.where(kept & (steps >= 0) & (steps < count), steps, -1).astype(np.int64), (count,))


def within_speeds(tracking: Tracking, min_speed_cm_s: float, max_speed_cm_s: float | None) -> Flags:
    kept = tracking.tracked.copy()
    if min_speed_cm_s > 0:
        kept &= tracking.speed_cm_s >= min_speed_cm_s
    if max_speed_cm_s is not None:
        kept &= tracking.speed_cm_s <= max_speed_cm_s
    return kept


def ratio(numerator: Map, denominator: Map, defined: Flags | None = None) -> Map:
    """NaN where it is not defined, which by default is where the denominator is not positive."""
    quotient = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), np.nan)
    np.divide(numerator, denominator, out=quotient, where=denominator > 0 if defined is None else defined)
    return quotient


def tracking_of(recording: Recording) -> Tracking:
    if recording.tracking is None or not recording.tracking.support:
        raise CannotCompute("The position was never tracked in the time analysed")
    return recording.tracking


def length_unit(tracking: Tracking) -> str:
    return "cm" if tracking.scaled else "pixels"


def per_support(recording: Recording, build: Callable[[Tracking, Intervals], Built]) -> Callable[[Unit], Built]:
    """What ``build`` makes of the tracking while a unit was observed. Units observed throughout share one."""
    tracking, lock = tracking_of(recording), Lock()
    shared: list[Built] = []

    def of(unit: Unit) -> Built:
        if unit.support != recording.support:
            own = tracking.within(unit.support)
            if not own.support:
                raise CannotCompute("The position was never tracked while the unit was observed")
            return build(own, unit.support)
        with lock:
            if not shared:
                shared.append(build(tracking, unit.support))
        return shared[0]

    return of


def enough_spikes(binned: Binned, unit: Unit, min_spikes: int) -> Indices:
    """The frame of each spike that counts."""
    frames = binned.spike_frames(unit.times_s)
    if len(frames) < min_spikes:
        raise CannotCompute(f"Too few spikes in the time that counts: {len(frames)}, and min_spikes is {min_spikes}")
    return frames
