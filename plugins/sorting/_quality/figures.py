"""The figures of cluster-quality."""

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from spikeloom import Array, CannotCompute, Result
from spikeloom.drawing import GREY, RED, colour_of, panels
from spikeloom.plugins.sorting._arrays import Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS = 8


def isolation_and_drift(result: Result, unit: str, axes: "Axes") -> None:
    """Some of the unit's spikes in red, and of the rest of its group in grey.

    Left: the two features that set it apart best. Right: the feature on which it is greatest, over time.
    """
    points = next((array for array in result.arrays.values() if unit in array.axes["owner"]), None)
    if points is None or points.values.shape[1] < 3:
        raise CannotCompute("It has no waveforms or features")
    own, values, names = points.axes["owner"] == unit, points.values, points.axes["quantity"]
    centre = np.median(values[own], axis=0)
    scaled = np.square((values - centre) / (values[own].std(axis=0) + 1e-30))[~own]
    apart = min(combinations(range(1, len(names)), 2), key=lambda pair: np.exp(-scaled[:, pair].sum(axis=1) / 2).sum())
    greatest = 1 + int(np.abs(centre[1:]).argmax())
    for panel, (x, y) in zip(panels(axes, n_columns=2), [apart, (0, greatest)], strict=True):
        _dots(panel, values[~own, x], values[~own, y], GREY)
        _dots(panel, values[own, x], values[own, y], RED)
        panel.set(xlabel=names[x], ylabel=names[y])
        panel.locator_params(nbins=4)


def clusters(result: Result, axes: "Axes") -> None:
    """Some spikes of each unit in colour, and of the rest in grey, for up to eight tetrodes or shanks."""
    shown = [points for points in result.arrays.values() if points.values.shape[1] >= 3][:_MOST_GROUPS]
    if not shown:
        raise CannotCompute("There are no waveforms or features")
    most = max(1, 6 // len(shown))
    views = [(points, pair) for points in shown for pair in _pairs(points)[:most]]
    n_columns = min(len(views), 3 if len(views) <= 6 else 4)
    grid = panels(axes, n_rows=-(-len(views) // n_columns), n_columns=n_columns, count=len(views))
    for panel, (points, (x, y)) in zip(grid, views, strict=True):
        owners = points.axes["owner"]
        _dots(panel, points.values[owners == "", x], points.values[owners == "", y], GREY)
        for number, name in enumerate(dict.fromkeys(owners[owners != ""].tolist()), 1):
            across, up = points.values[owners == name, x], points.values[owners == name, y]
            _dots(panel, across, up, colour_of(number))
            box = {"facecolor": "white", "edgecolor": colour_of(number), "alpha": 0.75, "pad": 1}
            panel.text(float(np.median(across)), float(np.median(up)), name, size=6, ha="center", va="center", bbox=box)
        panel.set_xlabel(points.axes["quantity"][x], size=8)
        panel.set_ylabel(points.axes["quantity"][y], size=8)
        panel.tick_params(labelsize=7)


def agreement(result: Result, axes: "Axes") -> None:
    """Shared spikes over the spikes of either unit, for each unit here and each of the other sorting."""
    if "agreement" not in result.tables or not len(pairs := result.tables["agreement"]):
        raise CannotCompute("No other sorting was compared, or none of its units shares a spike")
    units = list(dict.fromkeys(pairs["unit"]))
    partners = list(dict.fromkeys([*pairs.drop_duplicates("unit")["partner"], *pairs["partner"]]))
    shares = pairs.pivot_table("agreement", "unit", "partner", fill_value=0).loc[units, partners]
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    size = float(np.clip(200 / max(shares.shape), 3, 8))
    axes.set_xticks(range(len(partners)), partners, rotation=90, size=size)
    axes.set_yticks(range(len(units)), units, size=size)
    axes.set(xlabel=f"Unit of {result.provenance.parameters['compare_with']}", ylabel="Unit")
    axes.figure.colorbar(image, ax=axes, label="Agreement")


def _dots(axes: "Axes", x: Reals, y: Reals, colour: str) -> None:
    axes.plot(x, y, "o", color=colour, markersize=1.7, markeredgewidth=0, rasterized=True)


def _pairs(points: Array) -> list[tuple[int, int]]:
    """Pairs of features, with those first that bring new ones."""
    return sorted(combinations(range(1, points.values.shape[1]), 2), key=lambda pair: pair not in ((1, 2), (3, 4)))
