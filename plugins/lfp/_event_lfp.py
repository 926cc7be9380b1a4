"""The event-lfp analysis."""

from math import ceil
from typing import Any

import numpy as np

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result
from spikeloom.plugins.lfp import _window_figures as figures
from spikeloom.plugins.lfp._choice import Choice, choose, named
from spikeloom.plugins.lfp._common import NO_SCALE, USABLE, Band, Floats, LfpParams
from spikeloom.plugins.lfp._trace import SOURCE_TABLE, load_trace, source_table
from spikeloom.plugins.lfp._windows import Wavelets, fitting, interrupted, mean_and_sem
from spikeloom.toolbox import Trace

_N_LAGS = 100
_OVERSAMPLING = 1.6


class Params(LfpParams):
    channel: str | None = Field(
        None, description="Name of the channel; by default that of the ripples, or the one with the clearest theta"
    )
    events: str | None = Field(
        None, description="Events, trials, an epoch or a stored result such as ripples; by default the only events"
    )
    before_s: float = Field(0.5, gt=0, le=1e4, description="Time before each event; its first half is the baseline")
    after_s: float = Field(0.5, gt=0, le=1e4, description="Time after each event")
    frequencies_hz: Band = Field(
        (4.0, 250.0), description="Lowest and highest frequency; it ends sooner if the sampling rate demands"
    )
    n_frequencies: int = Field(40, ge=2, le=500, description="Frequencies, evenly spaced on a logarithmic scale")
    n_cycles: float = Field(5.0, ge=2, le=100, description="Cycles in the window of each frequency")


@spikeloom.analysis(
    "event-lfp",
    version=2,
    title="LFP around events",
    needs=["lfp"],
    refers=lambda params: [params.events],
    rows="channel",
    columns={
        "events": "Name of the events",
        "n_events": "Events whose window is unclipped, and has no gap of over a second",
        "peak_v": "Largest departure of the average from its baseline, from the event on, with its sign",
        "peak_s": "Time of that departure",
        "n_spectral_events": "Those without any gap, and with room for the longest wavelet on both sides",
        "change_db": "Largest change of power from the baseline, from the event on, with its sign",
        "change_hz": "Frequency of that change",
        "change_s": "Time of that change",
    },
    tables=SOURCE_TABLE,
    methods=lambda params: (
        f"The LFP was averaged from {params.before_s:g} s before to {params.after_s:g} s after each event whose window "
        "was unclipped and had no gap of over a second, from the samples that it had. "
        f"Power and phase coherence across events came from Hann-tapered wavelets of "
        f"{params.n_cycles:g} cycles. The baseline was the first {params.before_s / 2:g} s of the window."
    ),
    order=54,
)
def event_lfp(recording: Recording, params: Params, context: Context) -> Result:
    """The average LFP around events, and how its power and phase respond at each frequency."""
    name = context.events_name(params.events)
    events_s, (low, high) = context.events(name).times_s, params.frequencies_hz
    if len(events_s) > 1 and (spacing_s := np.median(np.diff(events_s))) < max(params.before_s, params.after_s):
        context.warn(
            f"The events {name} typically come {spacing_s:.3g} s apart, so each window holds the responses to others. "
            "Shorten before_s and after_s."
        )
    choice = _channel(recording, name, params, context)
    row: dict[str, Any] = {"channel": choice.name, "events": name}
    try:
        trace = load_trace(choice, _OVERSAMPLING * high, params.min_clipped_s, context)
    except CannotCompute as refusal:
        return Result([row | {"reason": refusal.reason}])
    before, after = (ceil(side_s * trace.rate_hz - 1e-9) for side_s in (params.before_s, params.after_s))
    positions = fitting(trace, events_s, before, after)
    interrupted_s = interrupted(trace, choice.signal.support, events_s, before, after)
    row["n_events"] = len(positions) + len(interrupted_s)
    if not row["n_events"]:
        reason = f"None of {len(events_s)} events has its whole window in an unbroken, unclipped stretch"
        return Result([row | {"reason": reason}], tables=source_table(choice, trace))

    mean, sem = mean_and_sem(trace, positions, before, after, interrupted_s)
    if np.isnan(mean[: before // 2 + 1]).all() or np.isnan(mean[before:]).all():
        reason = "The baseline, or the time after the events, was never observed"
        return Result([row | {"reason": reason}], tables=source_table(choice, trace))
    mean -= np.nanmean(mean[: before // 2 + 1])
    peak, (scale, unit) = int(np.nanargmax(np.abs(mean[before:]))), trace.scale
    row |= {"peak_v": mean[before + peak] * trace.volts_per_step, "peak_s": peak / trace.rate_hz}
    per_sample = {"lag_s": np.arange(-before, after + 1) / trace.rate_hz}
    arrays = {
        "average": Array(mean * scale, per_sample, unit=unit, description="Event-triggered average, less its baseline"),
        "average_sem": Array(sem * scale, per_sample, unit=unit, description="Its standard error, over the events"),
    }
    hertz = np.geomspace(low, min(high, USABLE * trace.rate_hz), params.n_frequencies)
    spectral, maps = _time_frequency(trace, events_s, hertz, before, after, params.n_cycles, context)
    gaps = [NO_SCALE] if np.isnan(trace.volts_per_step) else []
    gaps += (
        []
        if maps
        else [
            "No spectra: no event has room, without a gap, for the longest wavelet; raise the lowest of frequencies_hz"
        ]
    )
    return Result(
        [row | spectral | {"reason": ". ".join(gaps)}], tables=source_table(choice, trace), arrays=arrays | maps
    )


event_lfp.figure(title="Event-triggered average", size=(4.2, 3.2))(figures.event_triggered_average)
event_lfp.figure(title="Change of power", size=(4.6, 3.2))(figures.change_of_power)
event_lfp.figure(title="Phase coherence across events", size=(4.6, 3.2))(figures.phase_coherence)


def _channel(recording: Recording, events: str, params: Params, context: Context) -> Choice:
    stored = context.stored_result(events)
    if params.channel is None and stored and stored.provenance.analysis == "ripples" and len(stored.table):
        found_on = named(recording, stored.tables["source"]["channel"][0])
        return found_on._replace(chosen_by="the channel on which the ripples were found")
    low, high = params.frequencies_hz
    return choose(recording, params.channel, min(2 * low, high))


def _time_frequency(
    trace: Trace, events_s: Floats, hertz: Floats, before: int, after: int, n_cycles: float, context: Context
) -> tuple[dict[str, Any], dict[str, Array]]:
    reach = int(n_cycles / hertz[0] * trace.rate_hz / 2)
    positions = fitting(trace, events_s, before + reach, after + reach)
    if not len(positions):
        return {"n_spectral_events": 0}, {}
    context.require_memory(160 * reach * len(hertz), "Raise the lowest of frequencies_hz.")
    step = max(1, (before + after) // _N_LAGS)
    lags = step * np.arange(-(before // step), after // step + 1)
    means = Wavelets(trace.rate_hz, hertz, n_cycles / hertz).means(trace, positions, lags)
    power = means[1].real.clip(min=np.finfo(np.float32).tiny) / 2
    change_db = 10 * np.log10(power / power[lags <= lags[0] / 2].mean(axis=0))
    lag, frequency = np.unravel_index(np.argmax(np.where(lags[:, None] >= 0, np.abs(change_db), -1)), power.shape)
    row = {
        "n_spectral_events": len(positions),
        "change_db": change_db[lag, frequency],
        "change_hz": hertz[frequency],
        "change_s": lags[lag] / trace.rate_hz,
    }
    axes, (scale, unit) = {"lag_s": lags / trace.rate_hz, "frequency_hz": hertz}, trace.scale
    return row, {
        "power": Array(power * scale**2, axes, unit=f"{unit}²", description="Mean power around the events"),
        "power_db": Array(change_db, axes, unit="dB", description="That power relative to the baseline"),
        "phase_coherence": Array(np.abs(means[2]), axes, unit="", description="Resultant length of the events' phases"),
    }
