"""The valley of the density of log intervals, which parts the intervals within bursts from those between them."""

import numpy as np

from spikeloom.toolbox import Floats

STEP_DECADES = 0.02
LOG_CENTRES = np.arange(-200, 151, dtype=np.float64) * STEP_DECADES
_SMOOTHING_DECADES = 0.1
# A valley must lie this many standard errors below both peaks, or the sparse tail of any train would have one.
_STANDARD_ERRORS = 3.0
_MIN_PEAK_S = 0.0015  # an earlier peak is spikes detected twice, or the tick of a coarse clock
_KERNEL = np.exp(-0.5 * (np.arange(-20, 21) * STEP_DECADES / _SMOOTHING_DECADES) ** 2)
_KERNEL /= _KERNEL.sum()


def smoothed_counts(intervals_s: Floats) -> Floats:
    edges = np.r_[LOG_CENTRES, LOG_CENTRES[-1] + STEP_DECADES] - STEP_DECADES / 2
    counts = np.histogram(np.log10(intervals_s[intervals_s > 0]), edges)[0]
    return np.asarray(np.convolve(counts, _KERNEL, mode="same"), dtype=np.float64)


def valley_s(counts: Floats, max_peak_s: float, max_valley_s: float, min_void: float) -> float | None:
    """The first deep valley after the highest peak at up to ``max_peak_s`` (Pasquale et al. 2010)."""
    peaks = 1 + np.flatnonzero((counts[1:-1] > counts[:-2]) & (counts[1:-1] >= counts[2:]))
    early = peaks[(LOG_CENTRES[peaks] >= np.log10(_MIN_PEAK_S)) & (LOG_CENTRES[peaks] <= np.log10(max_peak_s))]
    if not len(early):
        return None
    first = early[np.argmax(counts[early])]
    for second in peaks[peaks > first]:
        floor, lower_peak = counts[first:second].min(), min(counts[first], counts[second])
        void = 1 - floor / np.sqrt(counts[first] * counts[second])
        error = np.sqrt((lower_peak + floor) * np.sum(_KERNEL**2))
        if void >= min_void and lower_peak - floor >= _STANDARD_ERRORS * error:
            lowest = first + np.flatnonzero(counts[first:second] == floor)
            # An empty valley can be decades wide. Its middle is taken, of the part that the limit allows.
            allowed = lowest[LOG_CENTRES[lowest] <= np.log10(max_valley_s)]
            return float(10 ** LOG_CENTRES[allowed[len(allowed) // 2]]) if len(allowed) else None
    return None
