"""Trials by type, and the polynomials of trial time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spikeloom import Context, Intervals, Trials, UsageError
from spikeloom.toolbox import Floats

ALL_TRIALS = "all trials"
_TYPE_COLUMNS = ("trial_type", "type", "condition")


@dataclass(frozen=True)
class Task:
    """``types`` has a text per trial, empty if it has none. Trials do not overlap."""

    starts_s: Floats
    stops_s: Floats
    types: Any

    @classmethod
    def of(cls, trials: Trials, column: str | None, context: Context) -> "Task":
        stops_s = np.minimum(trials.stops_s, np.r_[trials.starts_s[1:], np.inf])
        if np.any(stops_s < trials.stops_s - 1e-6):
            context.warn("Some trials overlap. Each was ended where the next begins, so that no spike counts twice.")
        by_name = {name.lower().replace(" ", "_"): name for name in trials.columns}
        if column is None:
            column = next((by_name[name] for name in _TYPE_COLUMNS if name in by_name), None)
        elif column not in trials.columns:
            known = ", ".join(trials.columns) or "none"
            raise UsageError(f"The trials have no column {column!r}, which trial_column names. They have: {known}.")
        types = [""] * len(trials) if column is None else [_text(value) for value in trials.columns[column].tolist()]
        return cls(trials.starts_s, stops_s, np.array(types, str))

    @property
    def type_names(self) -> list[str]:
        return sorted(set(self.types.tolist()) - {""})

    def intervals(self, trial_type: str | None = None) -> Intervals:
        if trial_type is None:
            return Intervals(self.starts_s, self.stops_s)
        if trial_type not in self.type_names:
            known = ", ".join(self.type_names[:20]) or "none; name their column with trial_column"
            raise UsageError(f"No trial in the time analysed has the type {trial_type!r}. The types are: {known}.")
        return Intervals(self.starts_s[self.types == trial_type], self.stops_s[self.types == trial_type])


def fitted_length_s(trials: Intervals) -> float:
    """The time that a tenth of the trials reach. The few that last longer would pull the polynomials their way."""
    lengths_s = np.sort(trials.stops_s - trials.starts_s)
    return float(lengths_s[-1 - len(lengths_s) // 10]) if len(lengths_s) else 0.0


def legendre(times_s: Floats, length_s: float, degree: int) -> Floats:
    """(time, degree), from degree 1. Past ``length_s`` they keep their last values."""
    return np.polynomial.legendre.legvander(2 * np.minimum(times_s / length_s, 1) - 1, degree)[:, 1:]


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else repr(value).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool) else str(value).strip()
