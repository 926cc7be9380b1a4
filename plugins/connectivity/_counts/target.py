"""Every model of one unit: chosen on the training trials, and then tried on the test trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spikeloom import CannotCompute
from spikeloom.plugins.connectivity._counts import inference, solver
from spikeloom.plugins.connectivity._counts.binning import Binned, lagged
from spikeloom.plugins.connectivity._counts.likelihood import log_probabilities, predicted
from spikeloom.plugins.connectivity._counts.model import Estimate, Family, Model, Series, standardised
from spikeloom.plugins.connectivity._counts.params import Params, Scope
from spikeloom.plugins.connectivity._counts.selection import Choice, Search, simplest_within_one_se
from spikeloom.toolbox import Floats

# A standard normal prior. It keeps a coefficient finite when a sparse target never fires along with its predictor.
_RIDGE = 1.0
_FEWEST_BINS = 50
TRIAL_COLUMN = 0


class Source(NamedTuple):
    unit: int
    lag: int


@dataclass(frozen=True)
class Fitted:
    """``mu`` covers the training and test bins.

    ``scores`` are each training trial's log-likelihood while it was held out. ``mean_scores`` are the Poisson ones,
    which judge the predicted means alone.
    """

    scope: Scope
    family: Family
    estimate: Estimate
    dispersion: float
    coefficients: inference.Coefficients
    mu: Floats
    scores: Floats
    mean_scores: Floats
    row: dict[str, Any]


class Target:
    """The unit's series, over the bins in which it was observed. ``sources`` maps its covariates to other units."""

    def __init__(self, binned: Binned, unit: int, others: Sequence[int], params: Params) -> None:
        self._params = params
        self.observed = ~np.isnan(binned.counts[unit])
        numbers, trial = np.unique(binned.trial[self.observed], return_inverse=True)
        n_training = len(numbers) - max(1, round(params.test_fraction * len(numbers)))
        self.is_test = trial >= n_training
        in_training = self.observed.copy()
        in_training[self.observed] = ~self.is_test
        spikes = np.nansum(binned.counts[:, in_training], axis=1)
        self.known = {"n_training_spikes": int(spikes[unit]), "n_test_bins": int(self.is_test.sum())}
        if n_training < params.n_folds or in_training.sum() < _FEWEST_BINS:
            raise CannotCompute(
                f"Too little to train on: {in_training.sum()} bins in {max(n_training, 0)} trials or blocks, where "
                f"{_FEWEST_BINS} bins and n_folds = {params.n_folds} trials are needed",
                **self.known,
            )
        if spikes[unit] < params.min_spikes:
            reason = f"Too few spikes in the training trials: {spikes[unit]:.0f}, and min_spikes is {params.min_spikes}"
            raise CannotCompute(reason, **self.known)

        active = [other for other in others if spikes[other] >= params.min_spikes]
        sources = [Source(other, lag) for other in active for lag in params.predictor_lag_bins]
        scale = np.log1p if params.predictor_scale == "log" else np.asarray
        columns = [lagged(scale(binned.counts[other]), binned.age, lag) for other, lag in sources]
        scaled, *self._scaling = standardised(np.array([binned.trial, *columns], np.float64), in_training)
        self.sources = {column: source for column, source in enumerate(sources, 1) if scaled[column].any()}
        y = binned.counts[unit]
        usual, level = float(np.log1p(y[in_training]).mean()), float(np.log(y[in_training].mean()))
        self.series = Series(y, binned.age, scaled, usual, usual, level, _RIDGE).only(self.observed)
        self._training = self.series.only(~self.is_test)
        self._search = Search(self._training, trial[~self.is_test], params)
        self._estimates: dict[Model, Estimate] = {}
        if not self._search.can_fit:
            raise CannotCompute("All of its training spikes lie in one fold", **self.known)

    def fit_all(self, scopes: Mapping[Scope, Sequence[int]]) -> list[Fitted]:
        """Each model and family, with predictors from the units of each scope."""
        params, found = self._params, []
        always = (TRIAL_COLUMN,) if params.trial_covariate else ()
        choices: dict[Model, tuple[Choice, dict[Scope, Choice]]] = {}
        for kind in params.models:
            for family in params.families:
                # The families of GLAR and INGARCH have the same means, and so share their search.
                plain = Model(kind, covariates=always, fits_size=kind == "glarma" and family != "poisson")
                if plain not in choices:
                    history = self._search.history_only(plain)
                    choices[plain] = history, {scope: self._choose(history, units) for scope, units in scopes.items()}
                history, by_scope = choices[plain]
                found += [self._tested(choice, history, scope, family) for scope, choice in by_scope.items()]
        return found

    def _choose(self, history: Choice, units: Sequence[int]) -> Choice:
        candidates = [column for column, source in self.sources.items() if source.unit in units]
        return self._search.with_predictors(history, candidates)

    def _estimate(self, model: Model) -> Estimate:
        if model not in self._estimates:
            self._estimates[model] = solver.fit(self._training, model)
        return self._estimates[model]

    def _tested(self, choice: Choice, history: Choice, scope: Scope, family: Family) -> Fitted:
        model, y = choice.model, self.series.y[self.is_test]
        constant = Model(model.kind, fits_size=model.fits_size)
        row: dict[str, Any] = {"model": model.kind, "family": family, "scope": scope}
        for prefix, one in (("constant", constant), ("history", history.model), ("test", model)):
            estimate = self._estimate(one)
            mu, dispersion = predicted(self.series, estimate), inference.dispersion_of(self._training, estimate, family)
            row[f"{prefix}_mse"] = np.mean((y - mu[self.is_test]) ** 2)
            row[f"{prefix}_nmse"] = row[f"{prefix}_mse"] / y.var() if y.var() else np.nan
            row[f"{prefix}_log_likelihood"] = log_probabilities(y, mu[self.is_test], dispersion).sum()
        known = inference.coefficients(self._training, estimate, dispersion, *self._scaling)
        scores = self._search.scores(choice.per_fold, family)
        gaps = {
            "The counts do not vary in the test trials, so they have no NMSE.": not y.var(),
            "The recursion explodes on the test trials.": np.isnan(row["test_mse"]),
            "The history-only recursion explodes on the test trials.": np.isnan(row["history_mse"]),
            "The recursion explodes in cross-validation.": np.isinf(scores.sum()),
        }
        reasons = [gap for gap, applies in gaps.items() if applies] + inference.fit_warnings(estimate, known)
        row |= {
            "p_bins": max(model.p_lags, default=0),
            "q_bins": max(model.q_lags, default=0),
            "n_predictors": sum(column in self.sources for column in model.covariates),
            "test_root_nmse": np.sqrt(row["test_nmse"]),
            "cv_log_likelihood": scores.sum() if np.isfinite(scores.sum()) else np.nan,
            "dispersion": dispersion,
            "converged": not estimate.fault,
            "stationary": inference.is_stationary(estimate),
            "reason": " ".join(reasons),
        }
        mean_scores = self._search.scores(choice.per_fold, "poisson")
        return Fitted(scope, family, estimate, dispersion, known, mu, scores, mean_scores, row)


def best(fits: Sequence[Fitted]) -> Fitted:
    """By cross-validation alone, and among those that converged, if any did.

    Each model takes its likelier family. Models then compete on their means, because a negative binomial likelihood
    hardly minds a mean that is wildly too high.
    """
    sound = [fit for fit in fits if not fit.estimate.fault] or fits
    finalists = []
    for kind in dict.fromkeys(fit.estimate.model.kind for fit in sound):
        rivals = [fit for fit in sound if fit.estimate.model.kind == kind]
        finalists.append(rivals[simplest_within_one_se([fit.scores for fit in rivals], list(map(_size, rivals)))])
    return finalists[simplest_within_one_se([fit.mean_scores for fit in finalists], list(map(_size, finalists)))]


def _size(fit: Fitted) -> int:
    return len(fit.estimate.values) + (fit.family != "poisson")
