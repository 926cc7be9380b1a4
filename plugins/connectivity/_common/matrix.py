"""A table of pairs, drawn as a matrix."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.plugins.connectivity._common.edges import NEGATIVE, POSITIVE, UNSIGNED, Edges

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MATRIX_SIZE = (5.8, 5.0)
_MOST_LABELS = 40
_MOST_CELLS = 120  # beyond this a cell is too small to see, and edges become dots


def draw_matrix(axes: "Axes", table: "pd.DataFrame", strength: ArrayLike, label: str) -> None:
    """Significant pairs in red or blue by sign, darker with ``strength``; others white, and untested ones grey."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize, to_rgba

    edges = Edges.of(table, strength)
    n_units = len(edges.units)
    # The scale jumps at zero, so that the weakest edge still stands out from a pair that is none.
    stops = [(0, "#08306b"), (0.25, NEGATIVE), (0.5, "#a6cbe3"), (0.5, "#f7b9a1"), (0.75, POSITIVE), (1, "#67000d")]
    scale = ScalarMappable(
        Normalize(-edges.full_strength, edges.full_strength), LinearSegmentedColormap.from_list("signed", stops)
    )
    colours = scale.to_rgba(edges.signs * np.maximum(edges.strengths, edges.full_strength / 100))
    colours[edges.signs == 0] = to_rgba(UNSIGNED)
    image = ListedColormap(["#e3e6ea", "white"])(edges.tested.astype(int))
    if n_units <= _MOST_CELLS:
        image[edges.sources, edges.targets] = colours
    else:
        axes.scatter(edges.targets[::-1], edges.sources[::-1], s=4, c=colours[::-1], marker="s", linewidths=0)
    axes.imshow(image, interpolation="nearest")
    label_units(axes, edges.units)
    axes.set_title(f"{len(edges.signs):,} significant of {edges.tested.sum():,} tested")
    if len(edges.signs):
        axes.figure.colorbar(scale, ax=axes, label=label, shrink=0.8, aspect=24, extend="both")


def label_units(axes: "Axes", units: Sequence[str]) -> None:
    """Names the rows as sources and the columns as targets."""
    ticks = range(0, len(units), -(-len(units) // _MOST_LABELS))
    names = [shortened(units[tick]) for tick in ticks]
    size = 8 if len(names) <= 20 else 6
    axes.set_xticks(ticks, names, rotation=90, fontsize=size)
    axes.set_yticks(ticks, names, fontsize=size)
    axes.set(xlabel="Target", ylabel="Source")
    axes.spines[:].set_visible(True)


def shortened(name: str) -> str:
    return name if len(name) <= 14 else f"{name[:5]}…{name[-8:]}"
