"""The angular-velocity analysis."""

from math import ceil
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import CannotCompute, Context, Field, Intervals, OnlyWith, Recording, Result, Tracking, Unit
from spikeloom.plugins.spatial import _trends as trends
from spikeloom.plugins.spatial._bins import Binned, Map, enough_spikes, evenly_binned, per_support
from spikeloom.plugins.spatial._results import explained, per_unit_arrays
from spikeloom.toolbox import information

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS = 10_000


class TurningParams(trends.TrendParams):
    alpha: Annotated[float, OnlyWith("analyses that have the column significant", lambda _: False)] = Field(
        0.05, gt=0, le=1, description="Not used: this analysis gives two p-values and no verdict"
    )
    bin_deg_s: float = Field(10.0, gt=0, description="Width of a bin of angular velocity")
    min_turn_deg_s: float = Field(10.0, ge=0, description="Bins of slower turns are left out of the fitted lines")
    max_turn_deg_s: float = Field(200.0, gt=0, description="Faster turns, either way, are left out")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_turn_deg_s <= self.min_turn_deg_s:
            raise ValueError("max_turn_deg_s must be above min_turn_deg_s")
        if self.max_turn_deg_s / self.bin_deg_s > _MOST_BINS:
            raise ValueError(f"there would be over {_MOST_BINS:,} bins each way; raise bin_deg_s")
        return self

    @property
    def centres(self) -> Map:
        each_way = ceil(self.max_turn_deg_s / self.bin_deg_s)
        return (np.arange(-each_way, each_way, dtype=np.float64) + 0.5) * self.bin_deg_s

    def binned(self, tracking: Tracking) -> Binned:
        turning, centres = turning_of(tracking), self.centres
        kept = tracking.tracked & (np.abs(turning) <= self.max_turn_deg_s)
        binned = evenly_binned(tracking, turning, centres[0] - self.bin_deg_s / 2, self.bin_deg_s, len(centres), kept)
        return binned.without_rare_bins(self.min_occupancy_s)


def turning_of(tracking: Tracking) -> Map:
    assert tracking.angular_velocity_deg_s is not None
    return tracking.angular_velocity_deg_s


@spikeloom.analysis(
    "angular-velocity",
    version=1,
    needs=["units", "tracking", "heading"],
    columns={
        "cw_slope_hz_per_deg_s": "Slope of rate against angular velocity in clockwise turns, where that is negative",
        "ccw_slope_hz_per_deg_s": "Slope of rate against angular velocity in counter-clockwise turns",
        "cw_r": "Correlation, over the bins of clockwise turns, of rate with angular velocity",
        "ccw_r": "Correlation, over the bins of counter-clockwise turns, of rate with angular velocity",
        "p_turn_signed": "Share of shuffles whose rate follows the signed angular velocity at least as steeply",
        "p_turn_unsigned": "Share of shuffles whose rate follows the unsigned angular velocity at least as steeply",
        "turning_information_bits_per_spike": "Information per spike about angular velocity",
    },
    summary=["p_turn_signed", "p_turn_unsigned"],
    methods=lambda params: (
        f"Rates were computed in bins of {params.bin_deg_s:g} degrees per second of angular head velocity, leaving out "
        f"those with under {params.min_occupancy_s:g} s. A line was fitted to each turning direction, from "
        f"{params.min_turn_deg_s:g} to {params.max_turn_deg_s:g} degrees per second, with each bin weighted by its "
        "time. The slopes against signed and unsigned velocity, taken relative to their means in blocks of "
        f"{trends.BLOCK_S:g} s, were compared on both sides with those of {params.described()}."
    ),
    order=31,
)
def angular_velocity(recording: Recording, params: TurningParams, context: Context) -> Result:
    """How each unit's firing rate changes with the turning of the head. Left turns are positive."""
    centres = params.centres

    def prepare(tracking: Tracking, support: Intervals) -> tuple[Binned, Map, dict[str, trends.TrendTest]]:
        binned, turning = params.binned(tracking), turning_of(tracking)
        tested = {"p_turn_signed": turning, "p_turn_unsigned": np.abs(turning)}
        tests = {name: trends.TrendTest(binned, values, support) for name, values in tested.items()}
        return binned, binned.mean(turning), tests

    prepared = per_support(recording, prepare)

    def measure(unit: Unit) -> dict[str, Any]:
        binned, means, tests = prepared(unit)
        frames = enough_spikes(binned, unit, params.min_spikes)
        rate_hz, fitted_hz = trends.rate_curve(binned, frames), np.full(len(centres), np.nan)
        row: dict[str, Any] = {"rate_hz": rate_hz, "fitted_hz": fitted_hz}
        row["turning_information_bits_per_spike"] = information(rate_hz, binned.occupancy_s)
        for name, sign in (("cw", -1), ("ccw", 1)):
            side = (sign * centres > params.min_turn_deg_s) & (binned.occupancy_s > 0)
            line = trends.fitted_line(means, rate_hz, binned.occupancy_s * side)
            fitted_hz[side] = line.intercept_hz + line.slope * centres[side]
            row |= {f"{name}_slope_hz_per_deg_s": line.slope, f"{name}_r": line.r}
        try:
            row |= {name: test.p_value(frames, params, context.rng(unit)) for name, test in tests.items()}
        except CannotCompute as refusal:
            raise CannotCompute(refusal.reason, **row) from None
        why = "One turning direction has under three bins with min_occupancy_s, or a rate that does not vary"
        return explained(row, {"cw_r": why, "ccw_r": why})

    rows = context.map_units(measure)
    return Result(
        rows.table, arrays=per_unit_arrays(rows, recording, {"angular_velocity_deg_s": centres}, trends.CURVES)
    )


@angular_velocity.figure(per="unit", title="Rate by angular velocity", size=(3.8, 3.0))
def _rate_by_turning(result: Result, unit: str, axes: "Axes") -> None:
    """The rate in each bin, and a fitted line for each turning direction. Clockwise turns are negative."""
    row = result.row(unit=unit)
    title = f"Signed p = {row['p_turn_signed']:.2g}, unsigned p = {row['p_turn_unsigned']:.2g}"
    trends.show_trend(result, unit, axes, "Angular velocity (°/s)", title)
