"""Smoothing along time."""

import numpy as np

from spikeloom.model.arrays import Floats, Integers


def local_linear(times_s: Floats, values: Floats, runs: Integers, sd_s: float) -> tuple[Floats, Floats]:
    """The level and slope of a line fitted around each sample, with Gaussian weights, within that sample's run.

    ``values`` is (sample, series), without NaN. Unlike a moving average, the fit does not slow down near the end of a
    run, and it is right for uneven times. An ``sd_s`` of 0 leaves the values as they are. A lone sample has no slope.
    """
    if len(times_s) < 2:
        return values.copy(), np.full_like(values, np.nan)
    period_s = float(np.median(np.diff(times_s)))
    # A slope needs the neighbours to carry some weight, however little smoothing is asked for.
    width_s = max(sd_s, period_s / 3)
    total, lags, squares = np.ones(len(times_s)), np.zeros(len(times_s)), np.zeros(len(times_s))
    rises, products = np.zeros_like(values), np.zeros_like(values)
    for offset in range(1, min(int(np.ceil(3 * width_s / period_s)), len(times_s) - 1) + 1):
        lag = times_s[offset:] - times_s[:-offset]
        rise = values[offset:] - values[:-offset]
        weight = np.exp(-0.5 * np.minimum(lag / width_s, 6) ** 2) * (runs[offset:] == runs[:-offset])
        for side, sign in ((slice(None, -offset), 1), (slice(offset, None), -1)):
            total[side] += weight
            lags[side] += sign * weight * lag
            squares[side] += weight * lag**2
            rises[side] += sign * weight[:, None] * rise
            products[side] += (weight * lag)[:, None] * rise
    spread = (total * squares - lags**2)[:, None]
    slope = np.full_like(values, np.nan)
    np.divide(total[:, None] * products - lags[:, None] * rises, spread, out=slope, where=spread > 0)
    if sd_s == 0:
        return values.copy(), slope
    return values + (rises - np.nan_to_num(slope) * lags[:, None]) / total[:, None], slope
