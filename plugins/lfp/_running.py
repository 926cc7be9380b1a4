"""Theta against running speed, window by window."""

from typing import Any

import numpy as np

from spikeloom import Tracking
from spikeloom.plugins.lfp._common import Floats

COLUMNS = {
    "theta_slope_hz_per_cm_s": "Slope of the windows' theta frequency against their running speed",
    "theta_intercept_hz": "That line's frequency at rest",
    "theta_frequency_speed_r": "Correlation of theta frequency with speed",
    "theta_amplitude_speed_r": "Correlation of theta amplitude with speed",
}
_FEWEST_WINDOWS = 20
_FEWEST_PER_BIN = 5
_LEAST_TRACKED = 0.8
_N_BINS = 12


def window_speeds(tracking: Tracking, centres_s: Floats, window_s: float) -> Floats:
    """The mean speed in each window; NaN where too little of it was tracked."""
    known = ~np.isnan(tracking.speed_cm_s)
    seconds = np.where(known, tracking.durations_s, 0)
    bounds = np.searchsorted(tracking.times_s, np.add.outer([-window_s / 2, window_s / 2], centres_s))
    tracked_s, distance_cm = (
        np.diff(np.r_[0, np.cumsum(series)][bounds], axis=0)[0]
        for series in (seconds, seconds * np.where(known, tracking.speed_cm_s, 0))
    )
    return np.asarray(distance_cm / np.where(tracked_s >= _LEAST_TRACKED * window_s, tracked_s, np.nan))


def speed_edges(tracking: Tracking | None) -> Floats:
    speeds = np.empty(0) if tracking is None else tracking.speed_cm_s[~np.isnan(tracking.speed_cm_s)]
    return np.linspace(0, max(1.0, np.percentile(speeds, 99)) if len(speeds) else 1.0, _N_BINS + 1)


def against_speed(speeds: Floats, theta_hz: Floats, power: Floats, edges: Floats, min_speed: float) -> dict[str, Any]:
    """``by_speed`` is the mean frequency, and the amplitude over its overall mean, in each bin."""
    known = ~np.isnan(speeds + theta_hz)
    speeds, series = speeds[known], np.array([theta_hz[known], np.sqrt(power[known])], np.float64)
    running = speeds >= min_speed
    if running.sum() < _FEWEST_WINDOWS or not np.ptp(np.vstack([speeds, series])[:, running], axis=1).all():
        return {"reason": f"No relation to speed: under {_FEWEST_WINDOWS} windows have theta and differing speeds"}
    series[1] /= series[1].mean()
    counts = np.histogram(speeds, edges)[0]
    sums = np.array([np.histogram(speeds, edges, weights=values)[0] for values in series])
    correlations = np.corrcoef(speeds[running], series[:, running])[0, 1:]
    slope = correlations[0] * series[0, running].std() / speeds[running].std()
    values = (slope, series[0, running].mean() - slope * speeds[running].mean(), *correlations)
    by_speed = sums / np.where(counts >= _FEWEST_PER_BIN, counts, np.nan)
    return dict(zip(COLUMNS, values, strict=True)) | {"by_speed": by_speed}
