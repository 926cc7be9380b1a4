"""Spike trains as smooth traces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from spikeloom import CannotCompute, Intervals, Unit
from spikeloom.numerics import compiled
from spikeloom.plugins.ensembles._arrays import Flags, Floats, Singles

_REACH_SD = 5.0
_SCALE_STEP = 5.0


def default_scale_s(units: Sequence[Unit]) -> float:
    """About one interval of a unit while it is active, so that a trace follows its rate and not its single spikes.

    That is the mean interval of a Poisson train whose lower quartile is that of all intervals. It is rounded to a
    power of 5, because groups depend on the scale, and like recordings should get the same one.
    """
    pieces = [np.diff(unit.times_s[piece]) for unit in units for piece in unit.support.slices(unit.times_s)]
    intervals_s = np.concatenate([[], *pieces])
    if not (intervals_s > 0).any():
        raise CannotCompute("There are no intervals to take a time scale from. Set smoothing_sd_s")
    mean_s = np.quantile(intervals_s[intervals_s > 0], 0.25) / np.log(4 / 3)
    return float(f"{_SCALE_STEP ** round(np.log(mean_s) / np.log(_SCALE_STEP)):.12g}")


def step_s(sd_s: float, duration_s: float) -> float:
    """One sample per SD gives correlations to 1e-4, away from edges. Short recordings are mostly edge, and cheap."""
    return float(np.clip(duration_s / 1000, sd_s / 5, sd_s))


@dataclass(frozen=True)
class Traces:
    """Smoothed rates (unit, sample), each with mean 0 and length 1, and 0 where the unit was not ``observed``.

    In ``level``, a unit's mean rate stands in for whatever lies beyond an edge. In ``fading`` it does so at gaps only,
    and the rate falls off at the two ends of the recording, as in the published method.
    """

    level: Singles
    fading: Singles
    observed: Flags
    length_sd: float

    @classmethod
    def of(cls, units: Sequence[Unit], support: Intervals, sd_s: float) -> Self:
        step = step_s(sd_s, support.duration_s)
        # Evenly spaced as if the gaps were closed, so that a sample stands for the same time in every stretch.
        elapsed_s = np.r_[0, np.cumsum(support.stops_s - support.starts_s)]
        n_samples = int(np.ceil(elapsed_s[-1] / step))
        closed_s = (np.arange(n_samples) + 0.5) * elapsed_s[-1] / n_samples
        stretch = np.searchsorted(elapsed_s, closed_s, side="right") - 1
        times_s = closed_s - elapsed_s[stretch] + support.starts_s[stretch]
        level, fading = np.zeros((2, len(units), n_samples), np.float32)
        observed = np.zeros(level.shape, bool)
        inside = ndtr((support.stops_s[-1] - times_s) / sd_s) - ndtr((support.starts_s[0] - times_s) / sd_s)
        for row, unit in enumerate(units):
            excess_hz, mean_hz = np.zeros(n_samples), len(unit.times_s) / unit.support.duration_s
            pieces = zip(unit.support, unit.support.slices(times_s), unit.support.slices(unit.times_s), strict=True)
            for (start_s, stop_s), samples, spikes in pieces:
                here_s, observed[row, samples] = times_s[samples], True
                covered = ndtr((stop_s - here_s) / sd_s) - ndtr((start_s - here_s) / sd_s)
                excess_hz[samples] = _rate_hz(unit.times_s[spikes].copy(), here_s, sd_s) - mean_hz * covered
            seen = observed[row]
            level[row, seen] = _normalised(excess_hz[seen], mean_hz)
            fading[row, seen] = _normalised((excess_hz + mean_hz * inside)[seen], mean_hz)
        return cls(level, fading, observed, support.duration_s / sd_s)

    def only(self, units: Flags) -> Self:
        return replace(self, level=self.level[units], fading=self.fading[units], observed=self.observed[units])

    def shifted(self, rng: np.random.Generator) -> Singles:
        """Each level trace moved round its own observed time, by any amount."""
        moved = np.zeros_like(self.level)
        for row, (seen, share) in enumerate(zip(self.observed, rng.random(len(moved)), strict=True)):
            where = slice(None) if seen.all() else seen
            trace = self.level[row, where]
            cut = int(share * len(trace))
            moved[row, where] = np.concatenate([trace[cut:], trace[:cut]])
        return moved


def similarity_of(traces: Singles) -> Floats:
    """Correlations, with the negative ones and the diagonal set to 0."""
    weights = np.clip(traces @ traces.T, 0, 1, dtype=np.float64)
    np.fill_diagonal(weights, 0)
    return np.asarray(weights)


def _normalised(rate_hz: Floats, mean_hz: float) -> Floats:
    if len(rate_hz) < 2 or rate_hz.std() < 1e-5 * mean_hz:  # what is left of a flat trace is the kernel's cut-off
        return np.zeros_like(rate_hz)
    return np.asarray((rate_hz - rate_hz.mean()) / (rate_hz.std() * np.sqrt(len(rate_hz))))


@compiled
def _rate_hz(spikes_s: Floats, times_s: Floats, sd_s: float) -> Floats:
    rate_hz, first, last = np.zeros(len(times_s)), 0, 0
    for spike_s in spikes_s:
        while first < len(times_s) and times_s[first] < spike_s - _REACH_SD * sd_s:
            first += 1
        while last < len(times_s) and times_s[last] < spike_s + _REACH_SD * sd_s:
            last += 1
        for sample in range(first, last):
            lag = (times_s[sample] - spike_s) / sd_s
            rate_hz[sample] += np.exp(-0.5 * lag * lag) / (sd_s * np.sqrt(2 * np.pi))
    return rate_hz
