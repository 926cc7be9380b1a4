"""Checks the arrays that users give to ``lasso_path``."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spikeloom import UsageError
from spikeloom.toolbox import Floats, Integers


def checked_predictors(given: Any) -> Any:
    """A two-dimensional array or a CSR matrix, copied only if it must be. Its values are checked as they are read."""
    x: Any = given.sparse.to_coo() if _is_sparse_frame(given) else given
    x = x if _is_sparse(x) else _numbers(x, "X")
    if x.dtype.kind not in "biuf":
        raise UsageError(f"X must hold real numbers, but holds {x.dtype}.")
    if x.ndim == 1:
        x = x.reshape((x.shape[0], 1))
    if x.ndim != 2 or 0 in x.shape:
        raise UsageError(f"X needs a row per observation and a column per predictor, but has the shape {x.shape}.")
    return sparse.csr_array(x) if _is_sparse(x) else x


def checked_response(given: Any, n_rows: int) -> Floats:
    y = _one_each(_numbers(given.toarray() if _is_sparse(given) else given, "y"), n_rows, "y", "row")
    if len(wrong := np.flatnonzero((y != 0) & (y != 1))):
        raise UsageError(
            f"y must be 0 or 1, but is {y[wrong[0]]:g} in row {wrong[0]} (counting from 0). Drop rows with no value, "
            "and give counts or other codes as a condition, such as y > 0."
        )
    if y.min() == y.max():
        raise UsageError(f"y is {y[0]:g} in every row, so there is nothing to predict. It needs both 0 and 1.")
    return np.asarray(y, np.float64)


def checked_lambdas(given: Any) -> Floats:
    lambdas = np.atleast_1d(_numbers(given, "lambdas")).astype(np.float64)
    if lambdas.ndim != 1 or not len(lambdas) or not np.all(np.isfinite(lambdas) & (lambdas >= 0)):
        raise UsageError("lambdas must be a list of one or more finite numbers, none of them negative.")
    return lambdas


def checked_folds(given: Any, y: Floats) -> Integers:
    """The fold of each row, numbered from 0."""
    if np.ndim(given) == 0:
        whole = isinstance(given, int | float | np.integer | np.floating) and not isinstance(given, bool)
        if not (whole and 2 <= given <= len(y) and given == int(given)):
            raise UsageError(f"folds must be a count from 2 to {len(y):,}, or a label per row, but is {given!r}.")
        # Dealt out in a fixed random order, class by class, so that every fold gets its share of a rare one.
        shuffled = np.random.default_rng(0).permutation(len(y))
        folds = np.empty(len(y), np.int64)
        folds[shuffled[np.argsort(y[shuffled], kind="stable")]] = np.arange(len(y)) % int(given)
    else:
        folds = numbered(given, len(y), "folds", "row")
    if folds.max() == 0:
        raise UsageError("folds has the same label in every row. Cross-validation needs at least two folds.")
    for value in (0, 1):
        if np.ptp(folds[y == value]) == 0:
            raise UsageError(
                f"All rows with y = {value} lie in one fold, so the others give nothing to fit. Choose other folds, "
                "or pass cross_validate=False."
            )
    return folds


def numbered(labels: Any, count: int, name: str, per: str) -> Integers:
    codes = pd.factorize(_one_each(np.asarray(labels), count, name, per))[0]
    if codes.min() < 0:
        raise UsageError(f"{name} has no label for {per} {codes.argmin()} (counting from 0).")
    return np.asarray(codes, np.int64)


def _is_sparse(given: Any) -> bool:
    return sparse.issparse(given)


def _is_sparse_frame(given: Any) -> bool:
    kinds = list(given.dtypes) if isinstance(given, pd.DataFrame) else []
    return bool(kinds) and all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds)


def _one_each(values: Any, count: int, name: str, per: str) -> Any:
    if values.shape not in ((count,), (count, 1)):
        raise UsageError(
            f"{name} needs a value for each {per} of X, {count:,} in all, but has the shape {values.shape}."
        )
    return values.ravel()


def _numbers(given: Any, name: str) -> Any:
    try:
        values = np.asarray(given)
        if values.dtype.kind == "O":
            values = np.where(pd.isna(values), np.nan, values).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must hold numbers only, in rows of equal length: {error}") from None
    if values.dtype.kind not in "biuf":
        raise UsageError(
            f"{name} must hold real numbers, but holds {'text' if values.dtype.kind in 'US' else values.dtype}."
        )
    return np.where(np.ma.getmask(given), np.nan, values) if np.ma.isMaskedArray(given) else values
