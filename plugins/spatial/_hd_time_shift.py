"""The hd-time-shift analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Context, Field, Intervals, Recording, Result, Tracking, Unit
from spikeloom.plugins.spatial import _lags as lags
from spikeloom.plugins.spatial._bins import Map, enough_spikes, per_support
from spikeloom.plugins.spatial._compass import Compass, CompassParams, vector_length
from spikeloom.plugins.spatial._results import explained, per_unit_arrays
from spikeloom.toolbox import curve_correlation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = {
    "information_bits_per_spike": ("bits/spike", "Information about head direction at each shift"),
    "peak_rate_hz": ("Hz", "Peak of the curve at each shift"),
    "separation_deg": ("degrees", "Clockwise minus counter-clockwise preferred direction at each shift"),
}
_NEAR_CROSSING_S = 0.06


class Params(lags.Params):
    max_shift_s: float = Field(0.2, gt=0, le=1e4, description="Largest shift of the spikes, either way")
    min_separation_r: float = Field(
        0.85, ge=0, le=1, description="The separation must fall with the shift this closely, or there is no interval"
    )
    min_vector_length: float = Field(0.2, ge=0, le=1, description="A unit with a shorter mean vector gets no interval")


@spikeloom.analysis(
    "hd-time-shift",
    version=1,
    needs=["units", "tracking", "heading"],
    depends=["head-direction"],
    columns={
        "anticipatory_interval_s": "Shift at which both turning directions agree; positive if the unit leads the head",
        "separation_r": "Correlation of their separation with the shift; near −1 for a head-direction cell",
        "hd_information_shift_s": "Shift with the most information about head direction",
        "peak_rate_shift_s": "Shift with the highest peak rate",
    },
    summary=["anticipatory_interval_s"],
    methods=lambda params: (
        f"Spikes were paired with head directions up to {params.max_shift_s:g} s earlier and later, in steps of "
        f"{params.shift_step_s:g} s. The anticipatory interval (Blair and Sharp 1995) is the shift at which a line, "
        "fitted near that point to the separation of the clockwise and counter-clockwise curves, crosses zero."
    ),
    references=[
        "Blair HT, Sharp PE (1995). Anticipatory head direction signals in anterior thalamus. Journal of Neuroscience."
    ],
    title="Head-direction time shift",
    order=28,
)
def hd_time_shift(recording: Recording, params: Params, context: Context) -> Result:
    """By how long a unit's spikes lead or follow the direction of the head."""
    settings = CompassParams.of_head_direction(context)
    params.require_room(context, recording, settings.n_bins)
    shifts_s = params.shifts_s

    def prepare(tracking: Tracking, support: Intervals) -> list[Compass]:
        whole = Compass.over(tracking, settings)
        return [whole.only(reached) for reached in params.reached_frames(tracking, support)]

    compasses_of = per_support(recording, prepare)

    def measure(unit: Unit) -> dict[str, Any]:
        compasses = compasses_of(unit)
        unshifted = compasses[len(compasses) // 2]
        unshifted.require_circle()
        tuning_hz = unshifted.curve_of(enough_spikes(unshifted.binned, unit, settings.min_spikes))
        tuned = vector_length(unshifted.mean_vector(tuning_hz)) >= params.min_vector_length
        measured = []
        for compass, frames in zip(compasses, params.paired_frames(unshifted.binned.tracking, unit), strict=True):
            rate_hz = compass.curve_of(frames)
            measured.append([compass.information(rate_hz), np.fmax.reduce(rate_hz), compass.separation_deg(frames)])
        information, peak_hz, separation_deg = curves = np.array(measured, dtype=np.float64).T
        r = curve_correlation(shifts_s, separation_deg)
        steady = tuned and -r >= params.min_separation_r
        row = dict(zip(_CURVES, curves, strict=True)) | {
            "anticipatory_interval_s": _crossing_s(shifts_s, separation_deg) if steady else np.nan,
            "separation_r": r,
            "hd_information_shift_s": lags.best_shift_s(shifts_s, information),
            "peak_rate_shift_s": lags.best_shift_s(shifts_s, peak_hz),
        }
        unsteady = "The separation does not fall steadily through 0 within these shifts"
        reasons = {"anticipatory_interval_s": unsteady if tuned else "The mean vector is under min_vector_length"}
        return explained(row, reasons | dict.fromkeys(("hd_information_shift_s", "peak_rate_shift_s"), lags.AT_THE_END))

    rows = context.map_units(measure)
    return Result(rows.table, arrays=per_unit_arrays(rows, recording, {"shift_s": shifts_s}, _CURVES))


def _crossing_s(shifts_s: Map, separation_deg: Map) -> float:
    """Turns are brief, so the separation levels off at long shifts. The line is fitted again near its crossing."""
    known = ~np.isnan(separation_deg)
    shifts_s, separation_deg = shifts_s[known], separation_deg[known]
    near, crossing_s = np.ones(len(shifts_s), bool), np.nan
    for _ in range(3):
        slope, intercept = np.polyfit(shifts_s[near], separation_deg[near], 1)
        if slope >= 0:
            break
        crossing_s = -intercept / slope
        away_s = np.abs(shifts_s - crossing_s)
        near = away_s <= max(_NEAR_CROSSING_S, np.sort(away_s)[2])
    return float(crossing_s) if shifts_s[0] <= crossing_s <= shifts_s[-1] else np.nan


@hd_time_shift.figure(per="unit", title="Tuning by time shift", size=(7.6, 2.3))
def _by_shift(result: Result, unit: str, axes: "Axes") -> None:
    """Spikes paired with earlier (left) or later (right) head directions. Red marks the best shifts, and in the last
    panel the anticipatory interval, at which the two turning directions agree."""
    labels = ("Information (bits/spike)", "Peak rate (Hz)", "Separation (°)")
    marks = ("hd_information_shift_s", "peak_rate_shift_s", "anticipatory_interval_s")
    panels = lags.show_by_shift(result, unit, axes, list(zip(_CURVES, labels, marks, strict=True)))
    panels[-1].axhline(0, color="0.35", linewidth=0.6)
