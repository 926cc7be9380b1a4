"""Checks a recording's valid time against the evidence of its spikes, tracking and signals."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil, floor

import numpy as np

from spikeloom.errors import listed
from spikeloom.model.arrays import Flags, Floats
from spikeloom.model.intervals import Intervals
from spikeloom.model.params import spans_text
from spikeloom.model.recording import Observed, Recording
from spikeloom.model.silences import SHORTEST_PAUSE_S, SHORTEST_SILENCE_S, PooledSpikes, never_pause
from spikeloom.model.spans import reaching_marks, span_of
from spikeloom.model.tracking import RawTracking

# Every warning about the valid time names it.
VALID_TIME_OPTION = "--set valid_times_s="
# More silences than this may be the tissue's own rhythm, as in a retina or a culture.
_MOST_PAUSES = 20
# A tracker that writes no row for a lost frame leaves holes shorter than this.
_LONGEST_LOSS_S = 60.0
_LEAST_MISSED_SPIKES = 10
_STRETCHED = "Nothing was recorded, at the edge of the session, from"
_PAUSED = "Everything that was recorded pauses from"
_RUNS_ON = "The tracking or a signal goes on while all units are silent, from"


def with_support(recording: Recording, support: Intervals) -> Recording:
    """The units and groups that were observed throughout follow the new valid time."""
    if (old := recording.support) == support:
        return recording

    def followed(parts: tuple[Observed, ...]) -> tuple[Observed, ...]:
        return tuple(replace(part, support=support) if part.support == old else part for part in parts)

    return recording._with(
        support=lambda: support, units=lambda: followed(recording.units), groups=lambda: followed(recording.groups)
    )


def marks_of(recording: Recording) -> list[Intervals]:
    """Epochs, trials, and the span of each kind of event."""
    trials = [recording.trials.intervals] if recording.trials else []
    events = [span_of([kind.times_s], [], None) for kind in recording.events.values()]
    return [*recording.epochs.values(), *trials, *events]


def checked_valid_time(recording: Recording, *, repair: bool) -> tuple[Intervals, list[str]]:
    """The valid time and the warnings about it. With ``repair`` it loses what was clearly not recorded."""
    support, grouped = recording.support, {group.name for group in recording.groups if len(group.times_s)}
    trains = [group.times_s for group in recording.groups]
    trains += [unit.times_s for unit in recording.units if unit.cluster is None or unit.group not in grouped]
    if not support or never_pause(trains, support.starts_s[0], support.stops_s[-1]):
        return support, []
    evidence = _Evidence(recording, trains)
    # Where the files say that no unit was observed, there is nothing to tell.
    observed = _union(part.support for part in recording.units or recording.groups) or support
    unobserved = span_of([], [support], None).subtract(support.intersect(observed))
    warnings, valid = [], support
    for spans, is_clear, finding in evidence.findings():
        explained = _overlap(spans, unobserved)
        rest = _chosen(spans, explained).subtract(unobserved).drop(shorter_than_s=SHORTEST_SILENCE_S)
        told = _chosen(spans, ~explained).union(rest).intersect(valid).drop(shorter_than_s=SHORTEST_PAUSE_S / 2)
        if is_clear and repair and finding != _RUNS_ON:
            valid = valid.subtract(spans.intersect(unobserved))
        if not (told and (without := valid.subtract(told))):
            continue
        found = f"{finding} {spans_in_words(told)}{_strays_in(told, recording)}."
        if is_clear and repair:
            valid = without
            warnings.append(f"{found} That is left out of the valid time. To keep it, convert with {_option(support)}.")
        else:
            warnings.append(
                f"{found} That counts as valid time, and lowers every rate. If the recording did not run then, "
                f"convert with {_option(without)}."
            )
    return valid, warnings


class _Evidence:
    def __init__(self, recording: Recording, trains: list[Floats]) -> None:
        self._recording = recording
        self._span = span_of([], [recording.support], None)
        self._spikes = PooledSpikes(trains, self._span.starts_s[0], self._span.stops_s[0])
        self._silences = self._spikes.silences([unit.times_s for unit in recording.units] or trains)
        self._signals = _union(signal.support for signal in recording.signals)
        self._sampled = _union([self._signals, _filmed(recording.raw_tracking)]).intersect(self._span)
        self._marks = marks_of(recording)

    def findings(self) -> list[tuple[Intervals, bool, str]]:
        """Times that may not have been recorded, whether that is clear, and the words for it."""
        many, steady = self._silences.of_many_units, self._silences.of_steady_firing
        empty = self._spikes.gaps().subtract(self._sampled)
        stopped = _chosen(empty, self._have_stopped(empty))
        silent = _chosen(empty, self._silences.long.contains(empty.starts_s)).drop(shorter_than_s=SHORTEST_SILENCE_S)
        stretches = self._span.subtract(stopped.union(silent))
        ran = _chosen(stretches, ~self._spikes.are_stray(stretches) | _overlap(stretches, self._sampled))
        if not ran:
            return []
        ends, pauses = self._around(ran)
        raw = self._recording.raw_tracking
        are_stretched = self._spikes.counts(ends) > 0
        are_stretched |= np.isin(np.arange(len(ends)), ends.index_of(raw.times_s if raw else []))
        shares = (ends.stops_s - ends.starts_s) / ran.duration_s
        clear = are_stretched & (many | (shares > 0.5) | _overlap(ends, stopped))
        doubtful = ~clear & (shares > np.where(are_stretched, 0.1, 0.25 if many else 1.0))
        found = [(_chosen(ends, clear), True, _STRETCHED), (_chosen(ends, doubtful), False, _STRETCHED)]
        clear = _overlap(pauses, stopped) | (many and steady and len(pauses) <= _MOST_PAUSES)
        found.append((_chosen(pauses, clear), True, _PAUSED))
        if (unclear := _chosen(pauses, ~clear)).duration_s > (0 if many else 0.1 * ran.duration_s):
            found.append((unclear, False, _PAUSED))
        return found + self._of_silent_units(ran)

    def _have_stopped(self, empty: Intervals) -> Flags:
        """Which of these times without a sample or a spike lie where the tracking or the signals broke off."""
        if not self._sampled:
            return np.zeros(len(empty), bool)
        holes, total = self._span.subtract(self._sampled), len(self._spikes.times_s)
        lengths_s, counts = holes.stops_s - holes.starts_s, self._spikes.counts(holes)
        missed = lengths_s * (total - counts.sum()) / self._sampled.duration_s
        is_telling = (missed >= _LEAST_MISSED_SPIKES) | (total == 0)
        is_quiet = counts <= np.minimum(missed / 100, max(5, total / 100))
        in_signals = span_of([], [self._signals], None).contains(holes.starts_s)
        is_inner = span_of([], [self._sampled], None).contains(holes.starts_s)
        is_long = (lengths_s >= _LONGEST_LOSS_S) | self._silences.long.contains(holes.starts_s + lengths_s / 2)
        stopped = in_signals & (is_telling | (not counts[in_signals].any()))
        stopped |= is_telling & is_long & (is_inner | (lengths_s > self._span.duration_s / 2))
        hole = holes.index_of(empty.starts_s)
        # A sparse train that goes on after the camera leaves many gaps, and no single one fills the hole.
        fills = empty.stops_s - empty.starts_s >= lengths_s[hole] / 2
        return np.asarray((stopped & is_quiet)[hole] & (fills | self._silences.long.contains(empty.starts_s)))

    def _of_silent_units(self, ran: Intervals) -> list[tuple[Intervals, bool, str]]:
        many, steady = self._silences.of_many_units, self._silences.of_steady_firing
        stretches = self._span.subtract(self._silences.long.drop(shorter_than_s=SHORTEST_SILENCE_S))
        firing = _chosen(stretches, ~self._spikes.are_stray(stretches))
        if not (firing and self._sampled):
            return []
        least_s = (0.1 if many else 0.25) * firing.duration_s
        ends, pauses = (spans.intersect(ran).drop(shorter_than_s=SHORTEST_SILENCE_S) for spans in self._around(firing))
        found = [(ends, many and steady, _RUNS_ON), (pauses, False, _RUNS_ON)]
        return [finding for finding in found if finding[0].duration_s > least_s]

    def _around(self, stretches: Intervals) -> tuple[Intervals, Intervals]:
        """The time outside the stretches, and between them. A trial or epoch that juts out a little stays whole."""
        span = span_of([], [stretches], None)
        starts_s, stops_s = stretches.stops_s[:-1], stretches.starts_s[1:]
        pauses = Intervals(starts_s, stops_s)
        for marked in filter(None, self._marks):
            before, after = marked.index_of(starts_s), marked.index_of(stops_s)
            jutting = Intervals(
                np.r_[starts_s[before >= 0], marked.starts_s[after[after >= 0]]],
                np.r_[marked.stops_s[before[before >= 0]], stops_s[after >= 0]],
            )
            pauses = pauses.subtract(jutting.drop(longer_than_s=SHORTEST_SILENCE_S))
        return self._span.subtract(reaching_marks(span, self._marks)), pauses


def _filmed(raw: RawTracking | None) -> Intervals:
    """When frames were taken. Lone frames are no evidence, nor are times that cannot be seconds."""
    if raw is None:
        return Intervals()
    times_s = np.unique(raw.times_s)
    steps_s = np.diff(times_s)
    if (step_s := float(np.median(steps_s))) >= 1:
        return Intervals()
    breaks = steps_s > SHORTEST_PAUSE_S + step_s
    filmed = Intervals(times_s[np.r_[True, breaks]], times_s[np.r_[breaks, True]] + step_s)
    return filmed.drop(shorter_than_s=min(5.5, len(times_s) / 10) * step_s)


def _union(parts: Iterable[Intervals]) -> Intervals:
    spans = [Intervals(), *{id(part): part for part in parts}.values()]
    return Intervals(
        np.concatenate([part.starts_s for part in spans]), np.concatenate([part.stops_s for part in spans])
    ).merge()


def _chosen(spans: Intervals, flags: Flags) -> Intervals:
    return Intervals(spans.starts_s[flags], spans.stops_s[flags])


def _overlap(spans: Intervals, other: Intervals) -> Flags:
    return np.isin(np.arange(len(spans)), spans.index_of(spans.intersect(other).starts_s))


def _strays_in(spans: Intervals, recording: Recording) -> str:
    counts = {
        part.name: sum(rows.stop - rows.start for rows in spans.slices(part.times_s))
        for part in recording.units or recording.groups
    }
    if not (total := sum(counts.values())):
        return ""
    names = listed([name for name, count in counts.items() if count], 5)
    return f", but for {total:,} stray spike{'s' * (total > 1)} of {names}"


def spans_in_words(spans: Intervals) -> str:
    each = listed([f"{round(start_s, 1):.12g} to {round(stop_s, 1):.12g} s" for start_s, stop_s in spans], 4)
    return each if len(spans) == 1 else f"{each} ({spans.duration_s:,.0f} s in all)"


def _option(spans: Intervals) -> str:
    """Rounded outwards, so that the first and last spikes stay in."""
    if len(spans) > 8:
        return f"{VALID_TIME_OPTION}START:STOP,START:STOP"
    edges_s = [(floor(start_s * 1000) / 1000, ceil(stop_s * 1000) / 1000) for start_s, stop_s in spans]
    return VALID_TIME_OPTION + spans_text(Intervals(*np.transpose(edges_s)))
