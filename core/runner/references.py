"""Stored results that the parameters of an analysis name, and the events that they stand for."""

from collections.abc import Mapping

from spikeloom.errors import UsageError, listed, unknown
from spikeloom.model.events import Events
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result


def events_named(name: str, recording: Recording, referred: Mapping[str, Result]) -> Events:
    if name in recording.events:
        return recording.events[name]
    if name == "trials" and recording.trials is not None:
        return Events(recording.trials.starts_s, recording.trials.columns)
    if name in recording.epochs:
        return Events(recording.epochs[name].starts_s)
    owner, _, part = name.partition("/")
    if owner not in referred:
        known = [*recording.events, *(["trials"] if recording.trials is not None else []), *recording.epochs]
        raise unknown("set of events", name, known, f" in {recording.name}")
    result = referred[owner]
    if not part and result.provenance.presentation.rows == "event" and "time_s" in result.table:
        return Events(result.table["time_s"].dropna().to_numpy(float))._within(recording.support)
    if not part and len(result.intervals) == 1:
        (part,) = result.intervals
    if part not in result.intervals:
        choices = listed(f"{owner}/{known}" for known in result.intervals)
        raise UsageError(f"Name one set of intervals of the result {owner!r} as the events. Available: {choices}.")
    return Events(result.intervals[part].starts_s)._within(recording.support)
