"""Maximum likelihood by Newton's method."""

from dataclasses import replace

import numpy as np

from spikeloom.plugins.connectivity._counts.likelihood import Derivatives, Likelihood, Point, predicted
from spikeloom.plugins.connectivity._counts.model import Estimate, Model, Series
from spikeloom.toolbox import Floats

EXACT = 1e-10
_MOST_STEPS = 100
_LONGEST_STEP = 3.0
# A dispersion that adds less than this share to the variance cannot be told from none.
_LEAST_DISPERSION = 1e-4
_LONG_MEMORY = 0.8


def fit(series: Series, model: Model) -> Estimate:
    """The best of the maxima that are reached from no memory and from a long one."""
    if model.like_r:
        return _root_of_r_score(series, fit(series, replace(model, like_r=False)).carried_to(model))
    plain = model.without_feedback()
    constant = Estimate(Model(model.kind), np.array([np.log(series.y.mean()) - series.level]))
    first = improve(series, constant.carried_to(plain), EXACT)
    if plain == model:
        return first
    starts = [first.carried_to(model)]
    if model.ar_lags and (model.kind == "ingarch" or model.ar_lags[0] in model.ma_lags):
        starts.append(_with_long_memory(starts[0]))
    return best_of(series, [improve(series, start, EXACT) for start in starts])


def best_of(series: Series, found: list[Estimate]) -> Estimate:
    """The likeliest of those that converged, if any did. They are all of one model."""
    likelihood = Likelihood(series, found[0].model)
    return max(found, key=lambda one: (not one.fault, likelihood.at(one.values, one.dispersion).objective))


def improve(series: Series, start: Estimate, tolerance: float) -> Estimate:
    """Climbs from ``start`` until the log-likelihood has less than ``tolerance`` to gain."""
    if start.model.fits_size and start.dispersion == 0:
        poisson = _newton(series, start, tolerance)
        mu = predicted(series, poisson)
        excess = float(np.sum((series.y - mu) ** 2 - series.y) / (mu @ mu))
        if not excess > 0:
            return poisson
        start = replace(poisson, dispersion=min(excess, 10.0))
    return _newton(series, start, tolerance)


def _root_of_r_score(series: Series, start: Estimate) -> Estimate:
    """That score is not the likelihood's gradient, so there is nothing to climb and every step is taken whole."""
    likelihood, values = Likelihood(series, start.model), start.values
    for _ in range(_MOST_STEPS):
        if (point := likelihood.at(values, 0.0)).objective == -np.inf:
            break
        step, _ = _newton_step(likelihood.derivatives(point))
        if np.abs(step).max() < 1e-9:
            return replace(start, values=values)
        values = values + step
    return replace(start, fault="the score of R's glarma has no root near the maximum")


def _with_long_memory(start: Estimate) -> Estimate:
    values, model = start.values.copy(), start.model
    if model.kind == "ingarch":
        values *= 1 - _LONG_MEMORY
        values[-len(model.ar_lags)] = _LONG_MEMORY
    else:  # terms that cancel: the same likelihood, but far along their ridge
        values[model.terms.index(("phi", model.ar_lags[0]))] = _LONG_MEMORY
        values[model.terms.index(("theta", model.ar_lags[0]))] = -_LONG_MEMORY
    return replace(start, values=values)


def _newton(series: Series, start: Estimate, tolerance: float) -> Estimate:
    likelihood = Likelihood(series, start.model)
    point = likelihood.at(start.values, start.dispersion)
    if point.objective == -np.inf:
        return replace(start, fault="the recursion explodes")
    rounding = 1e-13 * (series.y.sum() + len(series.y))
    least_dispersion = _LEAST_DISPERSION / max(series.y.mean(), 1)
    fault = f"no maximum was reached in {_MOST_STEPS} steps"
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):  # an unstable recursion can overflow its slopes
            derivatives = likelihood.derivatives(point)
        if not np.isfinite(derivatives.information).all():
            fault = "the recursion explodes"
            break
        step, is_peak = _newton_step(derivatives)
        gain = float(step @ derivatives.gradient) / 2
        if gain < tolerance:
            # Towards a maximum at infinity the gains vanish, but the steps stay long.
            settled = is_peak and np.abs(step).max() < 1e4 * np.sqrt(tolerance)
            fault = "" if settled else "the data do not determine every coefficient"
            break
        if (higher := _along(likelihood, point, step, gain, rounding)) is None:
            fault = "the likelihood is too rough to climb"
            break
        point = higher
        if 0 < point.dispersion < least_dispersion:
            return _newton(series, Estimate(start.model, point.values), tolerance)
    return Estimate(start.model, point.values, point.dispersion, fault)


def _newton_step(derivatives: Derivatives) -> tuple[Floats, bool]:
    """A step uphill, even where the likelihood curves upwards, and whether it curves down in every direction."""
    scale = 1 / np.sqrt(np.maximum(np.abs(derivatives.information.diagonal()), 1e-12))
    curvatures, directions = np.linalg.eigh(derivatives.information * scale * scale[:, None])
    along = (derivatives.gradient * scale) @ directions / np.maximum(np.abs(curvatures), 1e-12)
    return scale * (directions @ along), bool(curvatures[0] > 1e-12)


def _along(likelihood: Likelihood, point: Point, step: Floats, gain: float, rounding: float) -> Point | None:
    length = min(1.0, _LONGEST_STEP / np.abs(step).max())
    for _ in range(30):
        dispersion = point.dispersion and point.dispersion * float(np.exp(length * step[-1]))
        tried = likelihood.at(point.values + length * step[: len(point.values)], dispersion)
        if tried.objective >= point.objective + 0.1 * length * gain - rounding:
            return tried
        length /= 2
    return None
