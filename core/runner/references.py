"""Stored results that the parameters of an analysis name, and the events that they stand for."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from spikeloom.errors import UsageError, listed, unknown
from spikeloom.model.events import Events
from spikeloom.model.params import shown
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result


def events_named(name: str, recording: Recording, referred: Mapping[str, Result]) -> Events:
    if name in recording.events:
        return recording.events[name]
    if name not in recording.epochs and (narrowed := re.fullmatch(r"(.+):([^:=]+)=(.*)", name)):
        return _having(events_named(narrowed[1], recording, referred), *narrowed.groups())
    if name == "trials" and recording.trials is not None:
        return Events(recording.trials.starts_s, recording.trials.columns)
    if name in recording.epochs:
        return Events(recording.epochs[name].starts_s)
    owner, _, part = name.partition("/")
    if owner not in referred:
        raise unknown("set of events", name, [*_own(recording), *recording.epochs], f" in {recording.name}")
    result = referred[owner]
    if not part and result.provenance.presentation.rows == "event" and "time_s" in result.table:
        return Events(result.table["time_s"].dropna().to_numpy(float))._within(recording.support)
    if not part and len(result.intervals) == 1:
        (part,) = result.intervals
    if part not in result.intervals:
        choices = listed(f"{owner}/{known}" for known in result.intervals)
        raise UsageError(f"Name one set of intervals of the result {owner!r} as the events. Available: {choices}.")
    return Events(result.intervals[part].starts_s)._within(recording.support)


def results_named(references: Sequence[str | None]) -> list[str]:
    """Without what follows the name of the result, as in RESULT/INTERVALS."""
    return [re.split("[/:]", reference)[0] for reference in references if reference]


def only_events(recording: Recording) -> str:
    if len(recording.events) == 1 or len(_own(recording)) == 1:
        return _own(recording)[0]
    raise UsageError(
        f"Choose the events of {recording.name} with --set events=NAME. Available: {listed(_own(recording))}. "
        "An epoch, or a stored result with intervals, will also do."
    )


def _own(recording: Recording) -> list[str]:
    return [*recording.events, *(["trials"] if recording.trials is not None else [])]


def _having(events: Events, name: str, column: str, wanted: str) -> Events:
    if column not in events.columns:
        raise unknown("column", column, events.columns, f" in the events {name!r}")
    values = events.columns[column]
    texts = np.array([shown(value) for value in values.tolist()], dtype=str)
    if len(texts) and wanted not in texts:
        raise unknown(column, wanted, np.unique(texts).tolist(), f" in the events {name!r}")
    kept = texts == wanted
    return Events(events.times_s[kept], {heading: cells[kept] for heading, cells in events.columns.items()})
