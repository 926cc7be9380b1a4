"""The tables and arrays of ``trial-tuning``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spikeloom import Array, Intervals, Result, Unit
from spikeloom.plugins.connectivity._lasso._periods import Period, usual_start_s
from spikeloom.plugins.connectivity._lasso._trials import Task
from spikeloom.toolbox import Flags, Floats, rounding_error_s

Row = dict[str, Any]
_HISTOGRAM_BINS = 25
_CURVES = {
    "stimulus_only_hz": "Tuning curve of the model of trial time alone",
    "full_model_hz": "Tuning curve of the full model, for a bin that follows no spike",
}


def tuning_result(
    units: Sequence[Unit],
    task: Task,
    sets: Mapping[str, Flags],
    periods: Sequence[Period],
    fits: Sequence[Mapping[str, Row]],
    times_s: Floats,
) -> Result:
    """``sets`` marks the trials of each type, all trials first, and ``fits`` has each unit's fit to each set."""
    whole = Period("", task.starts_s, task.stops_s)
    first, by_type, by_period, terms = [], [], [], []
    for unit, own in zip(units, fits, strict=True):
        rows = []
        for name, chosen in sets.items():
            keys, fit, overall = {"unit": unit.name, "trial_type": name}, own[name], whole.rates(unit, chosen)
            single = {column: value for column, value in fit.items() if not np.ndim(value) and column != "n_spikes"}
            rows.append({"n_trials": overall["n_trials"], "trial_rate_hz": overall.get("rate_hz", np.nan), **single})
            by_type.append(keys | rows[-1])
            by_period += [keys | {"period": period.name} | period.rates(unit, chosen) for period in periods]
            for index, p_value in enumerate(fit.get("p_coefficients", ())):
                terms.append(
                    keys | {"degree": index + 1, "coefficient": fit["coefficients"][index], "p_value": p_value}
                )
        tuned_in = ", ".join(name for name in list(sets)[1:] if own[name].get("is_tuned"))
        first.append({"unit": unit.name, **rows[0], "tuned_in": tuned_in})

    per_unit: dict[str, Any] = {"unit": [unit.name for unit in units]}
    per_set = per_unit | {"trial_type": list(sets)}
    arrays = {
        curve: Array(
            [[own[name].get(curve, np.nan * times_s) for name in sets] for own in fits],
            per_set | {"time_s": times_s},
            unit="Hz",
            description=description,
        )
        for curve, description in _CURVES.items()
    }
    edges_s = np.linspace(0, times_s[-1], _HISTOGRAM_BINS + 1)
    arrays["observed_hz"] = Array(
        [[_observed_hz(unit, task, chosen, edges_s) for chosen in sets.values()] for unit in units],
        per_set | {"time_s": (edges_s[1:] + edges_s[:-1]) / 2},
        unit="Hz",
        description="Spikes over the time observed, by time since the trial began",
    )
    arrays["period_start_s"] = Array(
        [usual_start_s(period, task) for period in periods],
        {"period": [period.name for period in periods]},
        unit="s",
        description="Median time since the trial began at which each period starts",
    )
    lengths_s = task.stops_s - task.starts_s
    trials = {"trial_type": task.types, "start_s": task.starts_s, "duration_s": lengths_s}
    tables = {"by_type": by_type, "periods": by_period, "coefficients": terms, "trials": trials}
    return Result(first, tables=tables, arrays=arrays | _rasters(units, task, per_unit))


def _observed_hz(unit: Unit, task: Task, chosen: Flags, edges_s: Floats) -> Floats:
    trials = Intervals(task.starts_s[chosen], task.stops_s[chosen])
    observed = trials.intersect(unit.support)
    origins_s = trials.starts_s[trials.index_of(observed.starts_s)]
    reached_s = edges_s[:, None].clip(observed.starts_s - origins_s, observed.stops_s - origins_s).sum(axis=1)
    spikes_s = unit.times_s[observed.contains(unit.times_s)]
    rounding_s = rounding_error_s(trials.stops_s)
    counts = np.histogram(spikes_s - origins_s[observed.index_of(spikes_s)] + rounding_s, edges_s)[0]
    return np.asarray(counts / np.where(np.diff(reached_s) > rounding_s, np.diff(reached_s), np.nan))


def _rasters(units: Sequence[Unit], task: Task, per_unit: Mapping[str, Any]) -> dict[str, Array]:
    spikes_s = [unit.times_s[task.intervals().contains(unit.times_s)] for unit in units]
    trials = [(np.searchsorted(task.starts_s, own, side="right") - 1).astype(np.int32) for own in spikes_s]
    since_s = [(own - task.starts_s[trial]).astype(np.float32) for own, trial in zip(spikes_s, trials, strict=True)]
    return {
        "spike_trial": Array(trials, per_unit, unit="", description="Each spike's row of the trials", ragged=True),
        "spike_time_s": Array(since_s, per_unit, unit="s", description="Its time since that trial began", ragged=True),
    }
