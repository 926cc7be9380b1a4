"""The public solver."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spikeloom import SpikeloomWarning, UsageError
from spikeloom.plugins.connectivity._lasso._result import LassoPath
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from spikeloom.plugins.connectivity._lasso._path import Fit

_TOLERANCES = (1e-6, 1e-4)
_FOLDS_AT_ONCE = 10


def lasso_path(
    X: Any,  # noqa: N803
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    folds: int | ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    cross_validate: bool = True,
) -> LassoPath:
    """Logistic regression with a lasso penalty, for a range of penalties, by the conventions of R's glmnet.

    It minimises the mean negative log-likelihood plus lambda times the L1 norm of the coefficients that the predictors
    would have at unit variance. The intercept is free, and a constant predictor gets 0.

    Args:
        X: A row per observation and a column per predictor: an array, lists, a DataFrame or a SciPy sparse matrix.
        y: 0 or 1 for each row.
        lambdas: The penalties, in any order, which the result keeps. By default up to 100, falling from the smallest
            that leaves every predictor out, until the fit stops improving.
        folds: A number of random folds, 10 by default and the same at every call, or a fold label per row. For rows
            in time order, label them by trial or by long block.
        groups: A label per column, for the group lasso. The penalty is then the sum over the groups of their
            Euclidean norms, each times the square root of the group's size.
        cross_validate: Without it, ``lambda_min`` and ``lambda_1se`` are NaN.

    Returns:
        A ``LassoPath``: ``lambdas``, ``coefficients`` (a row per lambda, intercept first, in log odds per unit of each
        predictor), ``lambda_min`` and ``lambda_1se``.

    Example:
        >>> x = rng.normal(size=(500, 3))
        >>> y = rng.random(500) < 1 / (1 + np.exp(-2 * x[:, 0]))
        >>> path = lasso_path(x, y, lambdas=[0.3, 0.1, 0.03], folds=5)
        >>> path.coefficients_at(path.lambda_1se)[1:] != 0
        array([ True, False, False])
    """
    from spikeloom.plugins.connectivity._lasso import _inputs as inputs
    from spikeloom.plugins.connectivity._lasso._matrix import Matrix
    from spikeloom.plugins.connectivity._lasso._path import Folds, path_of

    x = inputs.checked_predictors(X)
    n_rows, n_columns = x.shape
    response = inputs.checked_response(y, n_rows)
    wanted = None if lambdas is None else inputs.checked_lambdas(lambdas)
    group_of = np.arange(n_columns) if groups is None else inputs.numbered(groups, n_columns, "groups", "column")
    if folds is not None and not cross_validate:
        raise UsageError("folds are for cross-validation. Leave out either folds or cross_validate=False.")
    fold_of, n_folds = np.zeros(n_rows, np.int64), 0
    if cross_validate:
        fold_of = inputs.checked_folds(min(10, n_rows) if folds is None else folds, response)
        n_folds = int(fold_of.max()) + 1
    matrix = Matrix(x, response)

    def some_folds(first: int) -> Folds:
        held = range(first, min(first + _FOLDS_AT_ONCE, n_folds))
        parts = [*(fold_of == fold for fold in held), ~np.isin(fold_of, held)]
        rows = [matrix.rows(np.flatnonzero(part)) for part in parts if part.any()]
        return Folds(rows, len(held), np.r_[0, group_of + 1], _TOLERANCES)

    batch = some_folds(0)
    if wanted is None:
        fits = batch.follow(_default_lambdas(batch.lambda_max, n_rows < n_columns), _has_levelled_off, score_last=True)
    else:
        fits = batch.follow(np.unique(wanted)[::-1], score_last=True)
    falling, sizes = np.array([fit.penalty for fit in fits]), batch.sizes
    for first in range(_FOLDS_AT_ONCE, n_folds, _FOLDS_AT_ONCE):
        batch = some_folds(first)
        sizes = np.r_[sizes, batch.sizes]
        fits = [
            fit._replace(held_out=np.r_[fit.held_out, more.held_out], converged=fit.converged and more.converged)
            for fit, more in zip(fits, batch.follow(falling, score_last=True), strict=True)
        ]
    _warn_of_doubtful(fits)
    if wanted is not None:
        fits = [fits[index] for index in np.searchsorted(-falling, -wanted)]
    return path_of([fit._replace(coefficients=matrix.on_own_scale(fit.coefficients[None])[0]) for fit in fits], sizes)


def _default_lambdas(largest: float, wide: bool) -> Floats:
    """If no predictor is correlated with y, no penalty is needed to leave them all out."""
    return largest * np.geomspace(1, 1e-2 if wide else 1e-4, 100) if largest > 1e-14 else np.zeros(1)


def _has_levelled_off(fits: "list[Fit]") -> bool:
    """glmnet's rule, on the share of the deviance that is explained."""
    null = fits[0].deviance
    return len(fits) >= 5 and (fits[-2].deviance - fits[-1].deviance < 1e-5 * null or fits[-1].deviance < 1e-3 * null)


def _warn_of_doubtful(fits: "list[Fit]") -> None:
    doubtful = [fit.penalty for fit in fits if not fit.converged or fit.last_step > 1e-2]
    if doubtful:
        message = (
            f"The coefficients are not well determined at {len(doubtful)} of the lambdas, from {max(doubtful):.3g} "
            "down: the predictors are nearly collinear, or separate the two classes. Use larger lambdas."
        )
        warnings.warn(message, SpikeloomWarning, stacklevel=3)
