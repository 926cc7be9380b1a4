"""The autocorrelogram analysis."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Unit
from spikeloom.drawing import histogram
from spikeloom.plugins.spiketrain._curves import curve_of
from spikeloom.plugins.spiketrain._lags import (
    Bins,
    conditional_rate_hz,
    pair_counts,
    require_spikes,
    warn_of_uneven_bins,
)
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Params(spikeloom.Params):
    bin_s: float = Field(0.002, gt=0, description="Width of a bin")
    max_lag_s: float = Field(0.35, gt=0, description="Longest lag")
    short_bin_s: float = Field(0.001, gt=0, description="Width of a bin of the close-up around zero")
    short_lag_s: float = Field(0.01, gt=0, description="Longest lag of the close-up")
    min_spikes: int = Field(10, ge=1, description="With fewer spikes, a unit gets no statistics")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Bins.spanning(self.max_lag_s, self.bin_s)
        Bins.spanning(self.short_lag_s, self.short_bin_s)
        return self


@spikeloom.analysis(
    "autocorrelogram",
    version=1,
    needs=["units"],
    columns={
        "n_pairs": "Pairs of spikes within the longest lag, each counted once",
        "peak_lag_s": "Centre of the bin with the most pairs",
        "peak_over_mean": "Rate at that lag from a spike, over the unit's mean rate",
    },
    summary=[],
    methods=lambda params: (
        f"Autocorrelograms were counted in bins of {params.bin_s * 1e3:g} ms up to {params.max_lag_s * 1e3:g} ms, "
        "within each unbroken stretch of the recording, and divided by the time for which each lag was observed."
    ),
    default=True,
    order=42,
)
def autocorrelogram(recording: Recording, params: Params, context: Context) -> Result:
    """How often each unit fires at each lag from one of its own spikes, with a close-up of the refractory period."""
    warn_of_uneven_bins(recording, context, bin_s=params.bin_s, short_bin_s=params.short_bin_s)
    bins, short = Bins.spanning(params.max_lag_s, params.bin_s), Bins.spanning(params.short_lag_s, params.short_bin_s)
    context.require_memory(128 * (bins.count + short.count) * len(recording.units), "Raise bin_s, or use --units.")

    def measure(unit: Unit) -> dict[str, Any]:
        counts = pair_counts(unit, bins)
        rate_hz = conditional_rate_hz(unit, counts, bins)
        row = {"n_pairs": counts.sum(), "counts": counts, "rate_hz": rate_hz, "short_counts": pair_counts(unit, short)}
        require_spikes(unit, params.min_spikes, row)
        if not counts.any():
            raise CannotCompute("No two spikes lie within max_lag_s of each other", **row)
        peak, mean_hz = np.argmax(counts), len(unit.times_s) / unit.support.duration_s
        return row | {"peak_lag_s": bins.centres_s[peak], "peak_over_mean": rate_hz[peak] / mean_hz}

    rows = context.map_units(measure)

    def array(name: str, its_bins: Bins, unit: str, description: str) -> Array:
        lags_s = np.r_[-its_bins.centres_s[::-1], its_bins.centres_s]
        axes: dict[str, Any] = {"unit": [unit.name for unit in recording.units], "lag_s": lags_s}
        return Array(_mirrored(rows.stack(name, (its_bins.count,))), axes, unit=unit, description=description)

    arrays = {
        "counts": array("counts", bins, "", "Pairs of spikes per bin"),
        "rate_hz": array("rate_hz", bins, "Hz", "Rate at each lag from a spike; NaN for lags never observed"),
        "short_counts": array("short_counts", short, "", "Pairs of spikes per bin of the close-up"),
    }
    return Result(rows.table, arrays=arrays)


def _mirrored(values: Floats) -> Floats:
    return np.concatenate([values[:, ::-1], values], axis=1)


@autocorrelogram.figure(per="unit", title="Autocorrelogram", size=(4.4, 3.0))
def _both_scales(result: Result, unit: str, axes: "Axes") -> None:
    """The rate at each lag from a spike. The inset counts the pairs at the shortest lags."""
    parameters = result.provenance.parameters
    lags_s, rate_hz = curve_of(result, "rate_hz", unit)
    histogram(axes, lags_s * 1e3, rate_hz, parameters["bin_s"] * 1e3)
    flank_hz = np.nanmax(np.r_[0, rate_hz[lags_s > 0.25 * lags_s[-1]]])
    axes.set(xlabel="Lag (ms)", ylabel="Rate (Hz)", ylim=(0, max(1.05 * np.nanmax(rate_hz), 1.7 * flank_hz)))
    short = result.arrays["short_counts"]
    inset = axes.inset_axes((0.7, 0.74, 0.29, 0.26))
    histogram(inset, short.axes["lag_s"] * 1e3, short.at(unit=unit), parameters["short_bin_s"] * 1e3, "0.35")
    reach_ms = inset.get_xlim()[1]
    inset.set_xticks([-reach_ms, 0, reach_ms], [f"−{reach_ms:g}", "0", f"{reach_ms:g} ms"])
    inset.set_yticks([short.at(unit=unit).max()])
    inset.tick_params(labelsize=7, length=2, pad=1)
    inset.patch.set_alpha(0)
