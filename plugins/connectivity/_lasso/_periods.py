"""The periods of a task, such as sample, delay and response, and a unit's rate in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from spikeloom import Intervals, Recording, Trials, Unit, UsageError
from spikeloom.plugins.connectivity._lasso._trials import Task
from spikeloom.toolbox import Flags, Floats

_SLACK_S = 1e-6


@dataclass(frozen=True)
class Period:
    """Its start and stop in each trial. They are equal in a trial that lacks it."""

    name: str
    starts_s: Floats
    stops_s: Floats

    def rates(self, unit: Unit, chosen: Flags) -> dict[str, Any]:
        """Over those of the chosen trials in which the unit was observed for some of the period."""
        lasts = chosen & (self.stops_s > self.starts_s)
        whole = Intervals(self.starts_s[lasts], self.stops_s[lasts])
        observed = whole.intersect(unit.support)
        trial = whole.index_of(observed.starts_s)
        times_s = np.bincount(trial, observed.stops_s - observed.starts_s)
        counts = np.bincount(trial, [piece.stop - piece.start for piece in observed.slices(unit.times_s)])
        counts, times_s = counts[times_s > 0], times_s[times_s > 0]
        if not len(counts):
            return {"n_trials": 0, "reason": "The unit was never observed in this period"}
        row = {"n_trials": len(counts), "rate_hz": counts.sum() / times_s.sum()}
        if len(counts) == 1:
            return row | {"reason": "No standard error from one trial"}
        # That of a ratio of sums, so that a brief trial does not count like a long one.
        variance = np.sum((counts - row["rate_hz"] * times_s) ** 2) * len(counts) / (len(counts) - 1)
        return row | {"standard_error_hz": np.sqrt(variance) / times_s.sum(), "reason": ""}


def periods_of(recording: Recording, trials: Trials, task: Task, wanted: Sequence[str] | None) -> list[Period]:
    """Each lasts until another starts, or the trial ends. They come in the order in which they mostly start."""
    lengths_s = task.stops_s - task.starts_s
    if wanted is not None:
        named = [_named(text.strip(), recording, trials) for text in wanted]
        if len(starts := dict(named)) < len(named):
            raise UsageError(f"periods has a name twice: {', '.join(wanted)}. Give each once.")
    else:
        starts = {name: values for name, values in trials.columns.items() if _within(values, trials)}
        thirds = {"early": 0, "middle": 1 / 3, "late": 2 / 3}
        starts = starts or {name: task.starts_s + share * lengths_s for name, share in thirds.items()}
    since_s = {name: np.nan_to_num(times_s - task.starts_s, nan=np.inf) for name, times_s in starts.items()}
    if np.any(np.min(list(since_s.values()), axis=0) > _SLACK_S):
        since_s = {"trial start": 0 * lengths_s} | since_s
    table = np.array(list(since_s.values())).clip(0, lengths_s)
    periods = []
    for name, own in zip(since_s, table, strict=True):
        next_s = np.where(table > own, table, lengths_s).min(axis=0)
        periods.append(Period(name, task.starts_s + own, np.minimum(task.starts_s + next_s, task.stops_s)))
    return sorted(periods, key=lambda period: np.nan_to_num(usual_start_s(period, task), nan=np.inf))


def usual_start_s(period: Period, task: Task) -> float:
    since_s = (period.starts_s - task.starts_s)[period.stops_s > period.starts_s + _SLACK_S]
    return float(np.median(since_s)) if len(since_s) else float("nan")


def _named(text: str, recording: Recording, trials: Trials) -> tuple[str, Floats]:
    if text in trials.columns:
        values = trials.columns[text]
        if _within(values, trials):
            return text, values
        if values.dtype.kind in "iuf" and _within(values + trials.starts_s, trials):
            return text, values + trials.starts_s
        raise UsageError(
            f"The column {text!r} of the trials cannot start a period: it must hold a time within each trial, in "
            "seconds on the session's clock or since the trial began, or nothing."
        )
    if text in recording.events or text in recording.epochs:
        times_s = recording.events[text].times_s if text in recording.events else recording.epochs[text].starts_s
        return text, np.r_[times_s, np.inf][np.searchsorted(times_s, trials.starts_s)]
    name, _, number = text.rpartition(":")
    try:
        if name and isfinite(float(number)) and float(number) >= 0:
            return name.strip(), trials.starts_s + float(number)
    except ValueError:
        pass
    known = ", ".join([*trials.columns, *recording.events, *recording.epochs][:20]) or "none"
    raise UsageError(
        f"periods cannot have {text!r}. Give NAME:SECONDS since the trial began, as in delay:1.3, or the name of a "
        f"column of the trials, of events or of an epoch. {recording.name} has: {known}."
    )


def _within(values: Any, trials: Trials) -> bool:
    """Whether a column holds a time within each trial, wherever it holds anything."""
    if values.dtype.kind not in "iuf" or np.isnan(values).all():
        return False
    return not np.any((values < trials.starts_s - _SLACK_S) | (values > trials.stops_s + _SLACK_S))
