"""The gradient analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import CannotCompute, Context, Field, Recording, Result, Unit, drawing
from spikeloom.plugins.spatial._bins import Map
from spikeloom.plugins.spatial._border import stair_plot
from spikeloom.plugins.spatial._results import per_unit_arrays
from spikeloom.plugins.spatial._scores import weighted_mean
from spikeloom.plugins.spatial._spatial_axes import frame, length_of
from spikeloom.toolbox import curve_correlation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KEPT_FOR_FIGURES = ("bin_cm", "rate_hz", "rate_by_distance_hz", "band_distance_cm")


class Params(spikeloom.Params):
    min_occupancy_s: float = Field(1.0, ge=0, description="A bin with less time counts as unvisited")
    min_adjusted_r2: float = Field(0.5, le=1, description="A worse fit gives no curve")


@spikeloom.analysis(
    "gradient",
    version=1,
    needs=["units", "tracking"],
    depends=["border"],
    columns={
        "deflection_cm": "Distance from the wall at which the fitted rate rises most steeply, ln(b) / c",
        "max_slope_hz_per_cm": "The slope there, a c / e",
        "asymptote_hz": "a in rate = a exp(−b exp(−c distance))",
        "displacement": "b in that curve",
        "growth_per_cm": "c in that curve",
        "gradient_fit_r": "Correlation of the fitted rates with the observed ones",
        "gradient_adjusted_r2": "Share of the observed rates' variance that the fit explains, adjusted for its freedom",
    },
    summary=["deflection_cm", "gradient_adjusted_r2"],
    methods="A Gompertz curve was fitted to the rate by distance from the nearest wall, by Poisson likelihood.",
    order=21,
)
def gradient(recording: Recording, params: Params, context: Context) -> Result:
    """How a unit's rate rises from the walls towards the middle of the arena, as a Gompertz curve."""
    border = context.result("border")
    if not border.arrays:
        raise CannotCompute(border.table["reason"][0])
    distances_cm = border.arrays["rate_by_distance_hz"].axes["distance_cm"]

    def measure(unit: Unit) -> dict[str, Any]:
        rate_hz, time_s = (
            border.arrays[name].at(unit=unit.name) for name in ("rate_by_distance_hz", "time_by_distance_s")
        )
        if np.isnan(time_s).all():
            raise CannotCompute(border.row(unit=unit.name)["reason"])
        kept = (time_s > 0) & (time_s >= params.min_occupancy_s - 1e-6)
        if kept.sum() < 5 or not rate_hz[kept].any():
            raise CannotCompute("Under five distances were visited for min_occupancy_s, or they hold no spike")
        asymptote_hz, growth, deflection_cm = fit = _fit(distances_cm[kept], rate_hz[kept], time_s[kept])
        fitted_hz = _gompertz(distances_cm, fit)
        row = _quality(rate_hz[kept], fitted_hz[kept], time_s[kept])
        if not row["gradient_adjusted_r2"] >= params.min_adjusted_r2:
            raise CannotCompute("The rate does not rise as a Gompertz curve: the fit is under min_adjusted_r2", **row)
        if not 0 < deflection_cm < distances_cm[kept][-1]:
            raise CannotCompute("The rate does not rise to a steepest point within the arena", **row)
        return row | {
            "fitted_hz": fitted_hz,
            "slope_hz_per_cm": np.gradient(fitted_hz, distances_cm),
            "deflection_cm": deflection_cm,
            "max_slope_hz_per_cm": asymptote_hz * growth / np.e,
            "asymptote_hz": asymptote_hz,
            "displacement": np.exp(growth * deflection_cm),
            "growth_per_cm": growth,
        }

    rows = context.map_units(measure)
    curves = {"fitted_hz": ("Hz", "The fitted curve"), "slope_hz_per_cm": ("Hz/cm", "The slope of the fitted curve")}
    arrays = per_unit_arrays(rows, recording, {"distance_cm": distances_cm}, curves)
    return Result(rows.table, arrays=arrays | {name: border.arrays[name] for name in _KEPT_FOR_FIGURES})


def _gompertz(distances_cm: Map, fit: Map) -> Map:
    asymptote_hz, growth, deflection_cm = fit
    return np.asarray(asymptote_hz * np.exp(-np.exp(np.minimum(-growth * (distances_cm - deflection_cm), 6))))


def _fit(distances_cm: Map, rate_hz: Map, time_s: Map) -> Map:
    from scipy.optimize import least_squares
    from scipy.special import kl_div

    def deviances(fit: Map) -> Map:
        fitted_hz = _gompertz(distances_cm, fit) + 1e-3 * rate_hz.max()  # a stray spike at the wall must not rule
        return np.asarray(np.sign(rate_hz - fitted_hz) * np.sqrt(2 * time_s * np.abs(kl_div(rate_hz, fitted_hz))))

    peak_hz, depth_cm = rate_hz.max(), distances_cm[-1]
    bounds = ([0, 0.1 / depth_cm, -depth_cm], [20 * peak_hz, 50 / depth_cm, 2 * depth_cm])
    starts = [[peak_hz, 6 / depth_cm, share * depth_cm] for share in (0.1, 0.4, 0.7)]
    fits = [least_squares(deviances, start, bounds=bounds, x_scale=start, max_nfev=60) for start in starts]
    return np.asarray(min(fits, key=lambda fit: fit.cost).x)


def _quality(rate_hz: Map, fitted_hz: Map, time_s: Map) -> dict[str, Any]:
    spread = weighted_mean((rate_hz - weighted_mean(rate_hz, time_s)) ** 2, time_s)
    unexplained = weighted_mean((rate_hz - fitted_hz) ** 2, time_s) / (spread or np.nan)
    adjusted = 1 - unexplained * (len(rate_hz) - 1) / (len(rate_hz) - 3)
    return {"gradient_fit_r": curve_correlation(rate_hz, fitted_hz), "gradient_adjusted_r2": adjusted}


@gradient.figure(per="unit", title="Gradient", size=(6.4, 4.8))
def _gradient(result: Result, unit: str, axes: "Axes") -> None:
    """The map in bands of rate, and their mean distance from the wall. Below, the rate by distance with the fitted
    curve in green, and that curve's slope; the dashed line is the deflection point."""
    from matplotlib import colormaps

    rate_hz, arrays, length = drawing.unit_values(result, "rate_hz", unit), result.arrays, length_of(result)
    on_map, stairs, curve, slope = drawing.panels(axes, n_rows=2, n_columns=2)
    extent = drawing.extent_of(arrays["rate_hz"], arrays["bin_cm"].values[0])
    bands = colormaps["viridis"].resampled(arrays["band_distance_cm"].values.shape[1])
    drawing.image(on_map, rate_hz, extent, "Rate (Hz)", bands)
    frame(on_map, extent, length)
    stair_plot(result, unit, stairs)
    distances_cm = arrays["fitted_hz"].axes["distance_cm"]
    curve.plot(distances_cm, arrays["rate_by_distance_hz"].at(unit=unit), "o", color=drawing.BLUE, markersize=3)
    curve.plot(distances_cm, arrays["fitted_hz"].at(unit=unit), color=drawing.GREEN)
    slope.plot(distances_cm, arrays["slope_hz_per_cm"].at(unit=unit), color=drawing.GREEN)
    for panel, label in ((curve, "Rate (Hz)"), (slope, f"Slope (Hz/{length})")):
        panel.axvline(result.row(unit=unit)["deflection_cm"], color="0.35", linestyle="--", linewidth=0.9)
        panel.set(xlabel=f"Distance from wall ({length})", ylabel=label, xlim=(0, distances_cm[-1] + 1), ylim=(0, None))
