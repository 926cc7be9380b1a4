"""The count models on plain arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from spikeloom import SpikeloomWarning, UsageError
from spikeloom.plugins.connectivity._counts import arguments
from spikeloom.plugins.connectivity._counts.model import Family, Model, Series, ages, standardised, term_name
from spikeloom.toolbox import Floats, Integers


@dataclass(frozen=True, eq=False)
class CountFit:
    """What ``fit_count_series`` returns.

    Attributes:
        names: The terms: intercept, beta, alpha, covariates for GLAR and INGARCH, and intercept, covariates, phi, theta
            for GLARMA.
        coefficients: One per term, on the scale of the log of the mean count.
        standard_errors: One per term, on the same scale.
        log_likelihood: That of the family, log y! included.
        negative_binomial_size: The variance of a count is mu + mu² / size, so the size of a Poisson fit is infinite.
        converged: Whether the search reached a maximum.
        stationary: Whether the fitted autoregression is stable.
        reason: Empty unless something is NaN, or a flag is false.
        fitted: Each bin's mean count, given the bins before it.

    Example:
        >>> fit = fit_count_series(rng.poisson(3, 500), None, "glar", p=1)
        >>> fit.converged, fit.fitted.shape, fit.negative_binomial_size
        (True, (500,), inf)
    """

    names: tuple[str, ...]
    coefficients: Floats
    standard_errors: Floats
    log_likelihood: float
    negative_binomial_size: float
    converged: bool
    stationary: bool
    reason: str
    fitted: Floats = field(repr=False)


def fit_count_series(
    y: ArrayLike,
    X: ArrayLike | None,  # noqa: N803
    model: str,
    p: int | Sequence[int],
    q: int | Sequence[int] = 0,
    family: str = "poisson",
    *,
    trials: ArrayLike | None = None,
    like_r_glarma: bool = False,
) -> CountFit:
    """Fits a log-linear model of counts in time. Every value before the first bin counts as zero.

    A fit that cannot be trusted also raises a ``SpikeloomWarning``. Wrong arguments raise ``UsageError``.

    Args:
        y: A count per bin.
        X: Covariates, a row per bin, or None. A column that is constant, or follows from earlier ones, gets NaN.
        model: "glar" and "ingarch" are nu[t] = b0 + sum beta_i log(1 + y[t-i]) + sum alpha_j nu[t-j] + x[t] eta, the
            first without alpha. "glarma" is nu[t] = b0 + x[t] eta + z[t], with Pearson residuals e and
            z[t] = sum phi_i (z + e)[t-i] + sum theta_j e[t-j]. The mean is exp(nu).
        p: The lags of beta or phi: a number for the lags from 1 to it, or a list of lags.
        q: The lags of alpha or theta, likewise.
        family: "poisson" or "negative_binomial".
        trials: A label per bin. The recursion restarts wherever it changes.
        like_r_glarma: Gives the numbers of R's glarma package for a Poisson GLARMA model with both p and q. Its
            derivative by theta lacks a term, so it stops short of the maximum.

    Returns:
        A ``CountFit``, with ``names``, ``coefficients``, ``standard_errors`` and ``log_likelihood``.

    Example:
        >>> x = rng.normal(size=(2000, 1))
        >>> fit = fit_count_series(rng.poisson(np.exp(1 + 0.5 * x[:, 0])), x, "glar", p=2)
        >>> len(fit.coefficients), round(fit.coefficients[-1], 1)
        (4, 0.5)
    """
    kind, distribution, counts = arguments.kind_of(model), arguments.family_of(family), arguments.counts_of(y)
    covariates, labels = arguments.covariates_of(X, len(counts))
    age = ages(arguments.restarts_of(trials, len(counts)))
    p_lags, q_lags = arguments.lags_of(p, "p", int(age.max())), arguments.lags_of(q, "q", int(age.max()))
    if kind == "glar" and q_lags:
        raise UsageError("A GLAR model has no q. Leave it out, or use model='ingarch'.")
    n_terms, most = 1 + len(p_lags) + len(q_lags) + len(labels), min(len(counts) - 1, arguments.MOST_COEFFICIENTS)
    if n_terms > most:
        raise UsageError(
            f"{n_terms} coefficients are too many: {len(counts)} bins allow {most}. Lower p or q, or drop covariates."
        )
    fits_size = kind == "glarma" and distribution == "negative_binomial"
    if like_r_glarma and (kind, distribution) != ("glarma", "poisson"):
        raise UsageError("like_r_glarma is for model='glarma' with family='poisson' only.")
    asked = Model(kind, p_lags, q_lags, fits_size=fits_size, like_r=bool(like_r_glarma))
    found = _fit(counts, age, covariates, labels, asked, distribution)
    if found.reason:
        warnings.warn(found.reason, SpikeloomWarning, stacklevel=2)
    return found


def _fit(
    counts: Floats, age: Integers, covariates: Floats, labels: list[str], asked: Model, family: Family
) -> CountFit:
    from spikeloom.plugins.connectivity._counts import inference, likelihood, solver

    terms = replace(asked, covariates=tuple(range(len(labels)))).terms_as_written
    names = tuple(labels[term[1]] if term[0] == "eta" else term_name(*term) for term in terms)
    if not counts.any():
        reason = "Every count is 0, so there is no rate to model."
        values, errors = np.full((2, len(terms)), np.nan)
        return CountFit(names, values, errors, np.nan, np.nan, False, False, reason, np.full(len(counts), np.nan))

    scaled, means, scales = standardised(covariates, np.ones(len(counts), bool))
    model = replace(asked, covariates=_independent(scaled))
    series = Series(counts, age, scaled, float(np.log1p(counts).mean()))
    estimate = solver.fit(series, model)
    dispersion, mu = inference.dispersion_of(series, estimate, family), likelihood.predicted(series, estimate)
    known = inference.coefficients(series, estimate, dispersion, means, scales)
    values, errors = np.array([known.get(term, (np.nan, np.nan)) for term in terms]).T.copy()
    dropped = [label for column, label in enumerate(labels) if column not in model.covariates]
    reasons = inference.fit_warnings(estimate, known)
    if dropped:
        reasons.append(f"Left out, being constant or a combination of earlier covariates: {', '.join(dropped)}.")
    return CountFit(
        names=names,
        coefficients=values,
        standard_errors=errors,
        log_likelihood=float(likelihood.log_probabilities(counts, mu, dispersion).sum()),
        negative_binomial_size=1 / dispersion if dispersion else np.inf,
        converged=not estimate.fault,
        stationary=inference.is_stationary(estimate),
        reason=" ".join(reasons),
        fitted=mu,
    )


def _independent(scaled: Floats) -> tuple[int, ...]:
    """The columns that are no combination of earlier ones."""
    kept, basis = [], np.zeros_like(scaled)
    for column, values in enumerate(scaled):
        rest = values - (basis[:column] @ values) @ basis[:column]
        if (length := np.linalg.norm(rest)) > 1e-5 * np.sqrt(len(values)):
            basis[column] = rest / length
            kept.append(column)
    return tuple(kept)
