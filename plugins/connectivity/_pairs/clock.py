"""The tick of the clock that timed the spikes. Files often do not state it, so it is read from the spikes."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from spikeloom import Unit

_ROUNDING_S = 3e-6  # of times that were saved as text, to the microsecond
_FEWEST_VALUES = 20
# Bins hold unequal numbers of ticks, which ripples a correlogram by up to 1 / (4 ticks²).
_HARMLESS_TICKS = 12


def tick_s(units: Sequence[Unit]) -> float | None:
    """The step on which all intervals between spikes lie, or None if there is none to be seen."""
    intervals_s = np.sort(np.concatenate([[], *(np.diff(unit.times_s[:2000]) for unit in units)]))
    steps_s = np.diff(intervals_s[np.diff(intervals_s, prepend=-1) > _ROUNDING_S][:2000])
    if len(steps_s) < _FEWEST_VALUES:
        return None
    rough_s = steps_s[steps_s < 1.5 * steps_s.min()].mean()
    steps_s = steps_s[steps_s < 5.5 * rough_s]
    ticks = np.rint(steps_s / rough_s)
    if len(ticks) < _FEWEST_VALUES or np.abs(steps_s / rough_s - ticks).max() > 0.15:
        return None
    rate_hz = float(ticks.sum() / steps_s.sum())
    return 1 / (round(rate_hz) if abs(round(rate_hz) - rate_hz) < 1e-4 * rate_hz else rate_hz)


def even_bin_s(bin_s: float, tick: float | None) -> float:
    """``bin_s``, or the next whole number of ticks if the clock is too coarse for it."""
    if tick is None or bin_s > _HARMLESS_TICKS * tick or abs(bin_s / tick - round(bin_s / tick)) < 1e-3 * bin_s / tick:
        return bin_s
    return ceil(bin_s / tick) * tick
