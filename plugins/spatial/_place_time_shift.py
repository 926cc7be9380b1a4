"""The place-time-shift analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Context, Intervals, Recording, Result, Tracking, Unit
from spikeloom.plugins.spatial import _lags as lags
from spikeloom.plugins.spatial._bins import enough_spikes, per_support
from spikeloom.plugins.spatial._maps import SCORES, Mapper, Places
from spikeloom.plugins.spatial._results import explained, per_unit_arrays

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = {
    "information_shift_s": "Shift with the most spatial information; positive if spikes best match a later position",
    "sparsity_shift_s": "Shift with the lowest sparsity",
    "coherence_shift_s": "Shift with the highest coherence",
}


@spikeloom.analysis(
    "place-time-shift",
    version=1,
    needs=["units", "tracking"],
    depends=["rate-map"],
    columns=_COLUMNS,
    summary=["information_shift_s"],
    methods=lambda params: (
        f"Spikes were paired with positions up to {params.max_shift_s:g} s earlier and later, in steps of "
        f"{params.shift_step_s:g} s (Muller and Kubie 1989). The best shift is the top of a parabola fitted around the "
        "best score."
    ),
    order=15,
)
def place_time_shift(recording: Recording, params: lags.Params, context: Context) -> Result:
    """Whether a unit's spikes match the animal's past, present or future position best."""
    places = Places.of_rate_map(recording, context)
    params.require_room(context, recording, places.size)

    def prepare(tracking: Tracking, support: Intervals) -> list[Mapper]:
        whole = places.mapper(tracking)
        return [whole.only(reached) for reached in params.reached_frames(tracking, support)]

    mappers_of = per_support(recording, prepare)

    def measure(unit: Unit) -> dict[str, Any]:
        mappers = mappers_of(unit)
        unshifted = mappers[len(mappers) // 2].binned
        enough_spikes(unshifted, unit, places.params.min_spikes)
        paired = zip(mappers, params.paired_frames(unshifted.tracking, unit), strict=True)
        curves = np.array([mapper.scores(mapper.binned.counts(frames)) for mapper, frames in paired]).T
        row: dict[str, Any] = dict(zip(SCORES, curves, strict=True))
        for column, curve, sign in zip(_COLUMNS, curves, (1, -1, 1), strict=True):
            row[column] = lags.best_shift_s(params.shifts_s, sign * curve)
        return explained(row, dict.fromkeys(_COLUMNS, lags.AT_THE_END))

    rows = context.map_units(measure)
    described = {name: ("bits/spike" if "bits" in name else "", "This score at each shift") for name in SCORES}
    return Result(rows.table, arrays=per_unit_arrays(rows, recording, {"shift_s": params.shifts_s}, described))


@place_time_shift.figure(per="unit", title="Scores by time shift", size=(7.6, 2.3))
def _by_shift(result: Result, unit: str, axes: "Axes") -> None:
    """The map's scores when spikes are paired with earlier (left) or later (right) positions. Red marks the best."""
    labels = ("Information (bits/spike)", "Sparsity", "Coherence")
    lags.show_by_shift(result, unit, axes, list(zip(SCORES, labels, _COLUMNS, strict=True)))
