"""The ripples analysis."""

from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, Context, Field, Intervals, Recording, Result, SpikeloomError, UsageError
from spikeloom.plugins.lfp import _ripple_figures as figures
from spikeloom.plugins.lfp._choice import Choice, TooSlow, choose, ripple_rule
from spikeloom.plugins.lfp._common import NO_SCALE, USABLE, Band, Complexes, Floats, LfpParams
from spikeloom.plugins.lfp._trace import SOURCE_TABLE, load_trace, require_analytic, source_table
from spikeloom.plugins.lfp._windows import fitting, mean_and_sem, windows
from spikeloom.toolbox import Flags, Integers, Stretches, Trace, flags_to_runs, runs_to_flags

_ORDER = 3
_ABOVE = (1.2, 1.6)  # times the top of the ripple band: muscle has power there, and ripples have little
_SHOWN_S = 0.1
_N_EXAMPLES = 6


class Params(LfpParams):
    channel: str | None = Field(None, description="Name of the channel; by default, the one with the clearest ripples")
    ripple_hz: Band = Field((120.0, 250.0), description="The ripple band")
    envelope_sd_s: float = Field(
        0.004, ge=0, le=1, description="Standard deviation of the Gaussian that smooths the envelope"
    )
    peak_sd: float = Field(5.0, gt=0, description="A ripple's envelope peaks this many SDs above its mean")
    edge_sd: float = Field(2.0, ge=0, description="It starts and stops where the envelope crosses this many")
    merge_s: float = Field(0.01, ge=0, le=10, description="Crossings nearer than this belong to one ripple")
    ripple_duration_s: tuple[float, float] = Field((0.02, 0.3), description="Shortest and longest ripple")
    min_cycles: float = Field(1.5, ge=0, description="Fewest effective cycles; a click rings the filter for about one")
    max_broadband_ratio: float | None = Field(
        0.5, gt=0, description="Most power per hertz above the ripple band, relative to that within it"
    )
    max_speed_cm_s: float | None = Field(
        None, gt=0, description="Ripples are dropped where the animal is faster, or is not tracked"
    )
    noise_channel: str | None = Field(
        None, description="A channel without ripples; whatever is detected on it too is dropped as an artefact"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.edge_sd > self.peak_sd:
            raise ValueError("edge_sd must not be above peak_sd")
        if not 0 <= self.ripple_duration_s[0] < self.ripple_duration_s[1]:
            raise ValueError("ripple_duration_s must be two times, the shorter first")
        return self


def _methods(params: Params) -> str:
    still = f" Only those at speeds of up to {params.max_speed_cm_s:g} cm/s were kept." if params.max_speed_cm_s else ""
    narrow = (
        " Where the sampling rate allowed, those were dropped whose power per hertz just above the band exceeded "
        f"{params.max_broadband_ratio} times that within it."
    ) * (params.max_broadband_ratio is not None)
    clean = " Those that were also detected on a channel without ripples were dropped." if params.noise_channel else ""
    return (
        f"The LFP was band-passed at {params.ripple_hz[0]:g}-{params.ripple_hz[1]:g} Hz (Butterworth, order {_ORDER}, "
        f"forward and backward), and its Hilbert envelope smoothed with a Gaussian of "
        f"{params.envelope_sd_s * 1e3:g} ms. Ripples were stays of {params.ripple_duration_s[0] * 1e3:g}-"
        f"{params.ripple_duration_s[1] * 1e3:g} ms "
        f"above {params.edge_sd:g} SD from the envelope's mean that peaked above {params.peak_sd:g} SD "
        f"and held the energy of at least {params.min_cycles:g} cycles at their peak amplitude.{narrow}{still}{clean}"
    )


class _Candidates(NamedTuple):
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


@spikeloom.analysis(
    "ripples",
    version=1,
    needs=["lfp"],
    rows="event",
    columns={
        "time_s": "Time of the envelope's peak",
        "start_s": "Start of the ripple",
        "stop_s": "End of the ripple",
        "duration_s": "Its duration",
        "peak_sd": "Peak of the smoothed envelope, in standard deviations above its mean",
        "amplitude_v": "Peak of the unsmoothed envelope",
        "frequency_hz": "Mean frequency, weighted by power",
        "effective_cycles": "Cycles at the peak amplitude that would hold the ripple's energy",
    },
    tables={
        **SOURCE_TABLE,
        "detection": {
            "n_ripples": "Ripples that were kept",
            "searched_s": "Time in which a ripple could have been kept",
            "ripple_rate_hz": "Ripples over that time",
            "n_cut": "Candidates dropped because they reach a gap or a clipped stretch",
            "n_wrong_duration": "Of the rest, those too short or too long",
            "n_clicks": "Of the rest, those with under min_cycles",
            "n_broadband": "Of the rest, those over max_broadband_ratio",
            "n_moving": "Of the rest, those dropped by max_speed_cm_s",
            "n_noise": "Of the rest, those dropped by noise_channel",
        },
    },
    methods=_methods,
    order=55,
)
def ripples(recording: Recording, params: Params, context: Context) -> Result:
    """Brief bursts of power in the ripple band, stored as events and as intervals."""
    if params.max_speed_cm_s is not None and recording.tracking is None:
        raise UsageError(f"{recording.name} has no tracking, so max_speed_cm_s cannot apply. Leave it out.")
    choice = _channel(recording, params.channel, params)
    if choice.name == params.noise_channel:
        raise UsageError(f"The channel {choice.name} cannot be its own noise_channel. Name another with channel.")
    noise = None
    if params.noise_channel is not None:
        noise = Intervals(*_candidates(_channel(recording, params.noise_channel, params), params, context).bounds_s)
    found = _candidates(choice, params, context)
    trace, (starts_s, stops_s) = found.trace, found.bounds_s
    spans = [slice(first, last) for first, last in zip(found.firsts, found.lasts, strict=True)]
    peaks = np.array([span.start + np.argmax(found.scores[span]) for span in spans], np.int64)
    peaks_s, durations_s = found.stretches.times_s(peaks), (found.lasts - found.firsts) / trace.rate_hz
    amplitudes, hertz, cycles = np.reshape([_shape(found.analytic[span], trace.rate_hz) for span in spans], (-1, 3)).T

    moving, searched_s = np.zeros(len(peaks), bool), found.stretches.support.duration_s
    if params.max_speed_cm_s is not None and recording.tracking is not None:
        tracking = recording.tracking.within(found.stretches.support)
        still = np.r_[tracking.speed_cm_s <= params.max_speed_cm_s, False]
        moving, searched_s = ~still[tracking.frame_of(peaks_s)], tracking.durations_s[still[:-1]].sum()
    noise = noise or Intervals()
    faults = {
        "n_cut": found.cut,
        "n_wrong_duration": (durations_s < params.ripple_duration_s[0]) | (durations_s > params.ripple_duration_s[1]),
        "n_clicks": cycles < params.min_cycles,
        "n_broadband": _broadband(found, spans, params, context),
        "n_moving": moving,
        "n_noise": np.searchsorted(noise.starts_s, stops_s) > np.searchsorted(noise.stops_s, starts_s, side="right"),
    }
    kept, detection = np.ones(len(peaks), bool), {}
    for name, faulty in faults.items():
        detection[name] = int(np.sum(kept & faulty))
        kept &= ~faulty
    count = int(kept.sum())
    table = {
        "event": np.arange(count) + 1,
        "time_s": peaks_s[kept],
        "start_s": starts_s[kept],
        "stop_s": stops_s[kept],
        "duration_s": durations_s[kept],
        "peak_sd": found.scores[peaks[kept]],
        "amplitude_v": amplitudes[kept] * trace.volts_per_step,
        "frequency_hz": hertz[kept],
        "effective_cycles": cycles[kept],
        "reason": [NO_SCALE if np.isnan(trace.volts_per_step) else ""] * count,
    }
    rate = {"n_ripples": count, "searched_s": searched_s, "ripple_rate_hz": count / (searched_s or np.nan)}
    return Result(
        table,
        tables=source_table(choice, trace) | {"detection": [rate | detection]},
        intervals={"ripples": Intervals(starts_s[kept], stops_s[kept])},
        arrays=_waves(found, peaks[kept]),
    )


ripples.figure(title="Examples", size=(4.2, 4.0))(figures.examples)
ripples.figure(title="Average ripple", size=(4.2, 3.0))(figures.average)
ripples.figure(title="Ripples over time", size=(5.2, 3.0))(figures.over_time)
ripples.figure(title="Duration and frequency", size=(3.8, 3.0))(figures.duration_and_frequency)


def _channel(recording: Recording, name: str | None, params: Params) -> Choice:
    try:
        return choose(recording, name, params.ripple_hz[1], ripple_rule(params.ripple_hz))
    except TooSlow as refusal:
        # An empty result would read as a session without ripples.
        raise SpikeloomError(
            f"Ripples cannot be found in {recording.name}. {refusal.reason}. Convert the session with a faster "
            "signal, such as Axona's .egf, or lower ripple_hz."
        ) from None


def _candidates(choice: Choice, params: Params, context: Context) -> _Candidates:
    from scipy.ndimage import gaussian_filter1d

    trace = load_trace(choice, _ABOVE[1] * params.ripple_hz[1], params.min_clipped_s, context)
    band = require_analytic(trace, params.ripple_hz, _ORDER)
    stretches, analytic = band.stretches, band.values
    scores = np.abs(analytic)
    if (width := params.envelope_sd_s * trace.rate_hz) > 0.1:
        for first, last in zip(stretches.firsts, stretches.lasts, strict=True):
            scores[first:last] = gaussian_filter1d(scores[first:last], width)
    usable = runs_to_flags(stretches.firsts, stretches.lasts, len(scores))
    envelope = scores[usable]
    scores = (scores - envelope.mean()) / (envelope.std() or np.inf)
    firsts, lasts = flags_to_runs(usable & (scores > params.edge_sd))
    stretch = np.searchsorted(stretches.firsts, firsts, side="right") - 1
    opens = np.ones(len(firsts), bool)
    opens[1:] = (firsts[1:] - lasts[:-1] >= params.merge_s * trace.rate_hz) | (stretch[1:] != stretch[:-1])
    firsts, lasts, stretch = firsts[opens], lasts[np.roll(opens, -1)], stretch[opens]
    high = np.flatnonzero(scores >= params.peak_sd)
    kept = np.searchsorted(high, lasts) > np.searchsorted(high, firsts)
    cut = (firsts == stretches.firsts[stretch]) | (lasts == stretches.lasts[stretch])
    return _Candidates(trace, stretches, analytic, scores, firsts[kept], lasts[kept], cut[kept])


def _broadband(found: _Candidates, spans: list[slice], params: Params, context: Context) -> Flags:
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
    above = found.trace.filtered(above_hz, _ORDER)
    limit = params.max_broadband_ratio * (above_hz[1] - above_hz[0]) / (high - low)
    return np.array([np.sum(above[span] ** 2) > limit * np.sum(found.analytic[span].real ** 2) for span in spans], bool)


def _shape(analytic: Complexes, rate_hz: float) -> tuple[float, float, float]:
    """Amplitude, frequency and effective cycles."""
    envelope = np.abs(analytic)
    turns = float(np.angle(np.vdot(analytic[:-1], analytic[1:]))) / (2 * np.pi)
    return float(envelope.max()), turns * rate_hz, turns * float(np.sum((envelope / envelope.max()) ** 2))


def _waves(found: _Candidates, peaks: Integers) -> dict[str, Array]:
    """Aligned on the trough nearest to each peak, or the oscillation would average away."""
    trace, reach = found.trace, round(_SHOWN_S * found.trace.rate_hz)
    turns_rad = np.abs(np.angle(found.analytic[peaks + 1] * found.analytic[peaks].conj())).clip(min=0.1)
    troughs_s = found.stretches.times_s(peaks) - np.angle(-found.analytic[peaks]) / turns_rad / trace.rate_hz
    if not len(positions := fitting(trace, np.sort(troughs_s), reach, reach)):
        return {}
    by_size = positions[np.argsort(-found.scores[np.rint(positions).astype(np.int64)])]
    shown = by_size[np.unique(np.linspace(0, len(by_size) - 1, _N_EXAMPLES).round().astype(int))]
    lags: dict[str, Any] = {"lag_s": np.arange(-reach, reach + 1) / trace.rate_hz}
    scale, unit = trace.scale
    return {
        "average": Array(
            mean_and_sem(trace, positions, reach, reach)[0] * scale,
            lags,
            unit=unit,
            description="Mean LFP around the ripples' central troughs",
        ),
        "examples": Array(
            windows(trace, shown, reach, reach) * scale,
            {"time_s": trace.stretches.times_s(shown)} | lags,
            unit=unit,
            description="The LFP around a few ripples, from the largest to the smallest",
        ),
    }
