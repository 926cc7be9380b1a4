"""The circular-linear regression of Kempter et al. (2012), and a test of it that takes each pass as one observation."""

from dataclasses import dataclass, field
from math import ceil, inf, nan

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats
from spikeloom.toolbox.significance import monte_carlo_p

_STEP_DEG = 10.0  # over the range of x
_MOST_STEPS = 5000
_CHUNK = 1000


@dataclass(frozen=True, eq=False)
class CircularLinearFit:
    """What ``circular_linear_regression`` returns: angle = ``intercept_deg`` + ``slope_deg`` × x.

    All four numbers are NaN if no line fits: if x has one value only, or the best slope lies on its bound.

    Attributes:
        slope_deg: Change of the angle in degrees per unit of x.
        intercept_deg: The line's angle where x is 0, from 0 up to 360 degrees.
        resultant_length: Resultant length of the angles about the line, from 0 to 1.
        correlation: Circular-linear correlation, from -1 to 1.
    """

    slope_deg: float
    intercept_deg: float
    resultant_length: float
    correlation: float
    # The sum of each pass's residual vectors, (pass, slope).
    _by_pass: NDArray[np.complex128] = field(repr=False)

    def p_value(self, *, n: int, rng: np.random.Generator) -> float:
        """The two-sided p-value of the slope, or NaN if there is none. It takes six passes to get below 0.05.

        A surrogate mirrors a random half of the passes about the mean of x, and finds the best slope again. That keeps
        bursts, locking and whatever a pass has of its own.

        Args:
            n: The number of surrogates.
            rng: The source of their randomness.
        """
        if n < 1:
            raise UsageError(f"A test needs at least one surrogate, but n is {n}.")
        if np.isnan(self.slope_deg):
            return nan
        # A mirrored pass fits the opposite slope.
        total, change = self._by_pass.sum(axis=0), self._by_pass[:, ::-1] - self._by_pass
        surrogates = [
            np.abs(total + rng.integers(0, 2, (min(_CHUNK, n - done), len(change))) @ change).max(axis=1)
            for done in range(0, n, _CHUNK)
        ]
        return monte_carlo_p(float(np.abs(total).max()), np.concatenate(surrogates))


def circular_linear_regression(
    x: ArrayLike,
    angles_deg: ArrayLike,
    max_slope_deg: float,
    *,
    passes: ArrayLike | None = None,
    slope_step_deg: float | None = None,
) -> CircularLinearFit:
    """The line about which the angles have the longest mean vector (Kempter et al. 2012), as for phase precession.

    Args:
        x: The linear variable, such as the position at each spike. Pairs with a NaN are left out.
        angles_deg: An angle in degrees for each, such as the spike's phase.
        max_slope_deg: The steepest slope either way, in degrees per unit of x. Without a bound, a steep enough line
            would pass near any points.
        passes: A label for each pair, such as the number of the run through the field. The test takes pairs with one
            label as one observation. By default each pair is independent.
        slope_step_deg: The step of the search that precedes the exact fit, in degrees per unit of x; by default 10°
            over the range of x.

    Example:
        >>> x_cm = rng.uniform(0, 40, 200)
        >>> fit = circular_linear_regression(x_cm, 300 - 6 * x_cm + rng.normal(0, 20, 200), max_slope_deg=18)
        >>> round(fit.slope_deg), fit.p_value(n=199, rng=rng)
        (-6, 0.005)
    """
    from scipy.optimize import minimize_scalar

    places, radians, firsts = _by_pass(x, angles_deg, passes)
    if not (0 < max_slope_deg < inf and (slope_step_deg is None or 0 < slope_step_deg < inf)):
        raise UsageError(f"max_slope_deg and slope_step_deg must be above 0, not {max_slope_deg} and {slope_step_deg}.")
    no_line = CircularLinearFit(nan, nan, nan, nan, np.empty((0, 0), np.complex128))
    if not len(places) or not np.ptp(places):
        return no_line
    step = slope_step_deg or min(_STEP_DEG / float(np.ptp(places)), max_slope_deg)
    if max_slope_deg / step > _MOST_STEPS:
        raise UsageError(
            f"A slope of {max_slope_deg:g}° per unit of x is {max_slope_deg * np.ptp(places) / 360:,.0f} cycles over "
            f"its range, and over {_MOST_STEPS:,} steps of the search. Lower max_slope_deg."
        )
    offsets, slopes = (
        places - places.mean(),
        np.linspace(-max_slope_deg, max_slope_deg, 2 * ceil(max_slope_deg / step) + 1),
    )

    def residuals(slope_deg: float) -> NDArray[np.complex128]:
        return np.asarray(np.exp(1j * (radians - np.radians(slope_deg) * offsets)))

    sums = np.column_stack([np.add.reduceat(residuals(slope), firsts) for slope in slopes])
    best = int(np.argmax(np.abs(sums.sum(axis=0))))
    bounds = slopes[max(best - 1, 0)], slopes[min(best + 1, len(slopes) - 1)]
    found = minimize_scalar(lambda slope: -abs(residuals(slope).mean()), bounds=bounds, options={"xatol": step / 1e6})
    if abs(slope := float(found.x)) > max_slope_deg - step / 1000:
        return no_line
    mean = residuals(slope).mean()
    intercept = (np.angle(mean, deg=True) - slope * places.mean()) % 360 % 360
    angular, linear = _about_mean(radians), _about_mean(np.radians(abs(slope)) * places)
    correlation = angular @ linear / (np.sqrt((angular @ angular) * (linear @ linear)) or np.inf)
    return CircularLinearFit(slope, float(intercept), float(abs(mean)), float(correlation), sums)


def _by_pass(x: ArrayLike, angles_deg: ArrayLike, passes: ArrayLike | None) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """The known pairs in the order of their passes, with the angles in radians, and the first pair of each pass."""
    places, angles = np.asarray(x, dtype=np.float64), np.asarray(angles_deg, dtype=np.float64)
    labels = np.arange(places.size) if passes is None else np.asarray(passes)
    if places.ndim != 1 or not places.shape == angles.shape == labels.shape:
        shapes = [places.shape, angles.shape] + [labels.shape] * (passes is not None)
        raise UsageError(f"x, the angles and any passes must be lists of one length, but have the shapes {shapes}.")
    known = np.flatnonzero(np.isfinite(places) & np.isfinite(angles))
    order = known[np.argsort(labels[known], kind="stable")]
    return places[order], np.radians(angles[order]), np.unique(labels[order], return_index=True)[1]


def _about_mean(radians: Floats) -> Floats:
    return np.asarray(np.sin(radians - np.angle(np.exp(1j * radians).sum())))
