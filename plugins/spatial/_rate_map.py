"""The rate-map analysis."""

from math import isnan
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Unit
from spikeloom.plugins.spatial import _map_figures as figures
from spikeloom.plugins.spatial import _maps as maps
from spikeloom.plugins.spatial._bins import BinnedPath, Grid

# The path is kept only to be drawn, for which a point this often is plenty.
_PATH_STEP_S = 0.08


class Params(spikeloom.Params):
    bin_cm: float = Field(3.0, gt=0, le=1e4, description="Side of a square bin")
    smoothing_bins: int = Field(5, ge=1, le=101, description="Side of the box filter, an odd number; 1 is no smoothing")
    min_speed_cm_s: float = Field(0.0, ge=0, description="Slower frames, and their spikes, are left out")
    max_speed_cm_s: float | None = Field(None, gt=0, description="Faster frames, and their spikes, are left out")
    min_spikes: int = Field(10, ge=1, description="With fewer spikes in its map, a unit gets no scores")
    smooth: Literal["counts", "rate"] = Field(
        "counts", description="Smooth counts and occupancy and then divide, or divide first as NeuroChaT does"
    )
    coherence_with: Literal["neighbours", "smoothed"] = Field(
        "neighbours",
        description="Correlate each bin with its eight neighbours, or with the smoothed map as NeuroChaT does",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.smoothing_bins % 2 == 0:
            raise ValueError("smoothing_bins must be odd, or the box would shift the map")
        if self.max_speed_cm_s is not None and self.max_speed_cm_s <= self.min_speed_cm_s:
            raise ValueError("max_speed_cm_s must be above min_speed_cm_s")
        return self


def _methods(params: Params) -> str:
    limits = [f"at least {params.min_speed_cm_s:g} cm/s"] if params.min_speed_cm_s else []
    limits += [f"at most {params.max_speed_cm_s:g} cm/s"] if params.max_speed_cm_s else []
    speeds = f"at speeds of {' and '.join(limits)}" if limits else "at all speeds"
    box = f"a box of {params.smoothing_bins} × {params.smoothing_bins} bins"
    smoothing = {
        "counts": f"Spike counts and occupancy were each smoothed over the visited bins with {box}, and then divided.",
        "rate": f"Spike counts were divided by occupancy, and the rates smoothed over the visited bins with {box}.",
    }[params.smooth]
    partner = "the mean of its eight neighbours" if params.coherence_with == "neighbours" else "the smoothed map"
    return (
        f"Spikes and occupancy, {speeds}, were counted in square bins of {params.bin_cm:g} cm. "
        f"{smoothing if params.smoothing_bins > 1 else 'Counts were divided by occupancy, without smoothing.'} "
        "Spatial information (Skaggs et al. 1993) and sparsity (Skaggs et al. 1996) were computed from that map, with "
        "each bin weighted by its unsmoothed occupancy. Coherence is the correlation of each unsmoothed bin with "
        f"{partner} (Muller and Kubie 1989), without Fisher's transform. Units with fewer than {params.min_spikes} "
        "spikes in their map were not scored."
    )


@spikeloom.analysis(
    "rate-map",
    version=1,
    needs=["units", "tracking"],
    columns={
        "n_spikes": "Spikes in the map: those fired while the animal was tracked and within the speed limits",
        "mean_rate_hz": "Spikes in the map over the time in the map",
        "peak_rate_hz": "Highest rate of the smoothed map",
        "information_bits_per_spike": "Spatial information per spike",
        "information_bits_per_s": "Spatial information per spike times the mean rate",
        "sparsity": "Roughly the share of the arena in which the unit fires; small means tuned",
        "coherence": "How well a bin's surroundings predict its unsmoothed rate, as a correlation",
        "peak_x_cm": "x of the bin with the highest rate",
        "peak_y_cm": "y of the bin with the highest rate",
        "time_in_map_s": "Time for which the unit was observed and the animal tracked and within the speed limits",
    },
    summary=[
        "mean_rate_hz",
        "peak_rate_hz",
        "information_bits_per_spike",
        "information_bits_per_s",
        "sparsity",
        "coherence",
    ],
    methods=_methods,
    references=[
        "Muller RU, Kubie JL (1989). The firing of hippocampal place cells predicts the future position of freely "
        "moving rats. Journal of Neuroscience 9: 4101-4110.",
        "Skaggs WE, McNaughton BL, Gothard KM, Markus EJ (1993). An information-theoretic approach to deciphering the "
        "hippocampal code. Advances in Neural Information Processing Systems 5.",
        "Skaggs WE, McNaughton BL, Wilson MA, Barnes CA (1996). Theta phase precession in hippocampal neuronal "
        "populations and the compression of temporal sequences. Hippocampus 6: 149-172.",
    ],
    default=True,
    order=10,
)
def rate_map(recording: Recording, params: Params, context: Context) -> Result:
    """Each unit's firing rate by place, with its spatial information, sparsity and coherence."""
    tracking = recording.tracking
    if tracking is None or not tracking.support:
        raise CannotCompute("The position was never tracked in the time analysed")
    grid = Grid.covering(tracking, params.bin_cm)
    context.require_memory(8 * grid.size * 12 * (len(recording.units) + context.jobs), "Raise bin_cm, or use --units.")
    shared = BinnedPath(tracking, grid, params.min_speed_cm_s, params.max_speed_cm_s)

    def measure(unit: Unit) -> dict[str, Any]:
        if unit.support == recording.support:
            return _measure(unit, shared, grid, params)
        own = BinnedPath(tracking.within(unit.support), grid, params.min_speed_cm_s, params.max_speed_cm_s)
        return _measure(unit, own, grid, params)

    rows = context.map_units(measure)
    per_unit = {"unit": [unit.name for unit in recording.units]}
    per_bin, path = grid.centres_cm, _path(tracking)
    arrays = {
        "rate_hz": Array(
            rows.stack("rate_hz", grid.shape),
            per_unit | per_bin,
            unit="Hz",
            description="Smoothed rate; NaN if unvisited",
        ),
        "spike_counts": Array(
            rows.stack("spike_counts", grid.shape), per_unit | per_bin, unit="", description="Spikes per bin"
        ),
        "occupancy_s": Array(shared.occupancy_s, per_bin, unit="s", description="Time spent in each bin"),
        "path_cm": path,
    }
    for axis in "xy":
        about = f"{axis} of each spike in the map"
        arrays[f"spike_{axis}_cm"] = Array(
            rows.ragged(f"spike_{axis}"), per_unit, unit=path.unit, description=about, ragged=True
        )
    return Result(rows.table, arrays=arrays)


rate_map.figure(per="unit", title="Path and spikes", size=(3.7, 3.5))(figures.path_and_spikes)
rate_map.figure(per="unit", title="Rate map", size=(4.2, 3.5), overview=True)(figures.rate_map)
rate_map.figure(title="Occupancy", size=(4.2, 3.5))(figures.occupancy)


def _measure(unit: Unit, path: BinnedPath, grid: Grid, params: Params) -> dict[str, Any]:
    occupancy_s = path.occupancy_s
    if not occupancy_s.any():
        raise CannotCompute("No tracked time within the speed limits while the unit was observed", time_in_map_s=0.0)
    frames = path.spike_frames(unit.times_s)
    counts = path.spike_counts(frames)
    raw_hz = maps.raw_rate(counts, occupancy_s)
    if params.smooth == "counts":
        rate_hz = maps.rate_of_smoothed(counts, occupancy_s, params.smoothing_bins)
    else:
        rate_hz = maps.smoothed_rate(raw_hz, params.smoothing_bins)
    row = {
        "n_spikes": len(frames),
        "time_in_map_s": occupancy_s.sum(),
        "mean_rate_hz": len(frames) / occupancy_s.sum(),
        "peak_rate_hz": np.nanmax(rate_hz),
        "rate_hz": rate_hz,
        "spike_counts": counts,
        "spike_x": path.tracking.x_cm[frames].astype(np.float32),
        "spike_y": path.tracking.y_cm[frames].astype(np.float32),
    }
    if len(frames) < params.min_spikes:
        raise CannotCompute(f"Too few spikes in the map: {len(frames)}, and min_spikes is {params.min_spikes}", **row)

    information = maps.information_bits_per_spike(rate_hz, occupancy_s)
    partner = maps.neighbour_mean(raw_hz) if params.coherence_with == "neighbours" else rate_hz
    coherence = maps.correlation(raw_hz, partner)
    peak_row, peak_column = np.unravel_index(np.nanargmax(rate_hz), grid.shape)
    return row | {
        "information_bits_per_spike": information,
        "information_bits_per_s": information * row["mean_rate_hz"],
        "sparsity": maps.sparsity(rate_hz, occupancy_s),
        "coherence": coherence,
        "peak_x_cm": grid.centres_cm["x_cm"][peak_column],
        "peak_y_cm": grid.centres_cm["y_cm"][peak_row],
        "reason": "No coherence: the map is flat, or has under three bins with neighbours" if isnan(coherence) else "",
    }


def _path(tracking: spikeloom.Tracking) -> Array:
    """The path thinned for drawing, with a row of NaN wherever it breaks."""
    stride = max(1, round(_PATH_STEP_S / float(np.median(tracking.durations_s[tracking.tracked]))))
    pieces = []
    for run, stop_s in zip(tracking.support.slices(tracking.times_s), tracking.support.stops_s, strict=True):
        points = np.column_stack([tracking.times_s[run], tracking.x_cm[run], tracking.y_cm[run]])
        pieces += [points[::stride], np.array([[stop_s, np.nan, np.nan]])]
    path = np.concatenate(pieces[:-1])
    axes: dict[str, Any] = {"time_s": path[:, 0], "coordinate": ["x", "y"]}
    length = "cm" if tracking.scaled else "pixels"
    return Array(path[:, 1:].astype(np.float32), axes, unit=length, description="The path, thinned; NaN at its breaks")
