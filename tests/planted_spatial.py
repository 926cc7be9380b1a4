"""Animals and recordings for the tests of the spatial plugin."""

from functools import cache

import numpy as np

from spikeloom import RawTracking, Recording
from spikeloom.simulate.animal import drift, forage
from spikeloom.simulate.cells import spike_times

_CLEANED = {}


@cache
def forager(duration_s=900, seed=11, **options):
    return forage(np.random.default_rng(seed), duration_s, **options)


def _cleaned(animal, heading):
    if (key := (id(animal), heading)) not in _CLEANED:
        points = np.column_stack([animal.x_cm, animal.y_cm])
        raw = RawTracking(animal.times_s, points, heading_deg=animal.heading_deg % 360 if heading else None)
        _CLEANED[key] = animal, raw.clean()  # the animal is kept, so that no other takes its id
    return _CLEANED[key][1]


def recorded(animal, units, heading=True, seed=0, **unruly):
    """``units`` maps names to cells or to spike times. An animal's tracking is cleaned only once."""
    rng = np.random.default_rng(seed)
    trains = {
        name: spike_times(unit, animal, rng, **unruly) if hasattr(unit, "rate_hz") else unit
        for name, unit in units.items()
    }
    return Recording(units=trains, tracking=_cleaned(animal, heading))


def poisson(animal, rate_hz, seed=0):
    """Spikes at a rate that is given for each frame."""
    rng = np.random.default_rng(seed)
    times_s = np.repeat(animal.times_s, rng.poisson(rate_hz / 50))
    return np.sort(times_s + rng.uniform(-0.01, 0.01, len(times_s))).clip(0)


def unruly_trains(animal, count, seed=0):
    """Untuned trains that drift and fire in bursts."""
    rng, trains = np.random.default_rng(seed), {}
    for number in range(count):
        starts_s = poisson(animal, rng.uniform(0.5, 3) * drift(rng, animal, 0.7, 60), rng)
        times_s = np.repeat(starts_s, rng.geometric(0.4, len(starts_s)))
        trains[f"u{number}"] = np.sort(times_s + rng.uniform(0, 0.015, len(times_s)))
    return trains


def stations(counts, dwell_s=None):
    """An animal that sits in each 10 cm bin in turn, for 2 s or ``dwell_s``, and a unit with these counts there."""
    points, spikes, now = [], [], 0
    for (row, column), count in np.ndenumerate(counts):
        if (dwell := 2 if dwell_s is None else dwell_s[row][column]) > 0:
            points += [(10 * column + 5, 10 * row + 5)] * (50 * dwell)
            spikes += list(np.linspace(now + 0.2, now + dwell - 0.2, count))
            now += dwell
    raw = RawTracking((np.arange(len(points)) + 0.5) / 50, points)
    return Recording(units={"a": spikes}, tracking=raw.clean(position_smoothing_s=0, jump_speed_cm_s=1e6))
