"""A table of pairs, drawn as a graph."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.drawing import ORANGE
from spikeloom.plugins.connectivity._common.edges import NEGATIVE, POSITIVE, UNSIGNED, Edges
from spikeloom.plugins.connectivity._common.matrix import shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NETWORK_SIZE = (5.4, 5.6)
_MOST_EDGES = 200
_MOST_IDLE = 48  # with more units than this, those without an edge are left out
_MOST_LABELS = 90
Points = NDArray[np.complex128]


def draw_network(
    axes: "Axes", table: "pd.DataFrame", strength: ArrayLike, marked: Collection[str] = (), marked_as: str = ""
) -> None:
    """Units on a circle, with an arrow for each significant pair: red or blue by sign, and wider with ``strength``.

    A unit that is its own target gets a loop. The ``marked`` units are filled, and ``marked_as`` says what that means.
    """
    from matplotlib.collections import LineCollection, PolyCollection

    edges = Edges.of(table, strength)
    sources, targets, signs = (values[:_MOST_EDGES] for values in (edges.sources, edges.targets, edges.signs))
    is_marked = np.isin(edges.units, list(marked))
    shown = np.arange(len(edges.units))
    if len(shown) > _MOST_IDLE and (len(signs) or is_marked.any()):
        shown = np.unique(np.r_[sources, targets, np.flatnonzero(is_marked)])
    places = np.zeros(len(edges.units), complex)
    places[shown] = 1j * np.exp(-2j * np.pi * np.arange(len(shown)) / len(shown))
    radius = float(np.clip(1.6 / len(shown), 0.006, 0.045))

    paths = [_path(places[source], places[target], radius) for source, target in zip(sources, targets, strict=True)]
    colours = [{1: POSITIVE, -1: NEGATIVE}.get(int(sign), UNSIGNED) for sign in signs]
    weights = np.minimum(edges.strengths[:_MOST_EDGES] / edges.full_strength, 1) * (1 if len(paths) < 60 else 0.5)
    heads = [_head(path, 0.04 + 0.04 * weight) for path, weight in zip(paths, weights, strict=True)]
    shafts = [_xy(np.r_[path[:-2], head[1:].mean()]) for path, head in zip(paths, heads, strict=True)]
    axes.add_collection(LineCollection(shafts, colors=colours, linewidths=0.5 + 1.8 * weights, alpha=0.75))
    axes.add_collection(PolyCollection(list(map(_xy, heads)), facecolors=colours, linewidths=0))
    outline = radius * np.exp(2j * np.pi * np.arange(24) / 24)
    discs, fills = [_xy(place + outline) for place in places[shown]], np.where(is_marked[shown], ORANGE, "white")
    axes.add_collection(PolyCollection(discs, facecolors=fills.tolist(), edgecolors="#333b47", linewidths=0.6))
    looped = bool((sources == targets).any())
    for unit in shown[:: -(-len(shown) // _MOST_LABELS)]:
        _name(axes, edges.units[unit], places[unit] * (1.02 + radius + 0.11 * looped), 8 if len(shown) <= 40 else 6)

    axes.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal", title=_title(edges, len(shown)))
    axes.set_axis_off()
    for colour, meaning in ((POSITIVE, "Positive"), (NEGATIVE, "Negative"), (UNSIGNED, "No sign")):
        if colour in colours:
            axes.plot([], [], color=colour, label=meaning)
    if is_marked.any() and marked_as:
        axes.plot([], [], "o", color=ORANGE, markeredgecolor="#333b47", markeredgewidth=0.6, label=marked_as)
    if axes.lines:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=4, fontsize=8)


def _title(edges: Edges, n_shown: int) -> str:
    n_edges, n_units = len(edges.signs), len(edges.units)
    counted = f"{n_edges:,} edge{'s' * (n_edges != 1)}"
    among = f"{n_units:,}" if n_shown == n_units else f"{n_shown:,} of {n_units:,}"
    return f"{f'The strongest {_MOST_EDGES} of ' * (n_edges > _MOST_EDGES)}{counted} among {among} units"


def _path(start: complex, end: complex, radius: float) -> Points:
    along = np.linspace(0, 1, 200)
    if start == end:
        size = radius / 2 + 0.05
        curve = start * (1 + size - size * np.exp(2j * np.pi * along))
    else:
        # Bent inwards, and to one side so that the two directions of a pair stay apart.
        bend = (start + end) * 0.3 + 0.1j * (end - start)
        curve = (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end
    clear = curve[np.abs(curve - end) > radius]
    return np.asarray(np.r_[clear[np.abs(clear - clear[-1]) > 0.04], clear[-2:]] if len(clear) > 2 else curve)


def _head(path: Points, length: float) -> Points:
    back = path[max(len(path) - 3, 0)] - path[-1]
    return np.asarray(path[-1] + length * back / abs(back) * np.array([0, 1 + 0.36j, 1 - 0.36j]))


def _name(axes: "Axes", name: str, place: complex, size: float) -> None:
    left = place.real < -1e-9
    angle_deg = float(np.angle(-place if left else place, deg=True))
    style = {"ha": "right" if left else "left", "va": "center", "rotation_mode": "anchor"}
    axes.text(place.real, place.imag, shortened(name), style, rotation=angle_deg, fontsize=size)


def _xy(points: Points) -> NDArray[np.float64]:
    return np.column_stack([points.real, points.imag])
