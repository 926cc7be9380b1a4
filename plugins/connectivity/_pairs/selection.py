"""Which units, and which times, an analysis of pairs uses."""

from collections.abc import Callable

import numpy as np

from spikeloom import Context, Intervals, Recording, Unit, UsageError
from spikeloom.plugins.connectivity._pairs.params import PairParams

# For each kind of tuning and each parameter, the analysis and the column that it puts a limit on.
_CRITERIA = {
    "place": {
        "min_information_bits_per_spike": ("rate-map", "information_bits_per_spike"),
        "min_stability": ("stability", "stability"),
    },
    "head-direction": {
        "min_information_bits_per_spike": ("head-direction", "hd_information_bits_per_spike"),
        "min_stability": ("head-direction", "hd_stability"),
    },
}


def _alternative_criteria(params: PairParams) -> list[dict[str, tuple[str, str]]]:
    return [
        {name: source for name, source in criteria.items() if getattr(params, name) is not None}
        for kind, criteria in _CRITERIA.items()
        if params.tuned_to in (kind, "either")
    ]


def _asks_for(analysis: str) -> Callable[[PairParams], bool]:
    return lambda params: any(used == analysis for way in _alternative_criteria(params) for used, _ in way.values())


TUNING = {analysis: _asks_for(analysis) for criteria in _CRITERIA.values() for analysis, _ in criteria.values()}


def chosen_units(recording: Recording, params: PairParams, context: Context) -> list[Unit]:
    def passing(name: str, analysis: str, column: str) -> set[str]:
        result = context.optional_result(analysis)
        if result is None:
            raise UsageError(f"{name} needs {analysis}, which cannot run on {recording.name}. Leave {name} unset.")
        table = result.table
        return set(table["unit"][table[column] >= getattr(params, name)])

    ways = [[passing(name, *source) for name, source in way.items()] for way in _alternative_criteria(params)]
    units = [unit for unit in recording.units if any(all(unit.name in passed for passed in way) for way in ways)]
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
