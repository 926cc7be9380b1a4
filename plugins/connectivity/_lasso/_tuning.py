"""The trial-tuning analysis."""

from typing import Any

import numpy as np

import spikeloom
from spikeloom import CannotCompute, Context, Field, Intervals, Recording, Result, Unit, UsageError
from spikeloom.plugins.connectivity._common.relevance import check_dead_time
from spikeloom.plugins.connectivity._lasso import _tuning_figures as figures
from spikeloom.plugins.connectivity._lasso._params import REFERENCES, ModelParams
from spikeloom.plugins.connectivity._lasso._periods import periods_of
from spikeloom.plugins.connectivity._lasso._trials import ALL_TRIALS, Task, fitted_length_s
from spikeloom.plugins.connectivity._lasso._tuning_result import tuning_result
from spikeloom.toolbox import Flags, uneven_bins_warning

_MOST_TYPES = 40
_CURVE_POINTS = 101
_TEST = {
    "is_tuned": "Whether the p-value is at most alpha",
    "p_value": "Family-wise multi-split p-value of trial time, in the model of trial time alone",
    "n_trials": "Trials in which the unit was observed",
    "trial_rate_hz": "Mean rate in those trials",
    "null_deviance": "Deviance of a constant rate",
    "stimulus_deviance": "Deviance of the model of trial time alone, at lambda_min, on the same bins",
    "full_deviance": "Deviance of the model with history and coupling too, at lambda_min, on the same bins",
}
_TYPE = {"trial_type": f"The type of the trials, or '{ALL_TRIALS}'"}


class Params(ModelParams):
    periods: tuple[str, ...] | None = Field(
        None,
        min_length=1,
        max_length=100,
        description="Where each task period starts: NAME:SECONDS into the trial, or a trial column, events or epoch",
    )
    full_model: bool = Field(True, description="Also fit the model with history and coupling, which takes longer")


def _methods(params: Params) -> str:
    full = f" For the full model: {params.model_text()}" if params.full_model else ""
    return (
        f"In all trials and in those of each type, each unit's spikes in bins of {1000 * params.bin_s:g} ms were "
        f"modelled by penalised logistic regression on {params.trial_degree} Legendre polynomials of trial time (Fawad "
        f"2017), if it had at least {params.min_spikes} spikes there. {params.test_text()}{full}"
    )


@spikeloom.analysis(
    "trial-tuning",
    version=2,
    needs=["units", "trials"],
    columns=_TEST | {"tuned_in": "The types of trial in which it is tuned, each tested by itself"},
    tables={
        "by_type": _TYPE | _TEST,
        "periods": _TYPE
        | {
            "period": "The period of the task",
            "n_trials": "Trials in which the unit was observed in this period",
            "rate_hz": "Spikes over the time observed",
            "standard_error_hz": "Its standard error across the trials",
        },
        "coefficients": _TYPE
        | {
            "degree": "Degree of the Legendre polynomial",
            "coefficient": "Its coefficient at lambda_min, in the model of trial time alone",
            "p_value": "Its family-wise multi-split p-value",
        },
        "trials": {
            "trial_type": "The type of the trial; empty if it has none",
            "start_s": "When it began",
            "duration_s": "How long it lasted",
        },
    },
    summary=["is_tuned", "p_value", "tuned_in"],
    methods=_methods,
    references=REFERENCES,
    order=71,
)
def trial_tuning(recording: Recording, params: Params, context: Context) -> Result:
    """Whether and how each unit's rate follows the time within a trial, for all trials and for each type."""
    from spikeloom.plugins.connectivity._lasso._memory import require_room
    from spikeloom.plugins.connectivity._lasso._tuning_fit import TuningFit

    if recording.trials is None or not recording.trials.intervals:
        raise CannotCompute("No whole trial lies in the time analysed")
    task = Task.of(recording.trials, params.trial_column, context)
    sets, periods = _sets(task), periods_of(recording, recording.trials, task, params.periods)
    require_room(recording, task.intervals(), len(recording.units), params, context, coupled=params.full_model)
    if message := uneven_bins_warning(recording.units, params.bin_s):
        context.warn(message)
    check_dead_time(params, context, recording.units)
    trials = {name: Intervals(task.starts_s[chosen], task.stops_s[chosen]) for name, chosen in sets.items()}
    times_s = np.linspace(0, max(map(fitted_length_s, trials.values())), _CURVE_POINTS)

    def measure(unit: Unit, name: str) -> dict[str, Any]:
        fit = TuningFit(unit, trials[name], times_s, params)
        try:
            row = fit.stimulus_only(context.rng(unit, name))
        except CannotCompute as refusal:
            return {"reason": refusal.reason}
        return row | (fit.full(recording.units) if params.full_model else {"reason": "full_model is false"})

    fits = context.map(lambda unit: {name: measure(unit, name) for name in sets}, recording.units)
    return tuning_result(recording.units, task, sets, periods, fits, times_s)


trial_tuning.figure(per="unit", title="Raster", size=(4.4, 3.2))(figures.raster)
trial_tuning.figure(per="unit", title="Rate by period", size=(3.6, 3.2))(figures.period_rates)
trial_tuning.figure(per="unit", title="Tuning curves", size=(4.4, 3.2), overview=True)(figures.tuning_curves)


def _sets(task: Task) -> dict[str, Flags]:
    if len(task.type_names) > _MOST_TYPES:
        raise UsageError(
            f"The trials have {len(task.type_names):,} types, and at most {_MOST_TYPES} can be analysed. Name a column "
            "with fewer values as trial_column."
        )
    by_type = {name: task.types == name for name in task.type_names}
    if ALL_TRIALS in by_type and not by_type[ALL_TRIALS].all():
        raise UsageError(f"'{ALL_TRIALS}' cannot be the type of only some trials. Rename it in the table of trials.")
    return {ALL_TRIALS: np.ones(len(task.types), bool)} | {
        name: some for name, some in by_type.items() if not some.all()
    }
