"""A whole simulated session: what was true, and what the electrodes and the camera made of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spikeloom.model.arrays import Floats, Integers
from spikeloom.simulate.animal import Animal, forage
from spikeloom.simulate.cells import (
    BorderCell,
    Cell,
    GridCell,
    HeadDirectionCell,
    PlaceCell,
    UntunedCell,
    spike_times,
    theta_wave,
)
from spikeloom.toolbox.circular import unit_vectors

LFP_RATE_HZ = 250.0
WAVEFORM_RATE_HZ = 48000.0
SAMPLES_BEFORE = 10
LED_BEARING_DEG = 30.0
_LED_SEPARATION_CM = 6.0
_UNSORTED_HZ = 1.0

DEMO_CELLS: Mapping[int, Sequence[Cell]] = {
    1: [
        PlaceCell(25, 70),
        PlaceCell(72, 30, sd_cm=12, peak_hz=22),
        PlaceCell(80, 82, sd_cm=7, peak_hz=10),
        UntunedCell(12),
    ],
    2: [GridCell(), GridCell(spacing_cm=55, orientation_deg=35, x_cm=30), BorderCell(), HeadDirectionCell(120)],
}


@dataclass(frozen=True)
class Tetrode:
    """Cluster 0 is unsorted, and cluster N is the tetrode's Nth cell. Waveforms are (spike, wire, sample), in volts."""

    times_s: Floats
    clusters: Integers
    waveforms_v: Floats


@dataclass(frozen=True)
class Session:
    """``leds_cm`` is (frame, LED, 2), as the camera saw it: noisy, and NaN where lost."""

    animal: Animal
    leds_cm: Floats
    tetrodes: dict[int, Tetrode]
    lfp_v: Floats


def simulate(cells: Mapping[int, Sequence[Cell]] = DEMO_CELLS, duration_s: float = 900.0, seed: int = 0) -> Session:
    """``cells`` are by tetrode."""
    rng = np.random.default_rng(seed)
    animal = forage(rng, duration_s)
    lfp_times_s = np.arange(round(animal.duration_s * LFP_RATE_HZ)) / LFP_RATE_HZ
    lfp_v = 200e-6 * theta_wave(lfp_times_s) + 40e-6 * rng.standard_normal(len(lfp_times_s))
    tetrodes = {number: _tetrode(its_cells, animal, rng) for number, its_cells in cells.items()}
    return Session(animal, _leds(animal, rng), tetrodes, lfp_v)


def _leds(animal: Animal, rng: np.random.Generator) -> Floats:
    head = np.column_stack([animal.x_cm, animal.y_cm])
    arm = unit_vectors(animal.heading_deg + LED_BEARING_DEG) * _LED_SEPARATION_CM / 2
    leds = np.stack([head + arm, head - arm], axis=1) + rng.normal(0, 0.15, (len(head), 2, 2))
    for hidden, per_frame, frames in (
        ([0, 1], 1 / 1500, 15),
        ([1], 1 / 300, 5),
    ):  # the cable hides both, or the small one
        for first in np.flatnonzero(rng.random(len(head)) < per_frame):
            leds[first : first + rng.geometric(1 / frames), hidden] = np.nan
    return leds


def _tetrode(cells: Sequence[Cell], animal: Animal, rng: np.random.Generator) -> Tetrode:
    trains = [spike_times(cell, animal, rng) for cell in (UntunedCell(_UNSORTED_HZ), *cells)]
    clusters = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    times_s = np.concatenate(trains)
    order = np.argsort(times_s)
    peaks_v = rng.uniform(40e-6, 170e-6, (len(trains), 4))
    peaks_v[0] = 35e-6
    lag_ms = (np.arange(50) - SAMPLES_BEFORE) / WAVEFORM_RATE_HZ * 1000
    shape = np.exp(-(((lag_ms - 0.05) / 0.09) ** 2)) - 0.35 * np.exp(-(((lag_ms - 0.4) / 0.2) ** 2))
    waveforms_v = peaks_v[clusters[order], :, None] * shape + rng.normal(0, 7e-6, (len(order), 4, 50))
    return Tetrode(times_s[order], clusters[order], waveforms_v)
