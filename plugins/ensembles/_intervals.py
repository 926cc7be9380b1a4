"""The intervals of a group of units, and their CV2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spikeloom import Unit
from spikeloom.toolbox import Floats, clock_tick_s, spike_intervals

# Where the intervals show no clock, times are taken to be as fine as they are commonly saved.
_DEFAULT_TICK_S = 1e-6


class Sample(NamedTuple):
    """Positive values, and the step between those that the clock can tell apart."""

    values: Floats
    resolution: float


def pooled(units: Sequence[Unit]) -> dict[str, Sample]:
    """Intervals are taken within each unit and stretch of time. Spikes at the same instant count as one."""
    all_s = np.concatenate([[], *(np.r_[spike_intervals(unit).values, np.nan] for unit in units)])
    all_s = all_s[all_s != 0]
    intervals_s, changes_s, sums_s = (
        values[~np.isnan(values)] for values in (all_s, np.abs(np.diff(all_s)), all_s[1:] + all_s[:-1])
    )
    tick_s = float(np.nan_to_num(clock_tick_s(units), nan=_DEFAULT_TICK_S))
    # Two intervals that the clock shows as equal were not, and no log-normal or gamma density allows a CV2 of 0.
    cv2 = 2 * np.where(changes_s < tick_s / 2, tick_s / 4, changes_s) / sums_s
    step = tick_s / float(np.median(intervals_s)) if len(intervals_s) else 0.0
    return {"isi": Sample(intervals_s, tick_s), "cv2": Sample(cv2, step)}
