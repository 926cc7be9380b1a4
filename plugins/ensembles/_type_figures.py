"""The figures of ensemble-types."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import RED, colour_of
from spikeloom.plugins.ensembles._families import COORDINATES, WORDS, similarity_in_fit_space
from spikeloom.plugins.ensembles._fit_figures import draw_points
from spikeloom.plugins.ensembles._group_figures import draw_similarity, mark_groups

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_LABELS = 40


def points_by_type(result: Result, axes: "Axes") -> None:
    """Every ensemble's point in fit-space, a row each, sorted by type."""
    table = _typed(result)
    draw_points(axes, table)
    for border in mark_groups(axes.yaxis, table["type"].to_numpy()):
        axes.axhline(border, color=RED, linewidth=0.8)
    axes.set_ylabel("Type")


def projection(result: Result, axes: "Axes") -> None:
    """The ensembles on the two main axes of fit-space. Points that coincide are spread in a small disc."""
    table = _typed(result)
    points = table[list(COORDINATES)].to_numpy(float)
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    places = left[:, 0] * sizes[0] + 1j * left[:, 1] * sizes[1]
    repeat = table.groupby([places.real.round(2), places.imag.round(2)]).cumcount().to_numpy()
    places += 0.07 * np.sqrt(repeat / max(repeat.max(), 12)) * np.exp(2.4j * repeat)
    for row in result.tables["types"].to_dict("records"):
        shown = places[table["type"] == row["type"]]
        label = f"{row['type']}: ISI {WORDS[row['isi_model']]}, CV2 {WORDS[row['cv2_model']]}"
        axes.plot(shown.real, shown.imag, ".", markersize=5, color=colour_of(row["type"]), label=label)
    axes.set(xlabel="First principal axis (probability)", ylabel="Second principal axis (probability)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=6.5, handletextpad=0, columnspacing=0.5)


def similarity(result: Result, axes: "Axes") -> None:
    """exp(−d²) for each pair of ensembles, where d is their distance in fit-space. Each type has a box."""
    table = _typed(result)
    weights = similarity_in_fit_space(table[list(COORDINATES)].to_numpy(float))
    draw_similarity(axes, weights, table["type"].to_numpy(), "Type")


def by_recording(result: Result, axes: "Axes") -> None:
    """How many ensembles of each type each recording has."""
    counts = _typed(result).groupby(["session", "type"]).size().unstack(fill_value=0)
    rows, before = np.arange(len(counts)), np.zeros(len(counts))
    for number, sizes in enumerate(counts.to_numpy().T, 1):
        axes.barh(rows, sizes, left=before, color=colour_of(number), label=str(number))
        before += sizes
    ticks = rows[:: -(-len(rows) // _MOST_LABELS)]
    axes.set_yticks(ticks, [name[-24:] for name in counts.index[ticks]], fontsize=7, parse_math=False)
    axes.locator_params(axis="x", integer=True)
    axes.invert_yaxis()
    axes.set_xlabel("Ensembles")
    axes.legend(title="Type", loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)


def _typed(result: Result) -> "pd.DataFrame":
    table = result.table.dropna(subset=["type"]).astype({"type": int})
    if table.empty:
        raise CannotCompute("There are no types")
    return table.sort_values(["type", "distance_to_type"], ignore_index=True)
