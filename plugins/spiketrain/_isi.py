"""The isi analysis."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Unit
from spikeloom.drawing import RED, histogram
from spikeloom.plugins.spiketrain._curves import curve_of, decade_ticks
from spikeloom.plugins.spiketrain._lags import Bins, require_spikes, warn_of_uneven_bins
from spikeloom.toolbox import Floats, rounding_error_s, spike_intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_DECADE = 12
_LOG_CENTRES = (np.arange(-4 * _PER_DECADE, 3 * _PER_DECADE) + 0.5) / _PER_DECADE


class Params(spikeloom.Params):
    bin_s: float = Field(0.002, gt=0, description="Width of a bin of the histogram")
    max_interval_s: float = Field(0.35, gt=0, description="End of the histogram; the statistics use every interval")
    refractory_s: float = Field(0.002, gt=0, description="A shorter interval violates the refractory period")
    min_spikes: int = Field(10, ge=1, description="With fewer spikes, a unit gets no statistics")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Bins.spanning(self.max_interval_s, self.bin_s)
        return self


@spikeloom.analysis(
    "isi",
    version=1,
    title="Interspike intervals",
    needs=["units"],
    columns={
        "n_intervals": "Intervals between successive spikes, without those that span a gap",
        "mean_isi_s": "Mean interval",
        "sd_isi_s": "Standard deviation of the intervals",
        "median_isi_s": "Median interval",
        "cv": "Standard deviation over mean; 1 for a Poisson process",
        "cv2": "Mean of 2|a − b| / (a + b) over successive intervals a and b; it ignores slow changes of rate",
        "n_refractory_violations": "Intervals shorter than refractory_s",
        "refractory_share": "Those intervals as a share of all",
    },
    summary=["cv", "refractory_share"],
    methods=lambda params: (
        "Interspike intervals were taken within each unbroken stretch of the recording. Their irregularity is given "
        f"as the coefficient of variation and as CV2 (Holt et al. 1996). Intervals under {params.refractory_s * 1e3:g} "
        "ms were counted as violations of the refractory period."
    ),
    references=[
        "Holt GR, Softky WR, Koch C, Douglas RJ (1996). Comparison of discharge variability in vitro and in vivo in "
        "cat visual cortex neurons. Journal of Neurophysiology."
    ],
    default=True,
    order=41,
)
def isi(recording: Recording, params: Params, context: Context) -> Result:
    """The intervals between each unit's spikes: their distribution, return map and refractory violations."""
    warn_of_uneven_bins(recording, context, bin_s=params.bin_s)
    bins = Bins.spanning(params.max_interval_s, params.bin_s)
    context.require_memory(32 * bins.count * len(recording.units), "Raise bin_s, or use --units.")
    rows = context.map_units(lambda unit: _measure(unit, bins, params))
    per_unit = {"unit": [unit.name for unit in recording.units]}
    arrays = {
        "counts": Array(
            rows.stack("counts", (bins.count,)),
            per_unit | {"interval_s": bins.centres_s},
            unit="",
            description="Intervals per bin",
        ),
        "return_map": Array(
            rows.stack("return_map", 2 * _LOG_CENTRES.shape).astype(np.float32),
            per_unit | {"after_s": 10**_LOG_CENTRES, "before_s": 10**_LOG_CENTRES},
            unit="",
            description="Spikes by the intervals after and before them; the end bins hold all that lies beyond",
        ),
    }
    return Result(rows.table, arrays=arrays)


def _measure(unit: Unit, bins: Bins, params: Params) -> dict[str, Any]:
    series, rounding = spike_intervals(unit).values, rounding_error_s(unit.times_s)
    intervals = series[~np.isnan(series)]
    paired = ~np.isnan(series[:-1] + series[1:])
    before, after = series[:-1][paired], series[1:][paired]
    size = len(_LOG_CENTRES)
    cells = _log_bin(after + rounding) * size + _log_bin(before + rounding)
    violations = int(np.sum(intervals + rounding < params.refractory_s))
    row: dict[str, Any] = {
        "n_intervals": len(intervals),
        "n_refractory_violations": violations,
        "counts": bins.counts(intervals + rounding),
        "return_map": np.bincount(cells, minlength=size**2).reshape(size, size),
    }
    require_spikes(unit, params.min_spikes, row)
    if len(intervals) < 2 or not intervals.any():
        raise CannotCompute("Under two intervals lie between spikes at different times, without a gap", **row)
    row |= {
        "mean_isi_s": intervals.mean(),
        "sd_isi_s": intervals.std(ddof=1),
        "median_isi_s": np.median(intervals),
        "cv": intervals.std(ddof=1) / intervals.mean(),
        "refractory_share": violations / len(intervals),
    }
    if not (apart := before + after > 0).any():
        raise CannotCompute("No cv2: no three spikes follow each other without a gap", **row)
    return row | {"cv2": np.mean(2 * np.abs(after - before)[apart] / (after + before)[apart])}


def _log_bin(intervals: Floats) -> Any:
    return np.searchsorted(_LOG_CENTRES[:-1] + 0.5 / _PER_DECADE, np.log10(intervals), side="right")


@isi.figure(per="unit", title="Intervals", size=(3.8, 3.0))
def _histogram(result: Result, unit: str, axes: "Axes") -> None:
    """Intervals between successive spikes. The red line marks the refractory period."""
    centres_s, counts = curve_of(result, "counts", unit)
    parameters = result.provenance.parameters
    histogram(axes, centres_s * 1e3, counts, parameters["bin_s"] * 1e3)
    axes.axvline(parameters["refractory_s"] * 1e3, color=RED, linewidth=0.7, linestyle=":")
    axes.set(xlabel="Interval (ms)", ylabel="Intervals")
    if np.isfinite(share := result.row(unit=unit)["refractory_share"]):
        axes.set_title(f"{share:.2%} under {parameters['refractory_s'] * 1e3:g} ms")


@isi.figure(per="unit", title="Return map", size=(3.4, 3.0))
def _return_map(result: Result, unit: str, axes: "Axes") -> None:
    """The interval after each spike against the one before it. Colours go with the square root of the count."""
    centres_s, counts = curve_of(result, "return_map", unit)
    edges = (np.log10(centres_s[0]) - 0.5 / _PER_DECADE, np.log10(centres_s[-1]) + 0.5 / _PER_DECADE)
    shades = np.sqrt(np.where(counts > 0, counts, np.nan))
    axes.imshow(shades, origin="lower", extent=(*edges, *edges), vmin=0, interpolation="nearest")
    used = np.log10(centres_s[counts.any(axis=0) | counts.any(axis=1)])
    limits = (min(used[0] - 0.1, -3), max(used[-1] + 0.1, 0))
    axes.set_xticks(*decade_ticks(*limits))
    axes.set_yticks(*decade_ticks(*limits))
    axes.set(xlim=limits, ylim=limits, xlabel="Interval before (ms)", ylabel="Interval after (ms)")
    axes.set_title(f"Up to {counts.max():,.0f} per bin")
