"""Scores of tuning curves. NaN marks an unvisited bin."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats
from spikeloom.toolbox.tuning.bins import positive
from spikeloom.toolbox.tuning.neighbours import Circular, curve_axes, neighbour_sum, wrapping_axes


@overload
def information(curve: ArrayLike, occupancy_s: ArrayLike, *, n_axes: None = None) -> float: ...
@overload
def information(curve: ArrayLike, occupancy_s: ArrayLike, *, n_axes: int) -> Floats: ...
def information(curve: ArrayLike, occupancy_s: ArrayLike, *, n_axes: int | None = None) -> Any:
    """The information in a tuning curve, in bits per spike (Skaggs et al. 1993). NaN if the unit never fired.

    It is biased upwards when spikes are few and falls with smoothing, so judge it with ``shift_test``.

    Args:
        curve: The rate in each bin, in Hz. Bins that are NaN are left out.
        occupancy_s: The seconds in each bin, unsmoothed, as from ``occupancy``.
        n_axes: How many of the last axes make up one curve, to get an array with a score for each of several.

    Example:
        >>> information([8, 0, 0, 0], [10, 10, 10, 10])
        2.0
    """
    share, relative = _shares_and_relative_rates(curve, occupancy_s, n_axes)
    bits = np.log2(np.where(relative > 0, relative, 1.0))
    return _answer(np.maximum(0.0, (share * relative * bits).sum(axis=-1)), n_axes)


@overload
def sparsity(curve: ArrayLike, occupancy_s: ArrayLike, *, n_axes: None = None) -> float: ...
@overload
def sparsity(curve: ArrayLike, occupancy_s: ArrayLike, *, n_axes: int) -> Floats: ...
def sparsity(curve: ArrayLike, occupancy_s: ArrayLike, *, n_axes: int | None = None) -> Any:
    """About the share of the time in which the unit is active, 1 if flat (Skaggs et al. 1996). NaN if it never fired.

    Args:
        curve: The rate in each bin, in Hz. Bins that are NaN are left out.
        occupancy_s: The seconds in each bin, unsmoothed, as from ``occupancy``.
        n_axes: How many of the last axes make up one curve, to get an array with a score for each of several.

    Example:
        >>> sparsity([8, 0, 0, 0], [10, 10, 10, 10])
        0.25
    """
    share, relative = _shares_and_relative_rates(curve, occupancy_s, n_axes)
    return _answer(1 / (share * relative**2).sum(axis=-1), n_axes)


@overload
def coherence(curve: ArrayLike, *, n_axes: None = None, circular: Circular = None) -> float: ...
@overload
def coherence(curve: ArrayLike, *, n_axes: int, circular: Circular = None) -> Floats: ...
def coherence(curve: ArrayLike, *, n_axes: int | None = None, circular: Circular = None) -> Any:
    """Pearson's r of each bin with the mean of its visited neighbours, of two or eight (Muller and Kubie 1989).

    There is no Fisher transform. It is NaN if the curve is flat, or has under three bins with a neighbour.

    Args:
        curve: The rate in each bin, in Hz, **unsmoothed**: smoothing makes even noise coherent.
        n_axes: How many of the last axes make up one curve, to get an array with a score for each of several.
        circular: Whether those axes wrap, or a flag for each. By default an Array's axis does if its name ends in
            "_deg" and its even bins fill the circle.

    Example:
        >>> coherence([0, 4, 0, 4, 0, 4])
        -1.0
    """
    wraps, rate_hz = wrapping_axes(curve, n_axes, circular), np.asarray(curve, dtype=np.float64)
    visited = ~np.isnan(rate_hz)
    if visited.ndim > len(wraps) and (visited == visited[:1]).all():  # as for shuffles, which then share the work
        visited = visited[:1]
    n_neighbours = neighbour_sum(visited.astype(np.float64), wraps)
    around_hz = neighbour_sum(np.nan_to_num(rate_hz), wraps) / positive(n_neighbours)
    return curve_correlation(rate_hz, around_hz, n_axes=n_axes)


@overload
def curve_correlation(first: ArrayLike, second: ArrayLike, *, n_axes: None = None) -> float: ...
@overload
def curve_correlation(first: ArrayLike, second: ArrayLike, *, n_axes: int) -> Floats: ...
def curve_correlation(first: ArrayLike, second: ArrayLike, *, n_axes: int | None = None) -> Any:
    """Pearson's r of two curves over the bins that both have. NaN with fewer than three, or if either is flat.

    Args:
        first: A value per bin, or NaN.
        second: Another, on the same bins.
        n_axes: How many of the last axes make up one curve, to get an array with a score for each of several pairs.

    Example:
        >>> curve_correlation([1, 2, np.nan, 3], [2, 4, 0, 6])
        1.0
    """
    pair = _rows_of_bins(first, second, n_axes)
    shared = np.isfinite(pair[0]) & np.isfinite(pair[1])
    count = shared.sum(axis=-1, keepdims=True)
    defined = count[..., 0] >= 3
    centred, squares = [], []
    for given in pair:
        values = np.where(shared, given, 0.0)
        centred.append(np.where(shared, values - values.sum(axis=-1, keepdims=True) / np.maximum(count, 1), 0.0))
        squares.append(np.sum(centred[-1] ** 2, axis=-1))
        defined = defined & (squares[-1] > 1e-18 * np.sum(values**2, axis=-1))
    spread = np.where(defined, np.sqrt(squares[0] * squares[1]), np.nan)
    return _answer(np.clip(np.sum(centred[0] * centred[1], axis=-1) / spread, -1, 1), n_axes)


def _shares_and_relative_rates(curve: ArrayLike, occupancy_s: ArrayLike, n_axes: int | None) -> tuple[Floats, Floats]:
    rate_hz, time_s = _rows_of_bins(curve, occupancy_s, n_axes)
    if getattr(curve, "unit", "") == "s" and getattr(occupancy_s, "unit", "") == "Hz":
        raise UsageError("Give the tuning curve first, and then the occupancy.")
    if (rate_hz < 0).any() or (time_s < 0).any():
        raise UsageError("Rates and occupancy cannot be negative. Give them in Hz and in seconds, not normalised.")
    known = (time_s > 0) & ~np.isnan(rate_hz)
    rate_hz, time_s = np.where(known, rate_hz, 0.0), np.where(known, time_s, 0.0)
    share = time_s / positive(time_s.sum(axis=-1, keepdims=True))
    return share, rate_hz / positive((share * rate_hz).sum(axis=-1, keepdims=True))


def _rows_of_bins(first: ArrayLike, second: ArrayLike, n_axes: int | None) -> tuple[Floats, Floats]:
    """Both, with the bins of one curve along one last axis."""
    one, other = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    count = curve_axes(max(one.ndim, other.ndim), n_axes)
    if one.shape[-count:] != other.shape[-count:]:
        raise UsageError(f"Both arrays must be on the same bins, but have the shapes {one.shape} and {other.shape}.")
    if count == 1:
        return one, other
    return one.reshape(*one.shape[:-count], -1), other.reshape(*other.shape[:-count], -1)


def _answer(scores: Any, n_axes: int | None) -> float | Floats:
    return float(scores) if n_axes is None else np.asarray(scores)
