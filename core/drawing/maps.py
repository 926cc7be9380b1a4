"""Draws maps, and arrays on their own axes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.drawing.palette import BLUE
from spikeloom.drawing.values import NOTHING
from spikeloom.errors import CannotCompute, UsageError
from spikeloom.model.named_array import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Extent = tuple[float, float, float, float]
_UNITS = {"_cm_s": "cm/s", "_deg_s": "°/s", "_cm": "cm", "_deg": "°", "_hz": "Hz", "_s": "s", "_v": "V"}


def extent_of(array: Array, bin_size: float) -> Extent:
    """The left, right, bottom and top edges of a map.

    Args:
        array: Its last two axes are y and x, and their coordinates are the centres of bins.
        bin_size: The side of a bin, in the unit of the coordinates.

    Example:
        >>> rates = spikeloom.Array([[1, 2]], {"y_cm": [1], "x_cm": [1, 3]}, unit="Hz", description="Rate")
        >>> extent_of(rates, 2)
        (0.0, 4.0, 0.0, 2.0)
    """
    y, x = list(array.axes.values())[-2:]
    half = bin_size / 2
    return float(x[0] - half), float(x[-1] + half), float(y[0] - half), float(y[-1] + half)


def image(
    axes: "Axes", values: ArrayLike, extent: Extent, label: str, colours: Any = "viridis", **options: Any
) -> None:
    """Draws a map with its colour bar, which runs from 0 to the largest value. NaN stays blank.

    Args:
        axes: Where to draw.
        values: (y, x), with y rising.
        extent: The left, right, bottom and top edges.
        label: What the colours stand for, with its unit.
        colours: A colour map of Matplotlib, or its name.
        options: Passed to ``imshow``, such as ``vmin`` and ``vmax``.

    Example:
        >>> image(axes, [[0, 2], [1, np.nan]], (0, 10, 0, 10), "Rate (Hz)")
    """
    options = {"vmin": 0, "vmax": np.nan_to_num(values).max() or 1} | options
    shown = axes.imshow(values, origin="lower", extent=extent, cmap=colours, interpolation="nearest", **options)
    axes.figure.colorbar(shown, ax=axes, label=label, shrink=0.85, aspect=22)


def draw_array(axes: "Axes", array: Array, **coordinates: object) -> None:
    """Draws an array of one axis as a curve, and one of two as a map, labelled with its axes and its unit.

    The last axis runs along x, unless the two are named x and y. On polar axes it holds the angles, in degrees.

    Args:
        axes: Where to draw.
        array: Its coordinates are the centres of bins.
        coordinates: Choose a part of it first, as in ``unit="t7c2"``.

    Raises:
        CannotCompute: If that part has no value.

    Example:
        >>> rates = spikeloom.Array([[1, 4, 2]], {"unit": ["a"], "x_cm": [5, 15, 25]}, unit="Hz", description="Rate")
        >>> draw_array(axes, rates, unit="a")
        >>> axes.get_xlabel(), axes.get_ylabel()
        ('x (cm)', 'Rate (Hz)')
    """
    values = array.at(**coordinates)
    names = [name for name in array.axes if name not in coordinates]
    if len(names) not in (1, 2):
        raise UsageError(f"Only one or two axes can be drawn, but {array.description!r} has {names}. Choose a part.")
    if not np.isfinite(values).any():
        raise CannotCompute(NOTHING)
    if [name[:2] for name in names] == ["x_", "y_"]:
        names, values = names[::-1], values.T
    label = f"{array.description} ({array.unit})" if array.unit else array.description
    x, is_polar = array.axes[names[-1]], axes.name == "polar"
    if len(names) == 1 and is_polar:
        axes.plot(np.radians(np.r_[x, x[0]]), np.r_[values, values[0]], color=BLUE)
        axes.set_title(label, fontsize="medium")
    elif len(names) == 1:
        axes.plot(x, values, color=BLUE)
        axes.set(xlabel=_axis_label(names[0]), ylabel=label)
    else:
        lowest = min(0.0, float(np.nanmin(values)))
        mesh = axes.pcolormesh(np.radians(x) if is_polar else x, array.axes[names[0]], values, vmin=lowest)
        mesh.set_rasterized(True)
        axes.figure.colorbar(mesh, ax=axes, label=label, shrink=0.85, aspect=22)
        if not is_polar:
            in_space = all(name.endswith("_cm") for name in names)
            axes.set(xlabel=_axis_label(names[1]), ylabel=_axis_label(names[0]), aspect=1 if in_space else "auto")


def _axis_label(name: str) -> str:
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = name.removesuffix(suffix).replace("_", " ")
    return (words.capitalize() if len(words) > 1 else words) + (f" ({_UNITS[suffix]})" if suffix else "")
