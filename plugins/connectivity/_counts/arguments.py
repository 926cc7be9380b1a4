"""Checks what users pass to ``fit_count_series``."""

import re
from numbers import Real
from typing import Any, get_args

import numpy as np

from spikeloom import UsageError
from spikeloom.plugins.connectivity._counts.model import Family, Kind
from spikeloom.toolbox import Flags, Floats

MOST_COEFFICIENTS = 500
_MOST_COUNT = 1e9
_FAMILIES: dict[str, Family] = {
    "poisson": "poisson",
    **dict.fromkeys(("negativebinomial", "negbinomial", "negbinom", "negbin", "nbinom", "nb"), "negative_binomial"),
}


def kind_of(model: object) -> Kind:
    kinds: tuple[Kind, ...] = get_args(Kind)
    for kind in kinds:
        if str(model).strip().lower() == kind:
            return kind
    raise UsageError(f"model must be 'glar', 'ingarch' or 'glarma', not {model!r}.")


def family_of(family: object) -> Family:
    if (found := _FAMILIES.get(re.sub(r"[\s_.-]", "", str(family).lower()))) is None:
        raise UsageError(f"family must be 'poisson' or 'negative_binomial', not {family!r}.")
    return found


def counts_of(y: Any) -> Floats:
    counts = _numbers(y, "y")
    if counts.ndim == 2 and counts.shape[1] == 1:
        counts = counts[:, 0].copy()
    if counts.ndim != 1 or not len(counts):
        raise UsageError(f"y must hold one count per bin, but has the shape {counts.shape}.")
    if (wrong := (counts < 0) | (counts != np.round(counts)) | (counts > _MOST_COUNT)).any():
        first = int(wrong.argmax())
        raise UsageError(
            f"y must hold counts, whole numbers from 0 to {_MOST_COUNT:g}, but y[{first}] is {counts[first]}. "
            "Give the number of spikes in each bin, not a rate."
        )
    return counts


def covariates_of(given: Any, n_bins: int) -> tuple[Floats, list[str]]:
    """The covariates, (column, bin), and their names."""
    x = np.empty((n_bins, 0)) if given is None else _numbers(given, "X")
    if x.ndim == 1:
        x = x[:, None] if len(x) else np.empty((n_bins, 0))
    if x.ndim != 2 or len(x) != n_bins:
        hint = " Transpose it." if x.ndim == 2 and x.shape[1] == n_bins else ""
        raise UsageError(f"X needs a row for each of the {n_bins} bins of y, but has the shape {x.shape}.{hint}")
    labels = list(getattr(given, "columns", [getattr(given, "name", None)] * x.shape[1]))
    return x.T.copy(), [label if isinstance(label, str) else f"x{place}" for place, label in enumerate(labels, 1)]


def restarts_of(trials: Any, n_bins: int) -> Flags:
    labels = np.zeros(n_bins) if trials is None else np.asarray(trials)
    if labels.shape != (n_bins,) or (labels != labels).any():
        raise UsageError(f"trials needs a label, not NaN, for each of the {n_bins} bins of y.")
    return np.asarray(np.r_[True, labels[1:] != labels[:-1]])


def lags_of(order: Any, name: str, longest: int) -> tuple[int, ...]:
    """``longest`` is the longest lag that the series has room for."""
    given = np.asarray(0 if order is None else order, dtype=object)
    numbers, least = given.ravel().tolist(), min(given.ndim, 1)
    whole = all(isinstance(one, Real) and not isinstance(one, bool) and float(one).is_integer() for one in numbers)
    if given.ndim > 1 or not whole or min(numbers, default=1) < least or len(set(numbers)) < len(numbers):
        raise UsageError(f"{name} must be a whole number from 0, or a list of distinct lags from 1, not {order!r}.")
    if max(numbers, default=0) > longest:
        raise UsageError(f"{name} asks for a lag of {max(numbers)}, but the longest run has {longest + 1} bins.")
    return tuple(map(int, numbers)) if given.ndim else tuple(range(1, int(numbers[0]) + 1))


def _numbers(given: Any, name: str) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        values = np.array(np.ma.filled(given.astype(float), np.nan) if np.ma.isMA(given) else given, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise UsageError(f"{name} must be an array of numbers with none missing ({error}).") from None
    if values.ndim and not np.isfinite(values).all():
        row = np.argwhere(~np.isfinite(values))[0, 0]
        raise UsageError(
            f"{name} has NaN or infinity in row {row}. Drop such bins, and label the runs between them with trials=."
        )
    return values
