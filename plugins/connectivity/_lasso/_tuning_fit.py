"""One unit's tuning to trial time, in one set of trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spikeloom import CannotCompute, Intervals, Unit
from spikeloom.plugins.connectivity._lasso._blocks import cross_validated
from spikeloom.plugins.connectivity._lasso._model import Effect, Model, penalty_groups, require_enough
from spikeloom.plugins.connectivity._lasso._multi_split import MultiSplit, selector
from spikeloom.plugins.connectivity._lasso._params import ModelParams
from spikeloom.plugins.connectivity._lasso._target import full_path
from spikeloom.plugins.connectivity._lasso._timeline import Timeline
from spikeloom.plugins.connectivity._lasso._trial_counts import TrialCounts
from spikeloom.plugins.connectivity._lasso._trials import fitted_length_s, legendre
from spikeloom.toolbox import Floats


class TuningFit:
    """Curves are given at ``times_s``, and are NaN past the time that the polynomials span."""

    def __init__(self, unit: Unit, trials: Intervals, times_s: Floats, params: ModelParams) -> None:
        self._unit, self._trials, self._times_s, self._params = unit, trials, times_s, params
        self._length_s = fitted_length_s(trials)
        self._effect = Effect(np.arange(1, params.trial_degree + 1), np.arange(0))

    def stimulus_only(self, rng: np.random.Generator) -> dict[str, Any]:
        params = self._params
        timeline = Timeline.of(self._unit.support, self._trials, params.bin_s, 0)
        fired = np.zeros(timeline.row_bounds[-1], bool)
        fired[timeline.rows_after(self._unit.times_s)] = True
        require_enough(timeline, int(fired.sum()), params.min_spikes, in_trials=True)
        counts = TrialCounts(timeline, fired, np.ones_like(fired), self._length_s, params.trial_degree)
        coefficients, deviances = self._fit(counts)
        select = selector(counts, counts.rows, [self._effect], params)
        p_values = MultiSplit(counts, select, [self._effect], coefficients, params).p_values(rng)
        p_value = p_values.deciding(self._effect, params)
        return deviances | {
            "p_value": p_value,
            "is_tuned": p_value <= params.alpha,
            "stimulus_only_hz": self._curve_hz(coefficients),
            "coefficients": coefficients[1:],
            "p_coefficients": p_values.columns[1:],
        }

    def full(self, units: Sequence[Unit]) -> dict[str, Any]:
        """With the other two deviances again, on the bins that the full model can use."""
        try:
            model = Model.of(self._unit, units, self._trials, self._params)
            path, design = full_path(model, self._params), model.design
        except CannotCompute as refusal:
            return {"reason": f"No full model. {refusal.reason}"}
        coefficients = path.coefficients_at(path.lambda_min)
        counts = TrialCounts(design.timeline, design.fired, design.seen, self._length_s, self._params.trial_degree)
        return self._fit(counts)[1] | {
            "full_deviance": design.rows().deviance(coefficients),
            "full_model_hz": self._curve_hz(coefficients[: self._params.trial_degree + 1]),
            "reason": "",
        }

    def _fit(self, counts: TrialCounts) -> tuple[Floats, dict[str, Any]]:
        groups = penalty_groups([self._effect], len(counts.peaks), self._params)
        path = cross_validated(counts, np.arange(len(counts.bins)), groups, self._params.n_folds)
        coefficients = path.coefficients_at(path.lambda_min)
        null, fitted = (counts.rows().deviance(each) for each in (path.coefficients[0], coefficients))
        return coefficients, {"null_deviance": null, "stimulus_deviance": fitted}

    def _curve_hz(self, coefficients: Floats) -> Floats:
        """The Poisson rate that leaves a bin empty as often as the model does."""
        polynomials = legendre(self._times_s, self._length_s, self._params.trial_degree)
        rate_hz = np.logaddexp(0, coefficients[0] + polynomials @ coefficients[1:]) / self._params.bin_s
        return np.where(self._times_s <= self._length_s, rate_hz, np.nan)
