"""Angles in degrees, and their statistics."""

from dataclasses import dataclass
from math import exp, log, nan, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats

# A resultant this near to 1 or to 0 may be that value but for rounding.
_NEAR_ONE, _NEAR_ZERO = 1 - 1e-6, 1e-12


def direction_deg(vectors: ArrayLike) -> Floats:
    """The direction of each vector, in degrees from 0 up to 360, counter-clockwise from +x; NaN if it has no length.

    Args:
        vectors: Any array whose last axis holds x and y.

    Example:
        >>> direction_deg([[0, 2], [1, -1], [0, 0]])
        array([ 90., 315.,  nan])
    """
    x, y = np.asarray(vectors)[..., 0], np.asarray(vectors)[..., 1]
    # The second % catches tiny negative angles, which the first rounds to 360.
    return np.where((x == 0) & (y == 0), np.nan, np.degrees(np.arctan2(y, x)) % 360 % 360)


def unit_vectors(angles_deg: ArrayLike) -> Floats:
    """A vector of length 1 for each angle, with x and y along a new last axis.

    Args:
        angles_deg: Angles in degrees, counter-clockwise from +x.

    Example:
        >>> unit_vectors([0, 90]).round(9)
        array([[1., 0.],
               [0., 1.]])
    """
    radians = np.radians(np.asarray(angles_deg, dtype=np.float64))
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1)


def wrapped_deg(angles_deg: ArrayLike) -> Floats:
    """The same angles, from -180 up to 180 degrees. Of a difference of two angles, this is the shorter turn.

    Args:
        angles_deg: Angles in degrees.

    Example:
        >>> wrapped_deg([350 - 10, 180])
        array([ -20., -180.])
    """
    return (np.asarray(angles_deg, dtype=np.float64) + 180) % 360 - 180


@dataclass(frozen=True)
class CircularStatistics:
    """What ``circular_statistics`` returns. What the angles do not determine is NaN.

    Attributes:
        mean_deg: Mean direction, from 0 up to 360 degrees.
        resultant_length: Length of the mean vector, from 0 to 1; biased upwards when angles are few.
        sd_deg: Circular standard deviation in degrees, sqrt(-2 ln resultant_length).
        kappa: Concentration of the von Mises distribution that fits best.
        ppc: Pairwise phase consistency (Vinck et al. 2010): the squared resultant length, without its bias.
        rayleigh_z: Rayleigh's statistic.
        p_rayleigh: P-value of Rayleigh's test of uniformity, by the approximation of Zar (1999).
        n_effective: Number of angles; with weights, the number of equally weighted ones that tell as much.
    """

    mean_deg: float
    resultant_length: float
    sd_deg: float
    kappa: float
    ppc: float
    rayleigh_z: float
    p_rayleigh: float
    n_effective: float


def circular_statistics(angles_deg: ArrayLike, weights: ArrayLike | None = None) -> CircularStatistics:
    """The mean direction of some angles, their spread about it, and Rayleigh's test.

    The test takes the angles as independent draws. Its p-value is too small for the phases of a unit that bursts, and
    means nothing for the bins of a tuning curve: test those with ``shift_test``.

    Args:
        angles_deg: Angles in degrees. Those that are NaN are left out.
        weights: How much each angle counts, 0 or more; an angle whose weight is NaN is left out. Only their ratios
            matter, so a weight of 2 is not two observations. By default all are equal.

    Example:
        >>> found = circular_statistics([340, 10, 40, np.nan])
        >>> round(found.mean_deg), round(found.resultant_length, 2), found.n_effective
        (10, 0.91, 3.0)
    """
    angles, shares = _known(angles_deg, weights)
    total, squares = float(shares.sum(dtype=np.float64)), float(np.sum(shares**2, dtype=np.float64))
    if not total:
        return CircularStatistics(nan, nan, nan, nan, nan, nan, nan, 0.0)
    radians = np.radians(angles)
    x, y = (float(np.sum(shares * wave(radians), dtype=np.float64)) for wave in (np.cos, np.sin))
    length, count = min(1.0, float(np.hypot(x, y)) / total), total**2 / squares
    return CircularStatistics(
        mean_deg=float(direction_deg([x, y])) if length > _NEAR_ZERO else nan,
        resultant_length=length,
        sd_deg=float(np.degrees(sqrt(abs(2 * log(length))))) if length > _NEAR_ZERO else nan,
        kappa=von_mises_concentration(length),
        ppc=(count * length**2 - 1) / (count - 1) if np.count_nonzero(shares) > 1 and count > 1 else nan,
        rayleigh_z=count * length**2,
        p_rayleigh=min(1.0, exp(sqrt(1 + 4 * count + 4 * count**2 * (1 - length**2)) - (1 + 2 * count))),
        n_effective=count,
    )


def von_mises_concentration(resultant_length: float) -> float:
    """The concentration κ of the von Mises distribution whose mean vector has this length: the most likely κ.

    It is NaN for a length within a millionth of 1, where the angles are all the same and κ has no bound.

    Args:
        resultant_length: Length of the mean vector, from 0 to 1, or NaN.

    Example:
        >>> round(von_mises_concentration(0.5), 3)
        1.159
    """
    from scipy.optimize import brentq
    from scipy.special import i0e, i1e

    if resultant_length < 0 or resultant_length > 2 - _NEAR_ONE:
        raise UsageError(f"A resultant length lies between 0 and 1, but this is {resultant_length:g}.")
    if not resultant_length < _NEAR_ONE:
        return nan
    return float(brentq(lambda kappa: i1e(kappa) / i0e(kappa) - resultant_length, 0, 1e6))


def _known(angles_deg: ArrayLike, weights: ArrayLike | None) -> tuple[NDArray[Any], NDArray[Any]]:
    angles = _floating(angles_deg)
    shares = np.ones(angles.shape) if weights is None else _floating(weights)
    if angles.ndim != 1 or shares.shape != angles.shape:
        weighted = "" if weights is None else f", with weights of the shape {shares.shape}"
        raise UsageError(f"Expected a list of angles, and a weight for each, not the shape {angles.shape}{weighted}.")
    if (shares < 0).any() or np.isinf(shares).any():
        raise UsageError("The weights of angles must be finite, and 0 or more.")
    known = np.isfinite(angles) & ~np.isnan(shares)
    return (angles, shares) if known.all() else (angles[known], shares[known])


def _floating(values: ArrayLike) -> NDArray[Any]:
    """Single precision stays, as its sines take a fraction of the time."""
    array = np.asarray(values)
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
