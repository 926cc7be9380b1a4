"""The three windows of lag in which a curve is read."""

import numpy as np

from spikeloom.toolbox import Floats

WINDOWS_S = {"common": (0.0, 0.003), "direct": (0.003, 0.015), "indirect": (0.015, 0.1)}


def mean_in(window: str, curve: Floats, bin_s: float) -> float:
    """Lag k stands for the time within half a bin of k bins. NaN if known lags cover under a third of the window."""
    start_s, stop_s = WINDOWS_S[window]
    lags_s = np.arange(1, len(curve) + 1) * bin_s
    overlaps_s = np.minimum(lags_s + bin_s / 2, stop_s) - np.maximum(lags_s - bin_s / 2, start_s)
    used = (overlaps_s > 0) & ~np.isnan(curve)
    if overlaps_s[used].sum() < (stop_s - start_s) / 3:
        return float("nan")
    return float(np.average(curve[used], weights=overlaps_s[used]))
