"""What the figures share."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import Array, CannotCompute, Result
from spikeloom.plugins.spatial._bins import Map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, RED, GREEN, ORANGE, GREY = "C0", "C3", "C2", "C1", "0.72"
Extent = tuple[float, float, float, float]


def stored(result: Result, name: str, unit: str) -> Map:
    """A unit's part of an array, if it has one."""
    if name not in result.arrays or not np.isfinite(values := result.arrays[name].at(unit=unit)).any():
        raise CannotCompute("There is nothing to draw")
    return values


def known_rows(result: Result, *columns: str) -> Any:
    if not len(table := result.table.dropna(subset=list(columns))):
        raise CannotCompute("There is nothing to draw")
    return table


def length_of(result: Result) -> str:
    """The unit of length, which is the pixel where tracking has no scale."""
    return result.arrays["bin_cm"].unit


def extent_of(array: Array, bin_cm: float) -> Extent:
    y, x = list(array.axes.values())[-2:]
    return x[0] - bin_cm / 2, x[-1] + bin_cm / 2, y[0] - bin_cm / 2, y[-1] + bin_cm / 2


def frame(axes: "Axes", extent: Extent, length: str, what: str = "") -> None:
    axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal")
    axes.set(xlabel=f"x{what} ({length})", ylabel=f"y{what} ({length})")


def image(axes: "Axes", values: Map, extent: Extent, label: str, colours: Any = "viridis", **options: Any) -> None:
    options = {"vmin": 0, "vmax": np.nan_to_num(values).max() or 1} | options
    shown = axes.imshow(values, origin="lower", extent=extent, cmap=colours, interpolation="nearest", **options)
    axes.figure.colorbar(shown, ax=axes, label=label, shrink=0.85, aspect=22)


def by_direction(axes: "Axes", array: Array, values: Map, length: str, label: str) -> None:
    """A curve along the track for each running direction."""
    for curve, name, colour in zip(values, ("Forward →", "Backward ←"), (BLUE, RED), strict=True):
        axes.plot(array.axes["position_cm"], curve, color=colour, label=name)
    axes.set(xlabel=f"Position along the track ({length})", ylabel=label, ylim=(0, None))
    axes.legend()


def panels(axes: "Axes", n_columns: int, n_rows: int = 1) -> list["Axes"]:
    """Divides a figure's one Axes into several, row by row."""
    spec, canvas = axes.get_subplotspec(), axes.figure
    assert spec is not None
    axes.remove()
    cells = spec.subgridspec(n_rows, n_columns)
    return [canvas.add_subplot(cells[index]) for index in range(n_rows * n_columns)]


def among_shuffles(result: Result, unit: str, axes: "Axes", scores: list[tuple[str, str, str]]) -> None:
    """A histogram per score, given its label and the columns of its p-value and of its shuffles' limit."""
    row = result.row(unit=unit)
    observed, shuffled = (stored(result, name, unit) for name in ("observed", "shuffled"))
    for panel, real, null, (label, p, limit) in zip(panels(axes, len(scores)), observed, shuffled, scores, strict=True):
        panel.set(xlabel=label, ylabel="Shuffles")
        panel.locator_params(nbins=4)
        if np.isfinite(row[p]):
            known = null[np.isfinite(null)]
            spread = (known.min() - 1e-9, known.max() + 1e-9)
            panel.stairs(*np.histogram(known, bins=30, range=spread), fill=True, color=GREY)
            panel.axvline(row[limit], color="0.35", linestyle="--", linewidth=0.9)
            panel.axvline(real, color=RED)
            panel.set_title(f"p = {row[p]:.2g}")


def bars(axes: "Axes", names: list[str], values: list[float], label: str, errors: Map | None = None) -> None:
    """A bar per value that is known."""
    if not (known := np.isfinite(values)).any():
        raise CannotCompute("There is nothing to draw")
    spread = None if errors is None else errors[known]
    axes.barh(np.array(names)[known], np.array(values)[known], xerr=spread, color=BLUE, error_kw={"linewidth": 0.8})
    axes.invert_yaxis()
    axes.set(xlabel=label)


def unit_scatter(axes: "Axes", x: Any, y: Any, names: Any, marked: Any = False) -> None:
    """A dot per unit, red where marked. Up to 25 units are named, or else up to 25 marked ones."""
    marked = np.broadcast_to(np.asarray(marked, dtype=bool), len(x))
    axes.scatter(x, y, s=18, c=np.where(marked, RED, BLUE), linewidths=0, alpha=0.85)
    named = np.ones(len(x), bool) if len(x) <= 25 else marked & (marked.sum() <= 25)
    for name, *point in zip(*(np.asarray(values)[named] for values in (names, x, y)), strict=True):
        axes.annotate(name, (point[0], point[1]), xytext=(3, 2), textcoords="offset points", fontsize=6, color="0.3")
