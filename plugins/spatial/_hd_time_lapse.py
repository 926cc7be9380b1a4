"""The hd-time-lapse analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Context, Recording, Result, Tracking, Unit, drawing
from spikeloom.plugins.spatial import _lapse as lapse
from spikeloom.plugins.spatial._bins import Indices, enough_spikes, per_support
from spikeloom.plugins.spatial._compass import Compass, CompassParams, vector_length
from spikeloom.plugins.spatial._results import long_table, per_unit_arrays
from spikeloom.toolbox import curve_correlation, unit_vectors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = lapse.WINDOW_COLUMNS | {
    "preferred_deg": "Preferred direction in it, if at least half of all directions were faced",
    "mean_vector_length": "Mean vector length in it",
}


@spikeloom.analysis(
    "hd-time-lapse",
    version=1,
    needs=["units", "tracking", "heading"],
    depends=["head-direction"],
    columns={
        "first_window_r": "Correlation of the curve of the first window with that of all later time",
        "last_window_r": "Correlation of the curve of the last progressive window with that of all earlier time",
    },
    tables={"windows": _COLUMNS},
    summary=["first_window_r"],
    methods=lambda params: (
        f"Head-direction curves were made for the first {params.first_window_s:g} s, for twice that and so on, and for "
        "the stretches between those times."
    ),
    title="Head-direction time lapse",
    order=27,
)
def hd_time_lapse(recording: Recording, params: lapse.Params, context: Context) -> Result:
    """How a unit's tuning to head direction develops over the session."""
    settings = CompassParams.of_head_direction(context)
    windows = lapse.windows_of(recording.support, params.first_window_s)

    def divide(tracking: Tracking, _: object) -> tuple[Compass, list[tuple[Compass, Compass]]]:
        whole = Compass.over(tracking, settings)
        return whole, [(whole.only(held := window.holds(tracking)), whole.only(~held)) for window in windows]

    parts_of = per_support(recording, divide)

    def measure(unit: Unit) -> dict[str, Any]:
        whole, parts = parts_of(unit)
        frames = enough_spikes(whole.binned, unit, settings.min_spikes)
        row = lapse.as_columns(windows, [_in_window(*part, frames) for part in parts])
        return row | {"rate_hz": row["each_rate_hz"], "spike_counts": row["each_spike_counts"]}

    rows = context.map_units(measure)
    curves = {"rate_hz": ("Hz", "Smoothed rate in each window"), "spike_counts": ("", "Spikes per bin in each window")}
    arrays = per_unit_arrays(rows, recording, {"window": [window.name for window in windows], **settings.axis}, curves)
    gap = f"{lapse.GAP}, or under half of all directions"
    table = long_table(rows, [unit.name for unit in recording.units], "each_", _COLUMNS, gap)
    return Result(rows.table, tables={"windows": table}, arrays=arrays)


def _in_window(part: Compass, rest: Compass, frames: Indices) -> dict[str, Any]:
    counts, least = part.binned.counts(frames), part.params.min_spikes
    rate_hz = part.rate_hz(counts)
    row = {"rate_hz": rate_hz, "spike_counts": counts, "n_spikes": int(counts.sum())}
    scores: dict[str, Any] = {
        "information_bits_per_spike": part.information(rate_hz),
        "preferred_deg": part.preferred_deg(frames),
        "mean_vector_length": vector_length(part.mean_vector(rate_hz)),
        "r_with_rest": curve_correlation(rate_hz, rest.curve_of(frames))
        if len(rest.binned.among(frames)) >= least
        else np.nan,
    }
    row |= {name: float(value) if counts.sum() >= least else np.nan for name, value in scores.items()}
    return row | {"peak_rate_hz": np.fmax.reduce(rate_hz)}


@hd_time_lapse.figure(per="unit", title="Tuning curves over time", size=(7.6, 3.3))
def _curves_over_time(result: Result, unit: str, axes: "Axes") -> None:
    """The curve of each window in blue and its spikes by direction in grey, each scaled to the circle: cumulative
    windows above, progressive ones below."""
    curves_hz, spikes = (drawing.unit_values(result, name, unit) for name in ("rate_hz", "spike_counts"))
    around = np.arange(curves_hz.shape[1] + 1) % curves_hz.shape[1]
    circle = 0.48 * unit_vectors(result.arrays["rate_hz"].axes["heading_deg"])[around].T
    laid_out = lapse.tiles(result, unit, axes, 1, "Head direction (0° to the right, 90° up)")
    for (corner, row), rate_hz, counts in zip(laid_out, curves_hz, spikes, strict=True):
        centre = corner[:, None] + 0.5
        axes.plot(*(centre + circle), color=drawing.GREY, linewidth=0.5)
        axes.fill(*(centre + circle * counts[around] / (counts.max() or 1)), color="0.85", linewidth=0)
        axes.plot(*(centre + circle * rate_hz[around] / (row["peak_rate_hz"] or 1)), color=drawing.BLUE, linewidth=1.2)
