"""The events that a selector stands for."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom.errors import SpikeloomError, UsageError, listed
from spikeloom.model.arrays import Flags
from spikeloom.model.events import Events
from spikeloom.model.result import Result
from spikeloom.model.selectors.conditions import NoMatch, subject_of
from spikeloom.model.selectors.grammar import Term, every_row, parse
from spikeloom.model.selectors.series import Results, not_found
from spikeloom.model.selectors.time import common_time, own_time_names, time_term

if TYPE_CHECKING:
    from spikeloom.model.recording import Recording


def select_events(text: str, recording: "Recording", results: Results) -> Events:
    """Within the recording's valid time. The first term of a clause gives events, and the others their time."""
    if text in recording.events:
        return recording.events[text]
    if (given := listed_times(text)) is not None:
        return given._within(recording._marked_time)
    sources: dict[str, Events] = {}
    kept: dict[str, Flags] = {}
    for first, *others in parse(text, partial(_term, recording, results)):
        sources[first.name], met = first.value, first.kept
        if limits := [other for other in others if other is not first]:
            met = met & common_time(limits).contains(first.value.times_s)
        kept[first.name] = met | kept.get(first.name, False)
    if not sources or (any(map(len, sources.values())) and not any(map(np.any, kept.values()))):
        raise UsageError(f"The selector {text!r} matches none of the events of {recording.name}. Check its values.")
    shared = [name for name in next(iter(sources.values())).columns if all(name in s.columns for s in sources.values())]
    return Events(
        np.concatenate([events.times_s[kept[name]] for name, events in sources.items()]),
        {
            column: np.concatenate([events.columns[column][kept[name]] for name, events in sources.items()])
            for column in shared
        },
    )._within(recording._marked_time)


def listed_times(text: str) -> Events | None:
    """The events of a selector such as [1.5, 3], or None for any other."""
    if not (text.startswith("[") and text.endswith("]")):
        return None
    try:
        return Events([float(word) for word in text[1:-1].replace(",", " ").split()])
    except (ValueError, SpikeloomError):
        raise UsageError(f"Event times must be finite numbers of seconds, as in [1.5, 3], not {text[:60]}.") from None


def only_events(recording: "Recording") -> str:
    own = [*recording.events, *(["trials"] if recording.trials is not None else [])]
    if len(recording.events) == 1 or len(own) == 1:
        return own[0]
    raise UsageError(
        f"Choose the events of {recording.name} with --set events=NAME. Available: {listed(own)}. "
        "An epoch, or a stored result with intervals, will also do."
    )


def _term(recording: "Recording", results: Results, text: str, is_first: bool, whole: bool) -> Term[Any]:
    if not is_first:
        return time_term(recording, results, text, is_first, whole)
    if text in recording.events:
        events = recording.events[text]
    elif text == "trials" and recording.trials is not None:
        events = Events(recording.trials.starts_s, recording.trials.columns)
    elif text in recording.interval_tables:
        events = Events(recording.interval_tables[text].starts_s, recording.interval_tables[text].columns)
    elif text not in recording.epochs and text in results and _has_event_rows(results[text]):
        events = _rows_as_events(results[text])
    else:
        try:
            spans = time_term(recording, results, text, is_first, whole)
        except NoMatch:
            if subject_of(text) is not None or text.partition("/")[0] in results:
                raise
            known, hint = [*recording.events, *own_time_names(recording)], "Times go as [1.5, 3]."
            raise NoMatch(lambda: not_found("set of events", text, known, recording, hint)) from None
        text, events = spans.name, Events(spans.value.starts_s, spans.columns)
    return every_row(text, events, len(events), events.columns)


def _has_event_rows(result: Result) -> bool:
    return result.provenance.presentation.rows == "event" and "time_s" in result._columns[""]


def _rows_as_events(result: Result) -> Events:
    columns = {name: column.values for name, column in result._columns[""].items()}
    times_s = columns.pop("time_s").astype(float)
    known = ~np.isnan(times_s)
    return Events(times_s[known], {name: values[known] for name, values in columns.items()})
