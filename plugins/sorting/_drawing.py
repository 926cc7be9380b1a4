"""What the figures of this plugin share."""

from typing import TYPE_CHECKING

from spikeloom.plugins.sorting._arrays import Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "#c4c4c4"
_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9", "#000080", "#ffd000", "#005f3c", "#000000", "#80b1ff")


def colour_of(number: int) -> str:
    """From 1."""
    return _COLOURS[(number - 1) % len(_COLOURS)]


def dots(axes: "Axes", x: Reals, y: Reals, colour: str) -> None:
    axes.plot(x, y, "o", color=colour, markersize=1.7, markeredgewidth=0, rasterized=True)


def panels(axes: "Axes", n_rows: int, n_columns: int, count: int | None = None, gap: float = 0.24) -> "list[Axes]":
    """Divides the axes, row by row. ``gap`` is the share of each cell that is left for labels."""
    axes.set_axis_off()
    width, height = 1 / (n_columns - gap), 1 / (n_rows - gap)
    corners = [(column * width, (n_rows - 1 - row) * height) for row in range(n_rows) for column in range(n_columns)]
    return [axes.inset_axes((x, y, (1 - gap) * width, (1 - gap) * height)) for x, y in corners[:count]]
