"""Chooses a model's predictors and orders by blocked cross-validation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from spikeloom.plugins.connectivity._counts import solver
from spikeloom.plugins.connectivity._counts.inference import dispersion_of
from spikeloom.plugins.connectivity._counts.likelihood import Likelihood, log_probabilities, predicted
from spikeloom.plugins.connectivity._counts.model import Estimate, Family, Model, Series
from spikeloom.plugins.connectivity._counts.params import Params
from spikeloom.toolbox import Floats, Integers

_TOLERANCE = 1e-3
# A search ends after this many larger models in a row that are no better.
_PATIENCE = 2
# Log-likelihoods this close are one model reached by two routes.
_TIE = 0.05


class Fold(NamedTuple):
    fitted: Series
    held_out: Series
    held_out_trial: Integers


class Choice(NamedTuple):
    """A model for the whole training set, and what the same procedure gave in each fold."""

    model: Model
    per_fold: list[Estimate]


class Search:
    """``trial`` numbers each training bin's trial from 0."""

    def __init__(self, training: Series, trial: Integers, params: Params) -> None:
        self._training, self._params, self._n_trials = training, params, int(trial[-1]) + 1
        fold = trial * params.n_folds // self._n_trials
        self._folds = [
            Fold(training.only(fold != one), training.only(fold == one), trial[fold == one])
            for one in range(params.n_folds)
        ]

    @property
    def can_fit(self) -> bool:
        return all(fold.fitted.y.any() for fold in self._folds)

    def history_only(self, plain: Model) -> Choice:
        return self._with_orders(Choice(plain, [solver.fit(fold.fitted, plain) for fold in self._folds]))

    def with_predictors(self, history: Choice, candidates: Sequence[int]) -> Choice:
        """Each fold ranks the candidates afresh, so its held-out trials judge the ranking too."""
        paths = [
            self._forward(fold.fitted, start, candidates)
            for fold, start in zip(self._folds, history.per_fold, strict=True)
        ]
        steps, scores = [history.per_fold], [self.scores(history.per_fold)]
        for estimates in islice(zip(*paths, strict=True), self._params.max_predictors):
            steps.append(list(estimates))
            scores.append(self.scores(estimates))
            if len(steps) - 1 - np.argmax(np.sum(scores, axis=1)) >= _PATIENCE:
                break
        if not (count := simplest_within_one_se(scores, range(len(scores)))):
            return history
        path = self._forward(self._training, solver.fit(self._training, history.model), candidates)
        return self._with_orders(Choice(next(islice(path, count - 1, None)).model, steps[count]))

    def scores(self, per_fold: Sequence[Estimate], family: Family | None = None) -> Floats:
        """Each trial's log-likelihood while it was held out: -inf if the recursion exploded on it.

        With no family, it is the likelihood that the fit maximised.
        """
        total = np.zeros(self._n_trials)
        for fold, estimate in zip(self._folds, per_fold, strict=True):
            dispersion = estimate.dispersion if family is None else dispersion_of(fold.fitted, estimate, family)
            mu = predicted(fold.held_out, estimate)
            total += np.bincount(fold.held_out_trial, log_probabilities(fold.held_out.y, mu, dispersion), len(total))
        return np.where(np.isnan(total), -np.inf, total)

    def _with_orders(self, choice: Choice) -> Choice:
        """Tries the orders by rising p + q, each from the better fit of the two that it extends."""
        kind, params = choice.model.kind, self._params
        max_p, max_q = params.max_p_bins, 0 if kind == "glar" else params.max_q_bins
        fits = {(0, 0): self._refitted(choice.per_fold, 0, 0)}
        scores = {(0, 0): self.scores(fits[0, 0])}
        for total in range(1, max_p + max_q + 1):
            for p in range(min(total, max_p), max(total - max_q, 1 if kind == "ingarch" else 0) - 1, -1):
                q = total - p
                smaller = max(({(p - 1, q), (p, q - 1)} & fits.keys()), key=lambda one: (scores[one].sum(), one))
                fits[p, q] = self._refitted(fits[smaller], p, q)
                scores[p, q] = self.scores(fits[p, q])
            if total - sum(max(scores, key=lambda one: scores[one].sum())) >= _PATIENCE:
                break
        sizes = [len(estimates[0].values) for estimates in fits.values()]
        best = list(fits)[simplest_within_one_se(list(scores.values()), sizes)]
        return Choice(self._ordered(choice.model, *best), fits[best])

    def _refitted(self, per_fold: Sequence[Estimate], p: int, q: int) -> list[Estimate]:
        return [
            solver.improve(fold.fitted, start.carried_to(self._ordered(start.model, p, q)), _TOLERANCE)
            for fold, start in zip(self._folds, per_fold, strict=True)
        ]

    def _ordered(self, model: Model, p: int, q: int) -> Model:
        q_lags = tuple(range(1, q + 1))
        return replace(
            model, p_lags=tuple(range(1, p + 1)), q_lags=q_lags if self._params.q_terms == "all" else q_lags[-1:]
        )

    def _forward(self, series: Series, estimate: Estimate, candidates: Sequence[int]) -> Iterator[Estimate]:
        """Fits with one more of the candidates each."""
        left = list(candidates)
        if left and self._params.rank_by == "coefficient":
            weights = solver.improve(series, _extended(estimate, left), _TOLERANCE).of("eta")
            left.sort(key=lambda column: -abs(weights[column]))
        while left:
            best = _score_tests(series, estimate, left).argmax() if self._params.rank_by == "score" else 0
            estimate = solver.improve(series, _extended(estimate, [left.pop(best)]), _TOLERANCE)
            yield estimate


def simplest_within_one_se(scores: Sequence[Floats], sizes: Sequence[int]) -> int:
    """The smallest model whose scores, trial by trial, fall short of the best by at most one standard error."""
    totals = np.sum(scores, axis=1)
    best, simplest = int(totals.argmax()), int(np.argmin(sizes))
    if not np.isfinite(totals[best]):
        return simplest
    # One disastrous trial is its own standard error, so a model must also match the simplest.
    good = [
        one
        for one in np.flatnonzero(np.isfinite(totals) & (totals >= totals[simplest] - _TIE)).tolist()
        if totals[best] - totals[one] <= _TIE + np.sqrt(len(scores[0]) * np.var(scores[best] - scores[one], ddof=1))
    ]
    smallest = [one for one in good if sizes[one] == min(sizes[other] for other in good)]
    return int(next(one for one in smallest if totals[one] >= totals[smallest].max() - _TIE))


def _extended(estimate: Estimate, columns: Sequence[int]) -> Estimate:
    return estimate.carried_to(replace(estimate.model, covariates=(*estimate.model.covariates, *columns)))


def _score_tests(series: Series, estimate: Estimate, candidates: Sequence[int]) -> Floats:
    """Rao's statistic for adding each candidate: about twice what it would gain, found without fitting it."""
    wide = _extended(estimate, candidates)
    likelihood = Likelihood(series, wide.model)
    point = likelihood.at(wide.values, wide.dispersion)
    is_new = np.array([symbol == "eta" and column in candidates for symbol, column in wide.model.terms])
    with np.errstate(all="ignore"):  # an unstable recursion can overflow its slopes
        mu = point.path[1]
        sd = np.sqrt(mu + wide.dispersion * mu**2)
        slopes = np.nan_to_num(likelihood.slopes(point) * (mu / sd)[:, None]).clip(-1e50, 1e50)
        old, new = slopes[:, ~is_new], slopes[:, is_new]
        rest = new - old @ np.linalg.pinv(old.T @ old, hermitian=True) @ (old.T @ new)
        statistics = ((series.y - mu) / sd @ rest) ** 2 / (np.sum(rest**2, axis=0) + series.ridge)
    return np.asarray(np.nan_to_num(statistics))
