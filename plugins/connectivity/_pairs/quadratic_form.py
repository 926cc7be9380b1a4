"""The tail of the squared length of a Gaussian vector, by the saddlepoint approximation (Kuonen 1999)."""

from math import copysign, erfc, expm1, log, log1p, sqrt

from spikeloom.toolbox import Floats, compiled


@compiled
def gaussian_tail(statistic: float, means: Floats, variances: Floats) -> float:
    """The chance that the squares of independent Gaussians sum to the statistic or more. One variance must exceed 0."""
    # The tilt whose mean is the statistic lies below 1 / (2 * largest). Bisection runs on the log of what is left.
    largest, low, high = variances.max(), -25.0, 25.0
    for _ in range(60):
        middle = (low + high) / 2
        tilt = -expm1(middle) / (2 * largest)
        cumulant = mean = variance = third = 0.0
        for axis in range(len(means)):
            widening = 1 / (1 - 2 * tilt * variances[axis])
            spread, square = variances[axis] * widening, (means[axis] * widening) ** 2
            cumulant += tilt * square / widening - log1p(-2 * tilt * variances[axis]) / 2
            mean += spread + square
            variance += 2 * spread * (spread + 2 * square)
            third += 8 * spread * spread * (spread + 3 * square)
        low, high = (middle, high) if mean > statistic else (low, middle)
    root = copysign(sqrt(max(2 * (tilt * statistic - cumulant), 0.0)), tilt)
    # At the mean the correction is 0 / 0, and its limit is a sixth of the skewness.
    correction = log(tilt * sqrt(variance) / root) / root if abs(root) > 1e-2 else third / variance / sqrt(variance) / 6
    return erfc((root + correction) / sqrt(2)) / 2
