"""Draws rows that are sorted into numbered groups."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from spikeloom.drawing import RED
from spikeloom.toolbox import Floats, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


def mark_groups(axis: "Axis", groups: Integers) -> Floats:
    """Puts a tick at the middle of each run of equal groups, and returns the borders between the runs."""
    edges = np.r_[0, np.flatnonzero(np.diff(groups)) + 1, len(groups)]
    ticks: dict[float, str] = {}
    for first, last in pairwise(edges):
        if (middle := (first + last - 1) / 2) - max(ticks, default=-np.inf) > len(groups) / 42:
            ticks[middle] = str(groups[first] or "none")
    axis.set_ticks(list(ticks), list(ticks.values()), fontsize=7)
    return np.asarray(edges[1:-1] - 0.5)


def draw_similarity(axes: "Axes", weights: Floats, groups: Integers, word: str) -> None:
    """Its rows and columns are already sorted by group."""
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    shown = np.where(np.eye(len(groups), dtype=bool), np.nan, weights)
    top = float(np.nanpercentile(shown, 99.5)) or 1.0
    image = axes.imshow(shown, cmap=colormaps["Blues"].with_extremes(bad="#e3e6ea"), vmin=0, vmax=top)
    mark_groups(axes.xaxis, groups)
    mark_groups(axes.yaxis, groups)
    for group in np.unique(groups[groups > 0]):
        corner, size = float(np.argmax(groups == group)) - 0.5, float(np.sum(groups == group))
        axes.add_patch(Rectangle((corner, corner), size, size, fill=False, edgecolor=RED, linewidth=0.8))
    axes.tick_params(axis="x", labelrotation=90 * (groups.max() > 9))
    axes.set(xlabel=word, ylabel=word)
    axes.figure.colorbar(image, ax=axes, label="Similarity", shrink=0.8, aspect=24, extend="max")
