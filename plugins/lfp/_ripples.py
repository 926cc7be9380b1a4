"""The ripples analysis."""

from typing import Any

import numpy as np

import spikeloom
from spikeloom import Array, Context, Intervals, Recording, Result, SpikeloomError, UsageError
from spikeloom.plugins.lfp import _ripple_figures as figures
from spikeloom.plugins.lfp._choice import Choice, TooSlow, choose, ripple_rule
from spikeloom.plugins.lfp._common import NO_SCALE, Complexes
from spikeloom.plugins.lfp._ripple_detection import Candidates, find_candidates, is_broadband, is_in_theta
from spikeloom.plugins.lfp._ripple_params import Params, methods
from spikeloom.plugins.lfp._trace import SOURCE_TABLE, source_table
from spikeloom.plugins.lfp._windows import fitting, mean_and_sem, windows
from spikeloom.toolbox import Integers

_SHOWN_S = 0.1
_N_EXAMPLES = 6


@spikeloom.analysis(
    "ripples",
    version=2,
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
            "n_in_theta": "Of the rest, those during theta that are under theta_peak_sd",
            "n_moving": "Of the rest, those dropped by max_speed_cm_s",
            "n_noise": "Of the rest, those dropped by noise_channel",
        },
    },
    methods=methods,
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
        noise = Intervals(*find_candidates(_channel(recording, params.noise_channel, params), params, context).bounds_s)
    found = find_candidates(choice, params, context)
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
        "n_broadband": is_broadband(found, spans, params, context),
        "n_in_theta": is_in_theta(found, peaks, found.scores[peaks] < params.theta_peak_sd),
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


def _shape(analytic: Complexes, rate_hz: float) -> tuple[float, float, float]:
    """Amplitude, frequency and effective cycles."""
    envelope = np.abs(analytic)
    turns = float(np.angle(np.vdot(analytic[:-1], analytic[1:]))) / (2 * np.pi)
    return float(envelope.max()), turns * rate_hz, turns * float(np.sum((envelope / envelope.max()) ** 2))


def _waves(found: Candidates, peaks: Integers) -> dict[str, Array]:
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
