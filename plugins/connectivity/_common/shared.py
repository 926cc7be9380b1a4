"""How a unit's rate follows what units share: position, theta phase and the rate of the others."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spikeloom import Context, Recording, Tracking, Unit
from spikeloom.toolbox import Floats, Integers, TimeBins, phase_at

# A unit's log gain is kept as the nearest of these levels, so that an hour of it takes a third of a megabyte.
LOG_GAINS = np.arange(-64, 64) / 16
_STEP_S = 0.01
_THETA_HZ, _N_PHASES = (6.0, 12.0), 12
_PLACES_PER_SIDE = 16
_POPULATION_SD_S, _N_RATES = 0.03, 12
_PRIOR_SPIKES = 3.0  # pull the gain of a class that is seldom visited towards 1
_N_SWEEPS = 3
Levels = NDArray[np.uint8]


class SharedTerms:
    """Time is cut into steps, and each term sorts them into classes. Class 0 has those in which it is not known.

    ``population`` are the units whose summed rate is a term; there may be none. ``names`` are the terms in use.
    """

    def __init__(self, recording: Recording, population: Sequence[Unit], context: Context) -> None:
        self._steps = TimeBins(recording.support, _STEP_S)
        context.require_memory(len(self._steps) * (len(population) + 100 * context.jobs), "Use --epoch or --units.")
        times_s, classes = self._steps.starts_s + _STEP_S / 2, {}
        if recording.tracking is not None and recording.tracking.support:
            classes["position"] = _places(recording.tracking, times_s)
        for signal in recording.signals:
            if signal.kind == "lfp" and signal.channels and signal.segments and signal.rate_hz > 4 * _THETA_HZ[1]:
                # Any live channel will do, as each unit is given its own preferred phase.
                phases_deg = phase_at(signal, signal.channels[0].name, _THETA_HZ, times_s)
                if not np.isnan(phases_deg).all():
                    classes["theta phase"] = np.nan_to_num(1 + phases_deg * _N_PHASES / 360).astype(np.int64)
                    break
        self._classes = list(classes.values())
        self._total = self._counts(np.concatenate([unit.times_s for unit in population])) if population else None
        self.names = [*classes, *["population rate"] * bool(population)]

    def step_of(self, times_s: Floats) -> Integers:
        """An index into ``levels``."""
        return self._steps.index_of(times_s)

    def levels(self, unit: Unit) -> Levels:
        """The unit's index into LOG_GAINS in each step, and last a gain of 1 for times that lie in none.

        The gain is that of a Poisson model with a factor for each class, by iterative proportional fitting.
        """
        counts, terms = self._counts(unit.times_s), list(self._classes)
        if self._total is not None and len(counts):
            terms.append(_rates(self._total - counts))
        observed = self._steps.within(unit.support)
        expected, gain = observed * counts.sum() / max(observed.sum(), 1), np.ones(len(counts))
        factors = [np.ones(classes.max(initial=0) + 1) for classes in terms]
        for _ in range(_N_SWEEPS):
            for classes, own in zip(terms, factors, strict=True):
                gain /= own[classes]
                fired, predicted = (np.bincount(classes, part, len(own)) for part in (counts, expected * gain))
                own[:] = (fired + _PRIOR_SPIKES) / (predicted + _PRIOR_SPIKES)
                gain *= own[classes]
        nearest = np.rint((np.log(np.r_[gain, 1]) - LOG_GAINS[0]) / (LOG_GAINS[1] - LOG_GAINS[0]))
        return np.asarray(nearest.clip(0, len(LOG_GAINS) - 1), np.uint8)

    def _counts(self, times_s: Floats) -> Floats:
        return np.bincount(self.step_of(times_s) + 1, minlength=len(self._steps) + 1)[1:].astype(np.float64)


def _places(tracking: Tracking, times_s: Floats) -> Integers:
    left, right, bottom, top = tracking.bounds_cm
    side_cm = max(right - left, top - bottom, 1e-9) / _PLACES_PER_SIDE
    frames = tracking.frame_of(times_s)
    column, row = (
        np.nan_to_num((values_cm[frames] - first_cm) / side_cm).clip(0, _PLACES_PER_SIDE - 1).astype(np.int64)
        for values_cm, first_cm in ((tracking.x_cm, left), (tracking.y_cm, bottom))
    )
    return np.where(frames >= 0, 1 + row * _PLACES_PER_SIDE + column, 0)


def _rates(counts: Floats) -> Integers:
    from scipy.ndimage import gaussian_filter1d

    smoothed = gaussian_filter1d(counts, _POPULATION_SD_S / _STEP_S)
    return np.searchsorted(np.quantile(smoothed, np.arange(1, _N_RATES) / _N_RATES), smoothed)
