"""When a trial ended."""

import numpy as np

import spikeloom
from spikeloom.formats.axona._events import Events
from spikeloom.formats.axona._header import Header
from spikeloom.formats.axona._tetrode import Tetrode

# The streams of a sound trial end within this of each other.
_SLACK_S = 2.0


def end_of_trial(
    headers: list[Header],
    ends_s: dict[str, float],
    tetrodes: list[Tetrode],
    events: Events,
    context: spikeloom.ReadContext,
) -> float:
    """From the data where they tell, because a header's duration includes padding and can be plain wrong."""
    stated_s = next((value for header in headers if 0 < (value := header.number("duration") or 0) < 1e6), None)
    # A file that outlasts a duration which the other files bear out is not allowed to stretch the trial.
    all_ends_s = [*ends_s.values(), *(tetrode.times_s.max(initial=0) for tetrode in tetrodes)]
    if stated_s and any(abs(own_end_s - stated_s) <= _SLACK_S for own_end_s in all_ends_s):
        overlong = {name: own_end_s for name, own_end_s in ends_s.items() if own_end_s > stated_s + _SLACK_S}
        ends_s = {name: own_end_s for name, own_end_s in ends_s.items() if name not in overlong}
        for name, own_end_s in overlong.items():
            context.warn(
                f"The .{name} file lasts {own_end_s:g} s, but the trial only {stated_s:g} s. "
                "Analyses leave the rest out; check that it belongs to this trial."
            )
    continuous_s = max(ends_s.values(), default=0.0)
    end_s = continuous_s or stated_s or 0.0
    for tetrode in tetrodes:
        times_s = tetrode.times_s
        if stated_s and tetrode.records.complete and (late := times_s > max(stated_s, continuous_s) + _SLACK_S).any():
            context.warn(
                f"{tetrode.path.name} has {late.sum()} spikes after the end of the trial, which analyses leave out."
            )
            times_s = times_s[~late]
        if len(times_s):
            end_s = max(end_s, float(times_s.max()) + 1 / tetrode.timebase_hz)
    events_s = np.concatenate([[], *(kind.times_s for kind in events.values())])
    end_s = end_s or float(events_s.max(initial=0)) + 1.0  # nothing but events, or zeros
    if n_late := int(np.sum(events_s > end_s + _SLACK_S)):
        context.warn(f"{n_late} events lie after the end of the trial, and analyses leave them out.")
    if stated_s and abs(stated_s - end_s) > _SLACK_S:
        context.warn(f"The headers give a duration of {stated_s:g} s, but the data last {end_s:g} s. The data decide.")
    for name, own_end_s in ends_s.items():
        if own_end_s < end_s - _SLACK_S:
            context.warn(f"The .{name} file has data for only {own_end_s:g} s of the trial's {end_s:g} s.")
    context.note(f"The valid time ends at {end_s:g} s; any padding after that is kept but not analysed.")
    return end_s
