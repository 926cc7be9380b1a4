"""What follows from an estimate: its size, its standard errors on the user's scale, and whether it is stationary."""

import numpy as np
from scipy.optimize import brentq

from spikeloom.plugins.connectivity._counts.likelihood import Likelihood, predicted
from spikeloom.plugins.connectivity._counts.model import Estimate, Family, Series, Term
from spikeloom.toolbox import Floats

# Each term's value and standard error.
Coefficients = dict[Term, tuple[float, float]]


def dispersion_of(series: Series, estimate: Estimate, family: Family) -> float:
    """1 / size. Unless it was fitted, it is the one that makes Pearson's statistic equal its degrees of freedom."""
    if family == "poisson":
        return 0.0
    if estimate.model.fits_size:
        return estimate.dispersion
    mu, freedom = predicted(series, estimate), len(series.y) - len(estimate.values)
    squares = (series.y - mu) ** 2 / mu

    def surplus(log_dispersion: float) -> float:
        return float(np.sum(squares / (1 + np.exp(log_dispersion) * mu)) - freedom)

    least = np.log(1e-6 / max(series.y.mean(), 1))
    return float(np.exp(brentq(surplus, least, 400))) if freedom > 0 and surplus(least) > 0 else 0.0


def coefficients(series: Series, estimate: Estimate, dispersion: float, means: Floats, scales: Floats) -> Coefficients:
    """As in the model's equation, for covariates that had these means and scales before they were standardised."""
    terms = estimate.model.terms
    unscale = np.eye(len(terms))
    for place, (symbol, number) in enumerate(terms):
        if symbol == "eta":
            unscale[place, place], unscale[0, place] = 1 / scales[number], -means[number] / scales[number]
        elif symbol in ("beta", "alpha"):
            unscale[0, place] = -series.log_count_mean if symbol == "beta" else -series.level
    values = unscale @ estimate.values
    values[0] += series.level
    longest = np.abs(unscale).max(axis=1, keepdims=True)  # or a covariate in odd units could overflow its variance
    variances = np.sum((unscale / longest) @ _covariance(series, estimate, dispersion) * (unscale / longest), axis=1)
    errors = longest[:, 0] * np.sqrt(np.where(variances > 0, variances, np.nan))
    return {term: (float(values[place]), float(errors[place])) for place, term in enumerate(terms)}


def fit_warnings(estimate: Estimate, known: Coefficients) -> list[str]:
    """A sentence for each reason not to trust a fit."""
    found = {
        f"The fit did not converge: {estimate.fault}.": bool(estimate.fault),
        "The fitted model is not stationary.": not is_stationary(estimate),
        "The information matrix is singular, so there are no standard errors.": np.isnan([*known.values()]).any(),
    }
    return [sentence for sentence, applies in found.items() if applies]


def is_stationary(estimate: Estimate) -> bool:
    """Whether a disturbance dies away, both where counts are small and where they follow their mean."""
    feedback, counts = estimate.of("phi") | estimate.of("alpha"), estimate.of("beta")
    both = {lag: feedback.get(lag, 0) + counts.get(lag, 0) for lag in feedback | counts}
    return _is_stable(feedback) and _is_stable(both)


def _is_stable(weights: dict[int, float]) -> bool:
    """The step-down test, which is quadratic in the longest lag where finding the roots is cubic."""
    left = np.array([weights.get(lag, 0.0) for lag in range(1, max(weights, default=0) + 1)])
    if np.abs(left).sum() < 1:
        return True
    while len(left) and abs(left[-1]) < 1:
        left = (left[:-1] + left[-1] * left[-2::-1]) / (1 - left[-1] ** 2)
    return not len(left)


def _covariance(series: Series, estimate: Estimate, dispersion: float) -> Floats:
    """From the observed information for GLARMA, and otherwise from the conditional one, in a sandwich."""
    likelihood, n = Likelihood(series, estimate.model), len(estimate.values)
    point = likelihood.at(estimate.values, estimate.dispersion)
    with np.errstate(all="ignore"):
        if estimate.model.kind == "glarma":
            return _inverse(likelihood.derivatives(point).information)[:n, :n]
        mu, slopes = point.path[1], likelihood.slopes(point)
        bread = _inverse((slopes.T * mu) @ slopes + np.diag(series.ridge * (np.arange(n) > 0)))
        return np.asarray(bread + dispersion * bread @ (slopes.T * mu**2) @ slopes @ bread)


def _inverse(information: Floats) -> Floats:
    scale = 1 / np.sqrt(information.diagonal())
    scaled = information * scale * scale[:, None]
    if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] < 1e-12:
        return np.full_like(information, np.nan)
    return np.asarray(np.linalg.inv(scaled) * scale * scale[:, None])
