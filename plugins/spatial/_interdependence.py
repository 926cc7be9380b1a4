"""The interdependence analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Context, Recording, Result, Unit, drawing
from spikeloom.plugins.spatial._bins import Indices, Map, enough_spikes, per_support, ratio
from spikeloom.plugins.spatial._compass import Compass
from spikeloom.plugins.spatial._head_direction import MULLER_1994
from spikeloom.plugins.spatial._maps import Mapper
from spikeloom.plugins.spatial._scores import distributive_ratio
from spikeloom.plugins.spatial._trends import rate_curve
from spikeloom.plugins.spatial._variables import DEPENDS, LABELS, OPTIONAL, Binner

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = {
    f"{name}_from_place_ratio": f"Distributive ratio of the curve by {LABELS[name].lower()}; 0 if place explains it"
    for name in ("heading", "speed", "turning", "border")
} | {"place_from_heading_ratio": "Distributive ratio of the rate map; 0 if head direction explains it"}


@spikeloom.analysis(
    "interdependence",
    version=1,
    needs=["units", "tracking"],
    depends=DEPENDS,
    optional=OPTIONAL,
    columns=_COLUMNS,
    summary=["heading_from_place_ratio", "speed_from_place_ratio"],
    methods=(
        "The curves by head direction, speed, angular velocity and distance from the wall were each predicted from the "
        "rate map and the animal's behaviour, and the rate map from the curve by head direction. The distributive "
        "ratio is the mean over bins of |ln((1 + observed) / (1 + predicted))|, in Hz (Muller et al. 1994)."
    ),
    references=[MULLER_1994],
    order=36,
)
def interdependence(recording: Recording, params: spikeloom.Params, context: Context) -> Result:
    """How much of a unit's tuning to direction, speed, turning and the walls follows from its rate map alone."""
    binner = Binner(recording, context)
    variables_of = per_support(recording, binner)

    def measure(unit: Unit) -> dict[str, Any]:
        variables = variables_of(unit)
        mapper = variables.mapper
        frames = enough_spikes(mapper.binned, unit, mapper.params.min_spikes)
        expected = mapper.expected_spikes(frames)
        row: dict[str, Any] = dict.fromkeys(_COLUMNS, np.nan)
        for name in ("speed", "turning", "border"):
            if (binned := getattr(variables, name)) is not None:
                predicted_hz = ratio(binned.total(expected), binned.occupancy_s)
                row[f"{name}_from_place_ratio"] = distributive_ratio(rate_curve(binned, frames), predicted_hz)
        if compass := variables.compass:
            predicted_hz = compass.rate_hz(compass.binned.total(expected))
            row["heading_from_place_ratio"] = distributive_ratio(compass.curve_of(frames), predicted_hz)
            row["place_from_heading_ratio"] = _place_from_heading(mapper.only(compass.binned.counted), compass, frames)
        unbinned = "No frame of the map lies in a bin of some variable" if np.isnan(list(row.values())).any() else ""
        return row | {"reason": variables.lacking or unbinned}

    return Result(context.map_units(measure).table)


def _place_from_heading(mapper: Mapper, compass: Compass, frames: Indices) -> float:
    expected: Map = compass.curve_of(frames)[compass.binned.labels] * compass.binned.tracking.durations_s
    observed_hz, predicted_hz = (
        mapper.smoothed_rate_hz(counts).ravel()
        for counts in (mapper.binned.counts(frames), mapper.binned.total(expected))
    )
    return distributive_ratio(observed_hz, predicted_hz)


@interdependence.figure(per="unit", title="Distributive ratios", size=(4.6, 2.2))
def _ratios(result: Result, unit: str, axes: "Axes") -> None:
    """How far each tuning is from what another variable predicts. Near 0, it is only an echo of that variable."""
    row = result.row(unit=unit)
    names = [column.removesuffix("_ratio").replace("_", " ").capitalize() for column in _COLUMNS]
    drawing.bar_chart(axes, names, [row[column] for column in _COLUMNS], "Distributive ratio")
