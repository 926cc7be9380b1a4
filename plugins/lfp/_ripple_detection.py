"""Finds bursts in the ripple band, and tells those that are something else."""

from typing import NamedTuple

import numpy as np

from spikeloom import Context
from spikeloom.plugins.lfp._choice import Choice
from spikeloom.plugins.lfp._common import USABLE, Complexes, Floats
from spikeloom.plugins.lfp._ripple_params import ORDER, Params
from spikeloom.plugins.lfp._trace import load_trace, require_analytic
from spikeloom.toolbox import Flags, Integers, Stretches, Trace, flags_to_runs, runs_to_flags

_ABOVE = (1.2, 1.6)  # times the top of the ripple band: muscle has power there, and ripples have little
_THETA_HZ, _SLOW_HZ, _THETA_WINDOW_S = (5.0, 12.0), (1.0, 40.0), 3.0
_SD_PER_MAD = 1.4826
_BURST_EDGE_SD, _BURST_PEAK_SD = 2.0, 5.0


class Candidates(NamedTuple):
    """Stays above the edge threshold that reach the peak threshold, in samples."""

    trace: Trace
    stretches: Stretches
    analytic: Complexes
    scores: Floats
    firsts: Integers
    lasts: Integers
    cut: Flags

    @property
    def bounds_s(self) -> tuple[Floats, Floats]:
        starts_s = self.stretches.times_s(self.firsts) - 0.5 / self.trace.rate_hz
        return starts_s, starts_s + (self.lasts - self.firsts) / self.trace.rate_hz


def find_candidates(choice: Choice, params: Params, context: Context) -> Candidates:
    from scipy.ndimage import gaussian_filter1d

    trace = load_trace(choice, _ABOVE[1] * params.ripple_hz[1], params.min_clipped_s, context)
    band = require_analytic(trace, params.ripple_hz, ORDER)
    stretches, analytic = band.stretches, band.values
    scores = np.abs(analytic)
    if (width := params.envelope_sd_s * trace.rate_hz) > 0.1:
        for first, last in zip(stretches.firsts, stretches.lasts, strict=True):
            scores[first:last] = gaussian_filter1d(scores[first:last], width)
    usable = runs_to_flags(stretches.firsts, stretches.lasts, len(scores))
    envelope = scores[usable] if params.spread == "all" else _background(scores[usable])
    scores = (scores - envelope.mean()) / (envelope.std() or np.inf)
    firsts, lasts = flags_to_runs(usable & (scores > params.edge_sd))
    stretch = np.searchsorted(stretches.firsts, firsts, side="right") - 1
    opens = np.ones(len(firsts), bool)
    opens[1:] = (firsts[1:] - lasts[:-1] >= params.merge_s * trace.rate_hz) | (stretch[1:] != stretch[:-1])
    firsts, lasts, stretch = firsts[opens], lasts[np.roll(opens, -1)], stretch[opens]
    high = np.flatnonzero(scores >= params.peak_sd)
    kept = np.searchsorted(high, lasts) > np.searchsorted(high, firsts)
    cut = (firsts == stretches.firsts[stretch]) | (lasts == stretches.lasts[stretch])
    return Candidates(trace, stretches, analytic, scores, firsts[kept], lasts[kept], cut[kept])


def _background(envelope: Floats) -> Floats:
    """The envelope without its bursts, which are found by a spread that they cannot inflate: the median deviation."""
    median = np.median(envelope)
    sd = _SD_PER_MAD * np.median(np.abs(envelope - median))
    firsts, lasts = flags_to_runs(envelope > median + _BURST_EDGE_SD * sd)
    high = np.flatnonzero(envelope > median + _BURST_PEAK_SD * sd)
    bursts = np.searchsorted(high, lasts) > np.searchsorted(high, firsts)
    return envelope[~runs_to_flags(firsts[bursts], lasts[bursts], len(envelope))]


def is_broadband(found: Candidates, spans: list[slice], params: Params, context: Context) -> Flags:
    low, high = params.ripple_hz
    above_hz = (_ABOVE[0] * high, _ABOVE[1] * high)
    if params.max_broadband_ratio is None:
        return np.zeros(len(spans), bool)
    if above_hz[1] > USABLE * found.trace.rate_hz * (1 + 1e-6):
        context.warn(
            f"Bursts of muscle activity may pass for ripples: to tell them apart, the channel {found.trace.name} would "
            f"have to be sampled at {above_hz[1] / USABLE:g} Hz."
        )
        return np.zeros(len(spans), bool)
    above = found.trace.filtered(above_hz, ORDER)
    limit = params.max_broadband_ratio * (above_hz[1] - above_hz[0]) / (high - low)
    return np.array([np.sum(above[span] ** 2) > limit * np.sum(found.analytic[span].real ** 2) for span in spans], bool)


def is_in_theta(found: Candidates, peaks: Integers, asked: Flags) -> Flags:
    """Whether theta has most of the slow power in the seconds around those of the peaks that are asked about."""
    from scipy.signal import periodogram

    trace, reach = found.trace, round(_THETA_WINDOW_S * found.trace.rate_hz / 2)
    stretch = np.searchsorted(trace.stretches.firsts, peaks, side="right") - 1
    firsts = np.maximum(peaks - reach, trace.stretches.firsts[stretch])
    lasts = np.minimum(peaks + reach, trace.stretches.lasts[stretch])
    in_theta = np.zeros(len(peaks), bool)
    for index in np.flatnonzero(asked & (lasts - firsts >= reach)):
        hertz, power = periodogram(trace.steps[firsts[index] : lasts[index]], trace.rate_hz, ("tukey", 0.5))
        theta, slow = (power[(hertz >= low) & (hertz <= high)].sum() for low, high in (_THETA_HZ, _SLOW_HZ))
        in_theta[index] = theta > slow / 2
    return in_theta
