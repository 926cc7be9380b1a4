"""The speed analysis."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import (
    Array,
    CannotCompute,
    Context,
    Field,
    Intervals,
    Recording,
    Result,
    Tracking,
    Unit,
    UsageError,
    drawing,
)
from spikeloom.plugins.spatial import _trends as trends
from spikeloom.plugins.spatial._bins import (
    Binned,
    Indices,
    Map,
    enough_spikes,
    evenly_binned,
    length_unit,
    per_support,
    ratio,
    tracking_of,
    within_speeds,
)
from spikeloom.plugins.spatial._map_params import require_speed_order
from spikeloom.plugins.spatial._results import explained, per_unit_arrays
from spikeloom.toolbox import curve_correlation, information

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS = 100_000
_STABILITY_BINS = 8


class SpeedParams(trends.TrendParams):
    bin_cm_s: float = Field(2.0, gt=0, description="Width of a bin of speed")
    min_speed_cm_s: float = Field(2.0, ge=0, description="Slower frames, and their spikes, are left out")
    max_speed_cm_s: float | None = Field(None, gt=0, description="Faster frames, and their spikes, are left out")
    rate_smoothing_s: float = Field(
        0.25, ge=0.01, le=10, description="SD of the Gaussian that smooths the rate in time"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_speed_order(self.min_speed_cm_s, self.max_speed_cm_s)
        return self

    def n_bins(self, tracking: Tracking) -> int:
        fastest = min(np.fmax.reduce(tracking.speed_cm_s, initial=0), self.max_speed_cm_s or np.inf)
        if (count := max(fastest - self.min_speed_cm_s, 0) / self.bin_cm_s) > _MOST_BINS:
            raise UsageError(f"Speeds up to {fastest:.0f} cm/s would need over {_MOST_BINS:,} bins. Raise bin_cm_s.")
        return int(count) + 1

    def binned(self, tracking: Tracking, n_bins: int) -> Binned:
        kept = within_speeds(tracking, self.min_speed_cm_s, self.max_speed_cm_s)
        binned = evenly_binned(tracking, tracking.speed_cm_s, self.min_speed_cm_s, self.bin_cm_s, n_bins, kept)
        return binned.without_rare_bins(self.min_occupancy_s)


@spikeloom.analysis(
    "speed",
    version=1,
    needs=["units", "tracking"],
    columns={
        "speed_score": "Correlation, over frames, of the smoothed rate with running speed",
        "p_speed_slope": "Share of shuffles whose rate rises or falls with speed at least as steeply",
        "significant": "Whether p_speed_slope is at most alpha",
        "slope_hz_per_cm_s": "Slope of the line of rate against speed",
        "intercept_hz": "Rate of that line at a speed of 0",
        "speed_curve_r": "Correlation of rate with speed, over bins weighted by their time",
        "speed_information_bits_per_spike": "Information per spike about speed",
        "speed_stability": "Correlation between the two halves of the time, of the rates in eight bands of speed",
    },
    summary=["speed_score", "slope_hz_per_cm_s", "p_speed_slope"],
    methods=lambda params: (
        f"Rates were computed in bins of {params.bin_cm_s:g} cm/s from {params.min_speed_cm_s:g} cm/s up, leaving out "
        f"those with under {params.min_occupancy_s:g} s, and a line was fitted with each bin weighted by its time. The "
        "speed score is the correlation of speed with the rate smoothed by a Gaussian of SD "
        f"{params.rate_smoothing_s:g} s (Kropff et al. 2015). The slope against speed, taken relative to its mean in "
        f"blocks of {trends.BLOCK_S:g} s, was compared on both sides with that of {params.described()}."
    ),
    references=[
        "Kropff E, Carmichael JE, Moser MB, Moser EI (2015). Speed cells in the medial entorhinal cortex. Nature."
    ],
    order=30,
)
def speed(recording: Recording, params: SpeedParams, context: Context) -> Result:
    """How each unit's firing rate changes with running speed."""
    tracking = tracking_of(recording)
    n_bins = params.n_bins(tracking)
    centres = params.min_speed_cm_s + (np.arange(n_bins) + 0.5) * params.bin_cm_s
    prepared = per_support(recording, lambda own, support: _Speeds(params.binned(own, n_bins), support, params))

    def measure(unit: Unit) -> dict[str, Any]:
        speeds = prepared(unit)
        binned = speeds.binned
        frames = enough_spikes(binned, unit, params.min_spikes)
        rate_hz = trends.rate_curve(binned, frames)
        line = trends.fitted_line(speeds.means, rate_hz, binned.occupancy_s)
        if np.isnan(line.slope):
            raise CannotCompute("Under three bins of speed were visited for min_occupancy_s")
        row = {
            "rate_hz": rate_hz,
            "fitted_hz": np.where(np.isnan(rate_hz), np.nan, line.intercept_hz + line.slope * centres),
            "speed_score": speeds.score(unit.times_s),
            "slope_hz_per_cm_s": line.slope,
            "intercept_hz": line.intercept_hz,
            "speed_curve_r": line.r,
            "speed_information_bits_per_spike": information(rate_hz, binned.occupancy_s),
            "speed_stability": speeds.stability(frames),
        }
        try:
            p = speeds.test.p_value(frames, params, context.rng(unit))
        except CannotCompute as refusal:
            raise CannotCompute(refusal.reason, **row) from None
        reasons = dict.fromkeys(("speed_score", "speed_curve_r"), "The rate does not vary")
        reasons["speed_stability"] = "One half of the time has no spikes, or too few speeds"
        return explained(row | {"p_speed_slope": p, "significant": p <= params.alpha}, reasons)

    rows = context.map_units(measure)
    axis = {"speed_cm_s": centres}
    time_s, about = params.binned(tracking, n_bins).occupancy_s, "Time in each bin"
    arrays = per_unit_arrays(rows, recording, axis, trends.CURVES)
    arrays["occupancy_s"] = Array(time_s, axis, unit="s", description=about)
    about = "Width of a bin"
    arrays["bin_cm_s"] = Array([params.bin_cm_s], {"bin": None}, unit=f"{length_unit(tracking)}/s", description=about)
    return Result(rows.table, arrays=arrays)


class _Speeds:
    """All that does not depend on the unit."""

    def __init__(self, binned: Binned, support: Intervals, params: SpeedParams) -> None:
        self.binned = binned
        self._tracking = tracking = binned.tracking
        self.means = binned.mean(tracking.speed_cm_s)
        self.test = trends.TrendTest(binned, tracking.speed_cm_s, support)
        self._halves = trends.by_quantile(binned, tracking.speed_cm_s, _STABILITY_BINS).halves()
        self._sd_frames = params.rate_smoothing_s / float(np.median(tracking.durations_s[tracking.tracked]))
        # Empty places between the stretches of tracking keep the Gaussian from reaching across a gap.
        stretches = np.maximum.accumulate(np.maximum(tracking.support.index_of(tracking.times_s), 0))
        self._places = np.arange(len(stretches)) + stretches * int(4 * self._sd_frames + 1)
        self._smoothed_s = self._smoothed(tracking.durations_s)

    def score(self, times_s: Map) -> float:
        frames = self._tracking.frame_of(times_s)
        counts = np.bincount(frames[frames >= 0], minlength=len(self._places)).astype(np.float64)
        rate_hz = ratio(self._smoothed(counts), self._smoothed_s, self.binned.counted)
        return curve_correlation(rate_hz, self._tracking.speed_cm_s)

    def stability(self, frames: Indices) -> float:
        return curve_correlation(*(trends.rate_curve(half, frames) for half in self._halves))

    def _smoothed(self, per_frame: Map) -> Map:
        from scipy.ndimage import gaussian_filter1d

        spaced = np.bincount(self._places, per_frame)
        return np.asarray(gaussian_filter1d(spaced, self._sd_frames, mode="constant")[self._places])


@speed.figure(per="unit", title="Rate by speed", size=(3.8, 3.0), only="significant")
def _rate_by_speed(result: Result, unit: str, axes: "Axes") -> None:
    """The rate in each bin of running speed, and the fitted line."""
    row = result.row(unit=unit)
    title = f"Speed score {row['speed_score']:.2f}, p = {row['p_speed_slope']:.2g}"
    trends.show_trend(result, unit, axes, f"Speed ({result.arrays['bin_cm_s'].unit})", title)


@speed.figure(title="Speed scores", size=(4.6, 3.6))
def _scores(result: Result, axes: "Axes") -> None:
    """A dot per unit, red if significant. Speed cells lie at the top, away from a score of 0."""
    table = drawing.known_rows(result, "p_speed_slope", "speed_stability")
    drawing.unit_scatter(
        axes, table["speed_score"], table["speed_stability"], table["unit"], marked=table["significant"]
    )
    axes.set(xlabel="Speed score (r)", ylabel="Stability (r between halves)")
