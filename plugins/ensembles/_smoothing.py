"""Spike trains as smooth traces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from spikeloom import CannotCompute, Intervals, Unit
from spikeloom.plugins.ensembles._arrays import Singles
from spikeloom.toolbox import Flags, Floats, compiled, spike_intervals

SHORTEST_SD = 16
_REACH_SD = 5.0
_EDGE_SD = 2.0
_SCALE_STEP = 5.0


def default_scale_s(units: Sequence[Unit]) -> float:
    """About one interval of a unit while it is active, so that a trace follows its rate and not its single spikes.

    That is the mean interval of a Poisson train whose lower quartile is that of all intervals. It is rounded to a
    power of 5, because groups depend on the scale, and like recordings should get the same one.
    """
    intervals_s = np.concatenate([[], *(spike_intervals(unit).values for unit in units)])
    if not (intervals_s > 0).any():
        raise CannotCompute("There are no intervals to take a time scale from. Set smoothing_sd_s")
    mean_s = np.quantile(intervals_s[intervals_s > 0], 0.25) / np.log(4 / 3)
    return float(f"{_SCALE_STEP ** round(np.log(mean_s) / np.log(_SCALE_STEP)):.12g}")


def step_s(sd_s: float, duration_s: float) -> float:
    """One sample per SD gives correlations to 1e-4, away from edges. Short recordings are mostly edge, and cheap."""
    return float(np.clip(duration_s / 1000, sd_s / 5, sd_s))


@dataclass(frozen=True)
class Traces:
    """Smoothed rates (unit, sample), each with mean 0 and length 1, and 0 where the unit was not observed.

    In ``level``, a unit's mean rate stands in for whatever lies beyond an edge. In ``fading`` the rate may instead fall
    off at the two ends of the recording, as in the published method. ``interior`` marks the samples that are far from
    any edge. A product of two traces over their ``overlap`` is their correlation while both were observed.
    """

    level: Singles
    fading: Singles
    interior: Flags
    overlap: Floats
    length_sd: float
    n_gaps: int

    @classmethod
    def of(cls, units: Sequence[Unit], support: Intervals, sd_s: float, fade_at_ends: bool) -> Self:
        times_s = _sample_times_s(support, step_s(sd_s, support.duration_s))
        level, fading = np.zeros((2, len(units), len(times_s)), np.float32)
        observed, interior = np.zeros((2, *level.shape), bool)
        inside = ndtr((support.stops_s[-1] - times_s) / sd_s) - ndtr((support.starts_s[0] - times_s) / sd_s)
        inside = inside if fade_at_ends else np.zeros_like(inside)
        for row, unit in enumerate(units):
            (rate_hz, covered), seen = np.zeros((2, len(times_s))), observed[row]
            pieces = zip(unit.support, unit.support.slices(times_s), unit.support.slices(unit.times_s), strict=True)
            for (start_s, stop_s), samples, spikes in pieces:
                here_s, seen[samples] = times_s[samples], True
                covered[samples] = ndtr((stop_s - here_s) / sd_s) - ndtr((start_s - here_s) / sd_s)
                rate_hz[samples] = _rate_hz(unit.times_s[spikes].copy(), here_s, sd_s)
            mean_hz = len(unit.times_s) / unit.support.duration_s
            level[row, seen] = _normalised((rate_hz - mean_hz * covered)[seen], mean_hz)
            fading[row, seen] = _normalised((rate_hz + mean_hz * (inside - covered))[seen], mean_hz)
            is_inner = covered > ndtr(_EDGE_SD)
            interior[row] = is_inner if is_inner.sum() >= seen.sum() / 4 else seen
        length_sd = support.duration_s / sd_s
        return cls(level, fading, interior, _overlap(fading, observed, length_sd), length_sd, len(support) - 1)

    def only(self, units: Flags) -> Self:
        level, fading, interior = self.level[units], self.fading[units], self.interior[units]
        return replace(self, level=level, fading=fading, interior=interior, overlap=self.overlap[np.ix_(units, units)])

    def shifted(self, shares: Floats) -> Singles:
        """Each trace's interior, moved round by a share of its length.

        The edges are left out because all trains are cut there at once, which no shifted ones would be.
        """
        moved = np.zeros_like(self.level)
        for row, share in enumerate(shares):
            trace = self.level[row][self.interior[row]]
            cut = int(share * len(trace))
            moved[row][self.interior[row]] = np.concatenate([trace[cut:], trace[:cut]])
        return moved

    def flipped(self, signs: Floats) -> Singles:
        """Each trace's interior in equal blocks of time, times its ``signs`` (unit, block).

        The first quarter of each block is left out, so that the blocks are nearly independent.
        """
        n_samples = self.level.shape[1]
        block, quarter = np.divmod(np.arange(n_samples) * 4 * signs.shape[1] // n_samples, 4)
        return np.asarray(signs.astype(np.float32)[:, block] * self.level * (self.interior & (quarter > 0)))


def similarity_of(traces: Singles, overlap: Floats | float = 1.0) -> Floats:
    """Correlations, with the negative ones and the diagonal set to 0."""
    weights = np.clip(traces @ traces.T / overlap, 0, 1, dtype=np.float64)
    np.fill_diagonal(weights, 0)
    return np.asarray(weights)


def _sample_times_s(support: Intervals, longest_step_s: float) -> Floats:
    """Evenly spaced as if the gaps were closed, so that a sample stands for the same time in every stretch."""
    elapsed_s = np.r_[0, np.cumsum(support.stops_s - support.starts_s)]
    n_samples = int(np.ceil(elapsed_s[-1] / longest_step_s))
    closed_s = (np.arange(n_samples) + 0.5) * elapsed_s[-1] / n_samples
    stretch = np.searchsorted(elapsed_s, closed_s, side="right") - 1
    return np.asarray(closed_s - elapsed_s[stretch] + support.starts_s[stretch])


def _overlap(traces: Singles, observed: Flags, length_sd: float) -> Floats:
    """Infinite for a pair that shares too little time to have a correlation."""
    if observed.all():
        return np.ones((len(traces), len(traces)))
    seen = observed.astype(np.float32)
    power, shared_sd = traces**2 @ seen.T, seen @ seen.T * length_sd / seen.shape[1]
    return np.where((shared_sd >= SHORTEST_SD) & (power * power.T > 0), np.sqrt(power * power.T), np.inf).astype(float)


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
