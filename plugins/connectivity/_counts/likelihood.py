"""The likelihood of one model for one series, and its derivatives."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, zeta

from spikeloom.plugins.connectivity._counts.model import Estimate, Model, Series
from spikeloom.plugins.connectivity._counts.recursion import LOG_MEAN_LIMIT, differentiate, run_forward
from spikeloom.toolbox import Floats


class Point(NamedTuple):
    """``objective`` is the penalised log-likelihood without its log y! term, or -inf if the recursion exploded."""

    values: Floats
    dispersion: float
    path: Floats
    objective: float


class Derivatives(NamedTuple):
    """Of the objective, by the coefficients and then, if it is not 0, the log dispersion."""

    gradient: Floats
    information: Floats


class Likelihood:
    def __init__(self, series: Series, model: Model) -> None:
        self._series = series
        self._x = series.design(model)
        self._lags = np.array(model.ar_lags, np.int64), np.array(model.ma_lags, np.int64)
        self._is_glarma, self._like_r = model.kind == "glarma", model.like_r

    def at(self, values: Floats, dispersion: float) -> Point:
        series, n_linear = self._series, self._x.shape[1]
        linear, weights = self._x @ values[:n_linear], values[n_linear:]
        path = run_forward(
            linear, series.level, series.y, series.age, *self._lags, weights, self._is_glarma, dispersion
        )
        nu, mu = path[:2]
        if np.abs(nu).max() >= LOG_MEAN_LIMIT:
            return Point(values, dispersion, path, -np.inf)
        objective = series.y @ nu - series.ridge * (values[1:] @ values[1:]) / 2
        if dispersion == 0:
            return Point(values, dispersion, path, objective - mu.sum())
        counts, repeats = series.tally
        objective += repeats @ _log_rising(counts, dispersion) - (series.y + 1 / dispersion) @ np.log1p(dispersion * mu)
        return Point(values, dispersion, path, objective)

    def derivatives(self, point: Point) -> Derivatives:
        series = self._series
        slopes, score, curvature, cross = self._parts(point)
        gradient, information = score @ slopes, -(slopes.T * curvature) @ slopes - cross - cross.T
        if point.dispersion:
            first, second = _by_log_dispersion(series, point.path[1], point.dispersion)
            gradient[-1] += first
            information[-1, -1] -= second
        penalised = np.arange(1, len(point.values))
        gradient[penalised] -= series.ridge * point.values[1:]
        information[penalised, penalised] += series.ridge
        return Derivatives(gradient, information)

    def slopes(self, point: Point) -> Floats:
        """The derivatives of log mu, (bin, coefficient)."""
        return self._parts(point)[0][:, : len(point.values)]

    def _parts(self, point: Point) -> tuple[Floats, Floats, Floats, Floats]:
        series, weights = self._series, point.values[self._x.shape[1] :]
        if not len(weights) and not point.dispersion:
            return self._x, series.y - point.path[1], -point.path[1], np.zeros((1, 1))
        recursion = (series.y, series.age, *self._lags, weights, self._is_glarma, point.dispersion)
        return differentiate(self._x, *recursion, point.path, self._like_r)


def predicted(series: Series, estimate: Estimate) -> Floats:
    """The mean of each bin, given the bins before it. NaN where the recursion exploded."""
    nu, mu = Likelihood(series, estimate.model).at(estimate.values, estimate.dispersion).path[:2]
    return np.where(np.abs(nu) < LOG_MEAN_LIMIT, mu, np.nan)


def log_probabilities(y: Floats, mu: Floats, dispersion: float) -> Floats:
    """Of each count, under a negative binomial distribution or, with no dispersion, a Poisson one."""
    shared = y * np.log(mu) - gammaln(y + 1)
    if dispersion == 0:
        return np.asarray(shared - mu)
    return np.asarray(shared + _log_rising(y, dispersion) - (y + 1 / dispersion) * np.log1p(dispersion * mu))


def _log_rising(y: Floats, dispersion: float) -> Floats:
    return np.asarray(gammaln(y + 1 / dispersion) - gammaln(1 / dispersion) + y * np.log(dispersion))


def _by_log_dispersion(series: Series, mu: Floats, dispersion: float) -> tuple[float, float]:
    """The first and second derivative of the log-likelihood, with the means held fixed."""
    (counts, repeats), size = series.tally, 1 / dispersion
    share = mu / (size + mu)
    score = (series.y - mu) * (1 - share)
    gap = repeats @ (digamma(counts + size) - digamma(size)) - np.log1p(dispersion * mu).sum()
    trigamma = repeats @ (zeta(2, counts + size) - zeta(2, size))
    return score.sum() - size * gap, size * (gap + size * trigamma + share.sum()) - score @ share
