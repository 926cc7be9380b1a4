"""Cells with planted tuning."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.simulate.animal import Animal, drift
from spikeloom.toolbox.circular import unit_vectors

THETA_HZ = 8.0
_STEP_S = 0.004
_REFRACTORY_S = 0.002
_BURST_INTERVAL_S = 0.005


class Cell(Protocol):
    def rate_hz(self, animal: Animal) -> Floats: ...


@dataclass(frozen=True)
class PlaceCell:
    x_cm: float
    y_cm: float
    sd_cm: float = 9.0
    peak_hz: float = 15.0
    floor_hz: float = 0.1

    def rate_hz(self, animal: Animal) -> Floats:
        squared_cm2 = (animal.x_cm - self.x_cm) ** 2 + (animal.y_cm - self.y_cm) ** 2
        return self.floor_hz + (self.peak_hz - self.floor_hz) * np.exp(-squared_cm2 / (2 * self.sd_cm**2))


@dataclass(frozen=True)
class GridCell:
    """One field is at (``x_cm``, ``y_cm``), and the next is ``spacing_cm`` away towards ``orientation_deg``."""

    spacing_cm: float = 40.0
    orientation_deg: float = 10.0
    x_cm: float = 50.0
    y_cm: float = 50.0
    peak_hz: float = 18.0

    def rate_hz(self, animal: Animal) -> Floats:
        waves = (
            unit_vectors(self.orientation_deg + np.array([30, 90, 150])) * 4 * np.pi / (np.sqrt(3) * self.spacing_cm)
        )
        offsets = np.column_stack([animal.x_cm - self.x_cm, animal.y_cm - self.y_cm])
        return np.asarray(self.peak_hz * ((np.cos(offsets @ waves.T).sum(axis=1) + 1.5) / 4.5) ** 3)


@dataclass(frozen=True)
class HeadDirectionCell:
    preferred_deg: float
    concentration: float = 5.0
    peak_hz: float = 20.0

    def rate_hz(self, animal: Animal) -> Floats:
        alignment = np.cos(np.radians(animal.heading_deg - self.preferred_deg))
        return np.asarray(self.peak_hz * np.exp(self.concentration * (alignment - 1)))


@dataclass(frozen=True)
class BorderCell:
    """It fires along the wall that lies in the direction ``wall_deg`` (0, 90, 180 or 270) from the centre."""

    wall_deg: float = 180.0
    sd_cm: float = 8.0
    peak_hz: float = 12.0

    def rate_hz(self, animal: Animal) -> Floats:
        half = animal.box_cm / 2
        distance_cm = half - np.column_stack([animal.x_cm - half, animal.y_cm - half]) @ unit_vectors(self.wall_deg)
        return self.peak_hz * np.exp(-(distance_cm**2) / (2 * self.sd_cm**2))


@dataclass(frozen=True)
class GradientCell:
    """Its rate rises from the walls of the box inwards as a Gompertz curve, most steeply at ``deflection_cm``."""

    deflection_cm: float = 15.0
    growth_per_cm: float = 0.15
    peak_hz: float = 12.0

    def rate_hz(self, animal: Animal) -> Floats:
        half = animal.box_cm / 2
        distance_cm = half - np.maximum(np.abs(animal.x_cm - half), np.abs(animal.y_cm - half))
        return np.asarray(self.peak_hz * np.exp(-np.exp(-self.growth_per_cm * (distance_cm - self.deflection_cm))))


@dataclass(frozen=True)
class SpeedCell:
    slope_hz_per_cm_s: float = 0.4
    resting_hz: float = 3.0

    def rate_hz(self, animal: Animal) -> Floats:
        return np.asarray(self.resting_hz + self.slope_hz_per_cm_s * np.hypot(*animal.velocity_cm_s))


@dataclass(frozen=True)
class SumOfCells:
    """Such as one cell with several fields."""

    cells: tuple[Cell, ...]

    def rate_hz(self, animal: Animal) -> Floats:
        return np.asarray(np.sum([cell.rate_hz(animal) for cell in self.cells], axis=0))


@dataclass(frozen=True)
class UntunedCell:
    mean_hz: float = 5.0

    def rate_hz(self, animal: Animal) -> Floats:
        return np.full(len(animal.times_s), self.mean_hz)


def spike_times(
    cell: Cell,
    animal: Animal,
    rng: np.random.Generator,
    theta_depth: float = 0.5,
    *,
    spikes_per_burst: float = 1.0,
    drift_log_sd: float = 0.0,
    drift_s: float = 100.0,
) -> Floats:
    """Poisson spikes with a refractory period, most likely at the trough of ``theta_wave``.

    They can come in bursts of a geometric number of spikes, at the same mean rate. The rate can drift, by a factor
    whose logarithm has this SD and time constant.
    """
    starts_s = np.arange(round(animal.duration_s / _STEP_S), dtype=np.float64) * _STEP_S
    middles_s = starts_s + _STEP_S / 2
    rate_hz = cell.rate_hz(animal.at(middles_s)) * (1 - theta_depth * theta_wave(middles_s))
    if drift_log_sd:
        rate_hz = rate_hz * np.interp(middles_s, animal.times_s, drift(rng, animal, drift_log_sd, drift_s))
    times_s = np.repeat(starts_s, rng.poisson(rate_hz.clip(min=0) * _STEP_S / spikes_per_burst))
    times_s = np.sort(times_s + rng.uniform(0, _STEP_S, len(times_s)))
    if spikes_per_burst > 1:
        sizes = rng.geometric(1 / spikes_per_burst, len(times_s))
        places = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        times_s = np.sort(np.repeat(times_s, sizes) + places * _BURST_INTERVAL_S)
        times_s = times_s[times_s < animal.duration_s]
    return times_s[np.diff(times_s, prepend=-np.inf) > _REFRACTORY_S]


def theta_wave(times_s: Floats) -> Floats:
    return np.cos(2 * np.pi * THETA_HZ * times_s)
