"""Histograms, bar charts and scatter plots."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.drawing.palette import BLUE, GREY, RED
from spikeloom.drawing.values import NOTHING
from spikeloom.errors import CannotCompute

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 25


def histogram(axes: "Axes", centres: ArrayLike, heights: ArrayLike, width: float, colour: str = BLUE) -> None:
    """Draws a filled histogram whose bins are already counted, as one shape.

    Args:
        axes: Where to draw.
        centres: The centre of each bin.
        heights: The height of each bin; NaN is drawn as nothing.
        width: The width of a bin, in the unit of ``centres``.
        colour: A colour of Matplotlib.

    Example:
        >>> histogram(axes, [0.5, 1.5, 2.5], [4, 9, 2], 1)
    """
    middles = np.asarray(centres, dtype=np.float64)
    edges = np.r_[middles - width / 2, middles[-1] + width / 2]
    axes.fill_between(edges, np.nan_to_num(np.r_[np.asarray(heights), 0]), step="post", color=colour, linewidth=0)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, None))


def null_histogram(axes: "Axes", observed: float, null: ArrayLike, label: str, *, limit: float | None = None) -> None:
    """Draws a score as a red line among the scores of shuffles.

    Args:
        axes: Where to draw.
        observed: The score of the real data.
        null: The score of each shuffle; NaN is left out.
        label: The name of the score, with its unit.
        limit: A threshold, such as the 95th percentile, to mark with a dashed line.

    Example:
        >>> null_histogram(axes, 2.5, rng.normal(size=500), "Score", limit=1.64)
    """
    axes.set(xlabel=label, ylabel="Shuffles")
    axes.locator_params(nbins=4)
    scores = np.asarray(null, dtype=np.float64)
    if len(known := scores[np.isfinite(scores)]):
        spread = (known.min() - 1e-9, known.max() + 1e-9)
        axes.stairs(*np.histogram(known, bins=30, range=spread), fill=True, color=GREY)
    if limit is not None:
        axes.axvline(limit, color="0.35", linestyle="--", linewidth=0.9)
    axes.axvline(observed, color=RED)


def bar_chart(
    axes: "Axes", names: Sequence[str], values: ArrayLike, label: str, *, errors: ArrayLike | None = None
) -> None:
    """Draws a horizontal bar for each value that is not NaN.

    Args:
        axes: Where to draw.
        names: What each bar stands for.
        values: The length of each bar.
        label: What the values are, with their unit.
        errors: The half-length of an error bar for each, in the same unit.

    Raises:
        CannotCompute: If all values are NaN.

    Example:
        >>> bar_chart(axes, ["Place", "Speed"], [0.4, 0.1], "Variance explained")
    """
    lengths = np.asarray(values, dtype=np.float64)
    if not (known := np.isfinite(lengths)).any():
        raise CannotCompute(NOTHING)
    spread = None if errors is None else np.asarray(errors)[known]
    axes.barh(np.array(names)[known], lengths[known], xerr=spread, color=BLUE, error_kw={"linewidth": 0.8})
    axes.invert_yaxis()
    axes.set(xlabel=label)


def unit_scatter(axes: "Axes", x: ArrayLike, y: ArrayLike, names: ArrayLike, *, marked: ArrayLike = False) -> None:
    """Draws a dot per unit. Up to 25 units are named, or else up to 25 marked ones.

    Args:
        axes: Where to draw.
        x: A value per unit.
        y: Another value per unit.
        names: The name of each unit.
        marked: A flag per unit; those that have it are red.

    Example:
        >>> unit_scatter(axes, [0.2, 1.8], [5, 1], ["t1c1", "t1c2"], marked=[False, True])
    """
    xs, ys, texts = np.asarray(x), np.asarray(y), np.asarray(names)
    flags = np.broadcast_to(np.asarray(marked, dtype=bool), len(xs))
    axes.scatter(xs, ys, s=18, c=np.where(flags, RED, BLUE), linewidths=0, alpha=0.85)
    named = np.ones(len(xs), bool) if len(xs) <= _MOST_NAMED else flags & (flags.sum() <= _MOST_NAMED)
    for text, *point in zip(texts[named], xs[named], ys[named], strict=True):
        axes.annotate(text, (point[0], point[1]), xytext=(3, 2), textcoords="offset points", fontsize=6, color="0.3")
