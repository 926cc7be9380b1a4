"""Tracking frames sorted into bins, of place or of anything else."""

from collections.abc import Callable
from functools import cached_property
from threading import Lock
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from spikeloom import CannotCompute, Intervals, Recording, Tracking, Unit
from spikeloom.toolbox import Flags, SampleBins

Map = NDArray[np.float64]
Indices = NDArray[np.int64]
Built = TypeVar("Built")


class Binned(SampleBins):
    """Bins of frames, with the rest of the tracking at hand."""

    def __init__(self, tracking: Tracking, labels: Indices, shape: tuple[int, ...]) -> None:
        super().__init__(tracking.position, labels, shape)
        self.tracking = tracking

    @cached_property
    def elapsed_s(self) -> Map:
        """At the middle of each frame, the time that has counted so far."""
        durations_s = self.series.durations_s * self.counted
        return np.cumsum(durations_s) - durations_s / 2

    def halves(self) -> tuple["Binned", "Binned"]:
        early = self.elapsed_s < self.occupancy_s.sum() / 2
        return self.only(early), self.only(~early)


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


def enough_spikes(binned: SampleBins, unit: Unit, min_spikes: int) -> Indices:
    """The frame of each spike that counts."""
    frames = binned.samples_of(unit.times_s)
    if len(frames) < min_spikes:
        raise CannotCompute(f"Too few spikes in the time that counts: {len(frames)}, and min_spikes is {min_spikes}")
    return frames
