"""The figures of rate-map."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.plugins.spatial._bins import Map

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def path_and_spikes(result: Result, unit: str, axes: "Axes") -> None:
    """The animal's path in grey, and a red dot for each spike in the map."""
    _frame(result, axes)
    x, y = (result.arrays[f"spike_{axis}_cm"].at(unit=unit) for axis in "xy")
    axes.plot(*result.arrays["path_cm"].values.T, color="0.72", linewidth=0.45)
    # Dots shrink as they multiply, so that a busy unit does not become a red square.
    size = float(np.clip(110 / np.sqrt(max(len(x), 1)), 1.0, 3.5))
    axes.plot(x, y, "o", color="#d1202f", markersize=size, markeredgewidth=0, alpha=0.8)
    if np.isfinite(n_spikes := result.row(unit=unit)["n_spikes"]):
        axes.set_title(f"{n_spikes:,.0f} spikes")


def rate_map(result: Result, unit: str, axes: "Axes") -> None:
    """Smoothed firing rate, from 0 to the unit's peak. Bins that were never visited are white."""
    _frame(result, axes)
    row = result.row(unit=unit)
    if np.isnan(row["peak_rate_hz"]):
        raise CannotCompute(row["reason"])
    _image(result, result.arrays["rate_hz"].at(unit=unit), row["peak_rate_hz"], "viridis", "Rate (Hz)", axes)
    information = row["information_bits_per_spike"]
    axes.set_title(
        f"Peak {row['peak_rate_hz']:.3g} Hz" + ("" if np.isnan(information) else f", {information:.2f} bits/spike")
    )


def occupancy(result: Result, axes: "Axes") -> None:
    """Time spent in each bin, unsmoothed; colours saturate at the 99th percentile. Unvisited bins are white."""
    _frame(result, axes)
    seconds = result.arrays["occupancy_s"].values
    if not (visited := seconds > 0).any():
        raise CannotCompute("No bin was visited")
    _image(
        result,
        np.where(visited, seconds, np.nan),
        float(np.percentile(seconds[visited], 99)),
        "cividis",
        "Time (s)",
        axes,
    )
    axes.set_title(f"{seconds.sum():,.0f} s in {visited.sum():,} bins")


def _extent(result: Result) -> tuple[float, float, float, float]:
    half = result.provenance.parameters["bin_cm"] / 2
    x, y = (result.arrays["occupancy_s"].axes[axis] for axis in ("x_cm", "y_cm"))
    return x[0] - half, x[-1] + half, y[0] - half, y[-1] + half


def _frame(result: Result, axes: "Axes") -> None:
    if not result.arrays:
        raise CannotCompute("There is no map")
    left, right, bottom, top = _extent(result)
    length = result.arrays["path_cm"].unit
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel=f"x ({length})", ylabel=f"y ({length})")


def _image(result: Result, values: Map, most: float, colours: str, label: str, axes: "Axes") -> None:
    image = axes.imshow(
        values, origin="lower", extent=_extent(result), cmap=colours, vmin=0, vmax=most or 1, interpolation="nearest"
    )
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.85, aspect=22)
