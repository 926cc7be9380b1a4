"""From the names given as --units, --epoch and --sorting to the part of the recording that they mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from spikeloom.errors import SpikeloomError, UsageError, listed, unknown
from spikeloom.model.intervals import Intervals
from spikeloom.model.params import shown
from spikeloom.model.provenance import UsedResult, fingerprint, request_of
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.model.spikes import Sorting
from spikeloom.nwb.store import Store


@dataclass(frozen=True)
class Selection:
    """``units``, ``epoch_name`` and ``sorting_name`` have one spelling each, so that equal requests compare equal."""

    whole: Recording
    units: tuple[str, ...] | None
    epoch_name: str | None
    epoch: Intervals | None
    sorting_name: str | None
    sorting: Sorting | None
    used: tuple[UsedResult, ...]

    def view(self) -> Recording:
        return self.whole.select(units=self.units, epoch=self.epoch, sorting=self.sorting)


def resolve(recording: Recording, store: Store | None, units: Any, epoch: Any, sorting_name: str | None) -> Selection:
    rests_on: list[Result] = []
    sorting = None
    if sorting_name is not None:
        if store is None or sorting_name not in store.catalogue() or not (sorter := store.load(sorting_name)).sorting:
            raise UsageError(
                f"{recording.name} has no stored sorting {sorting_name!r}. 'spikeloom info' lists its results."
            )
        rests_on.append(sorter)
        sorting = sorter.sorting
    epoch_name, intervals = (None, None) if epoch is None else _epoch(recording, store, epoch, rests_on)
    if intervals is not None and not recording.support.intersect(intervals):
        span = listed((f"{start:g}:{stop:g}" for start, stop in recording.support), 5)
        raise UsageError(f"The epoch {epoch_name} holds none of the valid time of {recording.name}, which is {span} s.")
    for result in rests_on:
        if result.provenance.out_of_date:
            raise SpikeloomError(
                f"The result {result.provenance.name!r} of {recording.name} is out of date. Run it again."
            )
    names = None if units is None else _units(recording.select(sorting=sorting), units)
    used = tuple(use_of(result, stored=True) for result in rests_on)
    return Selection(recording, names, epoch_name, intervals, sorting_name, sorting, used)


def use_of(result: Result, *, stored: bool) -> UsedResult:
    provenance = result.provenance
    name = provenance.name if stored else None
    return UsedResult(name=name, request=request_of(provenance), fingerprint=fingerprint(provenance))


def _units(recording: Recording, wanted: str | Sequence[object]) -> tuple[str, ...] | None:
    known = [unit.name for unit in recording.units]
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in known else [name.strip() for name in wanted.split(",") if name.strip()]
    chosen: set[str] = set()
    for pattern in map(str, wanted):
        matches = [pattern] if pattern in known else [name for name in known if fnmatchcase(name, pattern)]
        if not matches:
            raise unknown("unit", pattern, known, f" in {recording.name}")
        chosen.update(matches)
    if not chosen:
        raise UsageError(f"The list of units is empty. {recording.name} has {listed(known)}.")
    return None if len(chosen) == len(known) else tuple(name for name in known if name in chosen)


def _epoch(recording: Recording, store: Store | None, given: Any, rests_on: list[Result]) -> tuple[str, Intervals]:
    if isinstance(given, str):
        named = dict(recording.epochs)
        if recording.trials is not None:
            named.setdefault("trials", recording.trials.intervals)
        if given in named:
            return given, named[given]
        if ":" not in given:
            stored = store.catalogue() if store else {}
            name, _, part = given.partition("/")
            if store is None or name not in stored:
                raise UsageError(f"{unknown('epoch', given, named, f' in {recording.name}')} Times go as START:STOP.")
            rests_on.append(store.load(name))
            return _stored_epoch(rests_on[-1], part)
    intervals = given if isinstance(given, Intervals) else _times(given, recording.support)
    return ",".join(f"{shown(start)}:{shown(stop)}" for start, stop in intervals), intervals


def _stored_epoch(result: Result, part: str) -> tuple[str, Intervals]:
    name = result.provenance.name
    if not part and len(result.intervals) == 1:
        (part,) = result.intervals
    if part not in result.intervals:
        choices = listed(f"{name}/{known}" for known in result.intervals)
        raise UsageError(f"Name one set of intervals of the result {name!r} as the epoch. Available: {choices}.")
    return f"{name}/{part}", result.intervals[part]


def _times(given: Any, support: Intervals) -> Intervals:
    try:
        if isinstance(given, str):
            spans = [span.split(":") for span in given.split(",")]
            given = [
                (start.strip() or support.starts_s[0], stop.strip() or support.stops_s[-1]) for start, stop in spans
            ]
        bounds = np.atleast_2d(np.array(given, dtype=np.float64))
        starts, stops = bounds.T
        if (starts < stops).all():
            return Intervals(starts, stops)
    except (ValueError, TypeError, IndexError, SpikeloomError):
        pass
    raise UsageError(
        "An epoch is a name, or START:STOP in seconds with START before STOP, as in 0:600 or 0:60.5,120:180."
    )
