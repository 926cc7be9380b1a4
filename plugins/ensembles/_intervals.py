"""The intervals of a group of units, and their CV2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spikeloom import Unit
from spikeloom.toolbox import Floats

_FINEST_TICK_S = 1e-9
# Times that were rounded when saved scatter this much, as a share of a tick, around their clock.
_SCATTER = 0.05


class Sample(NamedTuple):
    """Positive values, and the step between those that the clock can tell apart."""

    values: Floats
    resolution: float


def pooled(units: Sequence[Unit]) -> dict[str, Sample]:
    """Intervals are taken within each unit and stretch of time. Spikes at the same instant count as one."""
    runs = [np.diff(np.unique(unit.times_s[piece])) for unit in units for piece in unit.support.slices(unit.times_s)]
    intervals_s = np.concatenate([[], *runs])
    changes_s = np.abs(np.concatenate([[], *map(np.diff, runs)]))
    sums_s = np.concatenate([[], *(run[1:] + run[:-1] for run in runs)])
    tick_s = tick_of(intervals_s)
    # Two intervals that the clock shows as equal were not, and no log-normal or gamma density allows a CV2 of 0.
    cv2 = 2 * np.where(changes_s < tick_s / 2, tick_s / 4, changes_s) / sums_s
    step = tick_s / float(np.median(intervals_s)) if len(intervals_s) else 0.0
    return {"isi": Sample(intervals_s, tick_s), "cv2": Sample(cv2, step)}


def tick_of(intervals_s: Floats) -> float:
    """The spacing of the lattice on which the intervals lie. With no lattice, it is their smallest difference."""
    values = np.unique(intervals_s)
    gaps = np.diff(values)
    ranked = np.r_[np.sort(gaps)[::-1], 0.0]
    for tick in ranked[:-1][ranked[1:] < _SCATTER * ranked[:-1]]:
        breaks = np.flatnonzero(gaps >= tick)
        widths = values[np.r_[breaks, -1]] - values[np.r_[0, breaks + 1]]
        if widths.max() < _SCATTER * tick and tick < (1 + _SCATTER) * values[0]:
            return max(float(tick), _FINEST_TICK_S)
    return _FINEST_TICK_S
