"""The figures of match-units."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import GREY, colour_of, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS = 20


def distances(result: Result, axes: "Axes") -> None:
    """From each unit to its partner in each other session or, if it has none there, to the most similar unit."""
    if not len(pairs := result.tables["pairs"]):
        raise CannotCompute("No two sessions have units on the same tetrode")
    limit = result.provenance.parameters["max_distance_sd"]
    matched, apart = pairs["is_matched"].to_numpy(bool), pairs["distance_sd"].to_numpy().clip(max=4 * limit)
    edges = np.linspace(0, 4 * limit, 41).tolist()
    axes.hist([apart[matched], apart[~matched]], edges, stacked=True, color=[colour_of(1), GREY])
    axes.legend(axes.containers, ["Matched", "No match"], frameon=False)
    axes.axvline(limit, color="black", linestyle="--", linewidth=0.8)
    axes.set(xlabel="Distance (SD); the last bin takes all beyond it", ylabel="Units, once per other session")


def matched_cells(result: Result, axes: "Axes") -> None:
    """Mean waveforms of the 20 cells found in most sessions: the wires side by side, and a colour per session."""
    table = result.table
    matched = table[table["n_sessions"] > 1].sort_values("n_sessions", ascending=False, kind="stable")
    if not (cells := list(dict.fromkeys(matched["cell"]))[:_MOST_CELLS]):
        raise CannotCompute("No unit has a match")
    sessions = list(dict.fromkeys(table["session"]))
    n_columns = int(np.ceil(np.sqrt(len(cells))))
    grid = panels(axes, n_rows=-(-len(cells) // n_columns), n_columns=n_columns, count=len(cells))
    for place, (panel, cell) in enumerate(zip(grid, cells, strict=True)):
        own = table[table["cell"] == cell]
        for row, session in zip(own.index, own["session"], strict=True):
            wires = np.pad(result.arrays["mean_waveforms"].values[row], [(0, 0), (0, 3)], constant_values=np.nan)
            panel.plot(wires.ravel(), color=colour_of(sessions.index(session) + 1), linewidth=0.8)
        panel.set_title(f"Cell {cell}: {', '.join(own['unit'][:3])}{' …' if len(own) > 3 else ''}", size=7)
        panel.set(xticks=[], ylabel="" if place % n_columns else "µV")
        panel.tick_params(labelsize=7)
