"""Which bins of a curve lie next to each other: smoothing, and patches of bins."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats, Integers
from spikeloom.model.named_array import Array

Circular = bool | Sequence[bool] | None


def smooth_bins(
    values: ArrayLike, weights: ArrayLike, *, n_axes: int | None = None, circular: Circular = None
) -> Floats:
    """The weighted sum around each bin, in the unit of ``values``. Smooth counts and occupancy apart, then divide.

    Args:
        values: Counts or seconds per bin, with 0 in unvisited bins. There is taken to be 0 beyond the ends too.
        weights: An odd number of weights, such as ``np.ones(5)`` for a box, applied along each axis in turn.
        n_axes: How many of the last axes make up one curve, if ``values`` holds several. By default all do.
        circular: Whether those axes wrap, or a flag for each. By default an Array's axis does if its name ends in
            "_deg" and its even bins fill the circle.

    Example:
        >>> smooth_bins([6, 0, 0, 0], np.ones(3), circular=True)
        array([6., 6., 0., 6.])
    """
    taps, wraps = np.asarray(weights, dtype=np.float64), wrapping_axes(values, n_axes, circular)
    if taps.ndim != 1 or len(taps) % 2 == 0:
        raise UsageError(f"Smoothing needs an odd number of weights, or it would shift the curve: got {taps.shape}.")
    return filtered(np.asarray(values, dtype=np.float64), [taps] * len(wraps), wraps)


def connected_bins(flags: ArrayLike, *, n_axes: int | None = None, circular: Circular = None) -> Integers:
    """Numbers, from 1, the patches of flagged bins that share sides. Other bins get 0.

    Args:
        flags: Whether each bin belongs to a patch.
        n_axes: How many of the last axes make up one curve, if ``flags`` holds several. By default all do. No patch
            spans two curves, and no number is used twice.
        circular: Whether those axes wrap, or a flag for each; by default as for ``smooth_bins``.

    Example:
        >>> connected_bins([True, False, True, False, True], circular=True)
        array([1, 0, 2, 0, 1])
    """
    from scipy.ndimage import generate_binary_structure, label

    wraps, active = wrapping_axes(flags, n_axes, circular), np.asarray(flags, dtype=bool)
    joined = np.zeros((3,) * (len(wraps) + 1), bool)
    joined[1] = generate_binary_structure(len(wraps), 1)
    labels, count = label(active.reshape(-1, *active.shape[-len(wraps) :]), joined)
    if any(wraps):
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = [np.moveaxis(labels, axis, 0)[[0, -1]].reshape(2, -1) for axis in np.flatnonzero(wraps) + 1]
        meeting = np.hstack([pairs[:, pairs.all(axis=0)] for pairs in ends])
        links = coo_array((np.ones(meeting.shape[1]), tuple(meeting)), (count + 1, count + 1))
        labels = connected_components(links, directed=False)[1][labels]
    return np.asarray(labels.reshape(active.shape), dtype=np.int64)


def filtered(values: Floats, taps: Sequence[Floats], wraps: Sequence[bool]) -> Floats:
    """Along each of the last axes, with its own taps."""
    from scipy.ndimage import correlate1d

    # Unlike uniform_filter's running sum, this leaves silent bins at exactly 0.
    for axis, (weights, wrap) in enumerate(zip(taps, wraps, strict=True), -len(wraps)):
        values = correlate1d(values, weights, axis=axis, mode="wrap" if wrap else "constant")
    return values


def neighbour_sum(values: Floats, wraps: Sequence[bool]) -> Floats:
    """Over the two or eight bins around each."""
    from scipy.ndimage import correlate

    around, leading = np.ones((3,) * len(wraps)), values.ndim - len(wraps)
    around[(1,) * len(wraps)] = 0
    if any(wraps):
        values = np.pad(values, [(0, 0)] * leading + [(int(wrap), int(wrap)) for wrap in wraps], mode="wrap")
    sums = correlate(values, around.reshape((1,) * leading + around.shape), mode="constant")
    return np.asarray(sums[(..., *(slice(1, -1) if wrap else slice(None) for wrap in wraps))])


def curve_axes(ndim: int, n_axes: int | None) -> int:
    count = ndim if n_axes is None else n_axes
    if not 1 <= count <= ndim:
        raise UsageError(f"Expected a curve of {n_axes or 'one or more'} axes, but got an array of {ndim}.")
    return count


def wrapping_axes(curve: ArrayLike, n_axes: int | None, circular: Circular) -> tuple[bool, ...]:
    """For each axis of one curve, whether its last bin lies next to its first."""
    count = curve_axes(len(curve.axes) if isinstance(curve, Array) else np.ndim(curve), n_axes)
    if circular is None and isinstance(curve, Array):
        return tuple(_fills_circle(name, centres) for name, centres in list(curve.axes.items())[-count:])
    if circular is None or np.ndim(circular) == 0:
        return (bool(circular),) * count
    if len(flags := np.asarray(circular, dtype=bool)) != count:
        raise UsageError(f"circular needs one flag, or one for each of {count} axes, not {len(flags)}.")
    return tuple(flags.tolist())


def _fills_circle(name: str, centres: Floats) -> bool:
    if not (name.endswith("_deg") and centres.dtype.kind in "iuf" and len(centres) > 1):
        return False
    return bool(np.allclose(np.diff(centres), 360 / len(centres)))
