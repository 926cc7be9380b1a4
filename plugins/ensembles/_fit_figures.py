"""The figures of fit-space."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import colour_of
from spikeloom.plugins.ensembles._families import COORDINATES, WORDS, log_density

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_LABELS = 40
_HISTOGRAM = ("histogram", "histogram_edges")


def fit_space(result: Result, axes: "Axes") -> None:
    """Each group's point in fit-space: the probability of each family, for its intervals and for its CV2."""
    table = result.table
    draw_points(axes, table)
    ticks = range(0, len(table), -(-len(table) // _MOST_LABELS))
    axes.set_yticks(ticks, [str(table["ensemble"][tick])[:20] for tick in ticks], fontsize=7)
    axes.set_ylabel("Ensemble")


def intervals(result: Result, ensemble: str | int, axes: "Axes") -> None:
    """The pooled intervals, under the six fits and their probabilities. The likeliest is drawn thick."""
    _fits_over_histogram(result, ensemble, "isi", axes)
    axes.set(xscale="log", xlabel="Interval (s)")
    axes.tick_params(axis="x", which="minor", labelsize=6)


def cv2(result: Result, ensemble: str | int, axes: "Axes") -> None:
    """The pooled CV2, under the six fits and their probabilities. That of a Poisson train is flat from 0 to 2."""
    _fits_over_histogram(result, ensemble, "cv2", axes)
    axes.set(xlabel="CV2")


def draw_points(axes: "Axes", table: "pd.DataFrame") -> None:
    """A row for each point, grey if it is unknown."""
    from matplotlib import colormaps

    if table.empty:
        raise CannotCompute("There are no groups")
    colours = colormaps["Blues"].with_extremes(bad="#c3cad4")
    points = table[list(COORDINATES)].to_numpy(float)
    image = axes.imshow(points, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    axes.axvline(len(WORDS) - 0.5, color="black", linewidth=0.8)
    axes.set_xticks(range(len(COORDINATES)), COORDINATES.values(), rotation=90, fontsize=8)
    axes.figure.colorbar(image, ax=axes, label="P(model)", shrink=0.8, aspect=24)


def _fits_over_histogram(result: Result, ensemble: str | int, measure: str, axes: "Axes") -> None:
    counts, edges = (result.arrays[name].at(ensemble=ensemble, measure=measure) for name in _HISTOGRAM)
    if not counts.any():
        raise CannotCompute("The group was not fitted")
    row, table = result.row(ensemble=ensemble), result.tables["parameters"]
    table = table[(table["ensemble"] == ensemble) & (table["measure"] == measure)]
    # The bins are equal on their own scale, so a density becomes a count by the local width of a bin.
    x = (np.geomspace if measure == "isi" else np.linspace)(edges[0], edges[-1], 300)
    widths = x * np.log(edges[1] / edges[0]) if measure == "isi" else edges[1] - edges[0]
    axes.stairs(counts, edges, fill=True, color="#d5dae1")
    for number, (family, word) in enumerate(WORDS.items(), 1):
        own = table[table["model"] == family]
        density = np.exp(log_density(family, dict(zip(own["parameter"], own["value"], strict=True)), x))
        label, width = f"{word} {row[f'p_{measure}_{family}']:.2f}", 1.8 if family == row[f"{measure}_model"] else 0.7
        axes.plot(x, density * widths * counts.sum(), color=colour_of(number), linewidth=width, label=label)
    axes.set(ylabel="Count", ylim=(0, 1.15 * counts.max()))
    axes.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=3, fontsize=6.5, handlelength=1, columnspacing=0.8)
