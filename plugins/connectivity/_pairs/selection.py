"""Which units, and which times, an analysis of pairs uses."""

from collections.abc import Callable

import numpy as np

from spikeloom import Context, Intervals, Recording, Unit, UsageError
from spikeloom.plugins.connectivity._pairs.params import PairParams

# For each parameter, the analysis and the column that it puts a limit on.
_CRITERIA = {
    "min_information_bits_per_spike": ("rate-map", "information_bits_per_spike"),
    "min_information_bits_per_s": ("rate-map", "information_bits_per_s"),
    "min_stability": ("stability", "stability"),
}


def _limits(params: PairParams) -> dict[str, float]:
    return {name: limit for name in _CRITERIA if (limit := getattr(params, name)) is not None}


def _asks_for(analysis: str) -> Callable[[PairParams], bool]:
    return lambda params: any(_CRITERIA[name][0] == analysis for name in _limits(params))


TUNING = {analysis: _asks_for(analysis) for analysis, _ in _CRITERIA.values()}


def chosen_units(recording: Recording, params: PairParams, context: Context) -> list[Unit]:
    units = list(recording.units)
    for name, limit in _limits(params).items():
        analysis, column = _CRITERIA[name]
        result = context.optional_result(analysis)
        if result is None:
            raise UsageError(f"{name} needs {analysis}, which cannot run on {recording.name}. Leave {name} unset.")
        table = result.table
        passed = set(table["unit"][table[column] >= limit])
        units = [unit for unit in units if unit.name in passed]
    if len(units) < len(recording.units):
        context.warn(f"{len(units)} of {len(recording.units)} units are tuned well enough, and only they are paired.")
    return units


def time_within_speeds(recording: Recording, params: PairParams) -> Intervals | None:
    """None if there is no limit, as lost tracking then costs nothing."""
    if not params.min_speed_cm_s and params.max_speed_cm_s is None:
        return None
    tracking = recording.tracking
    if tracking is None:
        raise UsageError(f"A speed limit needs tracking, and {recording.name} has none. Leave the limits unset.")
    times_s, speeds = tracking.times_s[tracking.tracked], tracking.speed_cm_s[tracking.tracked]
    if not len(times_s):
        return Intervals()
    # Each frame stands for the time up to halfway to its neighbours, or to the end of its tracked stretch.
    stretch = tracking.support.index_of(times_s)
    between_s = np.where(
        np.diff(stretch) == 0, (times_s[1:] + times_s[:-1]) / 2, tracking.support.starts_s[stretch[1:]]
    )
    edges_s = np.r_[tracking.support.starts_s[0], between_s, tracking.support.stops_s[-1]]
    within = (speeds >= params.min_speed_cm_s) & (speeds <= (params.max_speed_cm_s or np.inf))
    changes = np.flatnonzero(np.diff(np.r_[False, within, False]))
    return Intervals(edges_s[changes[::2]], edges_s[changes[1::2]]).intersect(tracking.support)
