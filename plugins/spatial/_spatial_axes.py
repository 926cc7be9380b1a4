"""Axes of place: a map's frame and unit of length, and the two directions of a track."""

from typing import TYPE_CHECKING

from spikeloom import Array, Result
from spikeloom.drawing import BLUE, RED
from spikeloom.plugins.spatial._bins import Map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Extent = tuple[float, float, float, float]


def length_of(result: Result) -> str:
    """The unit of length, which is the pixel where tracking has no scale."""
    return result.arrays["bin_cm"].unit


def frame(axes: "Axes", extent: Extent, length: str, what: str = "") -> None:
    axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal")
    axes.set(xlabel=f"x{what} ({length})", ylabel=f"y{what} ({length})")


def by_direction(axes: "Axes", array: Array, values: Map, length: str, label: str) -> None:
    """A curve along the track for each running direction."""
    for curve, name, colour in zip(values, ("Forward →", "Backward ←"), (BLUE, RED), strict=True):
        axes.plot(array.axes["position_cm"], curve, color=colour, label=name)
    axes.set(xlabel=f"Position along the track ({length})", ylabel=label, ylim=(0, None))
    axes.legend()
