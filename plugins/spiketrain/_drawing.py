"""What the figures of this plugin share."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.numerics import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, RED = "C0", "C3"
_DECADES = {-4: "0.1", -3: "1", -2: "10", -1: "100", 0: "1000", 1: "10⁴", 2: "10⁵", 3: "10⁶"}


def curve_of(result: Result, name: str, unit: str) -> tuple[Floats, Floats]:
    """The last axis of an array, and the unit's values. There is no figure if they are all 0 or NaN."""
    if name not in result.arrays or not np.nan_to_num(values := result.arrays[name].at(unit=unit)).any():
        raise CannotCompute("There is nothing to show")
    return list(result.arrays[name].axes.values())[-1], values


def bars(axes: "Axes", centres: Floats, heights: Floats, width: float, colour: str = BLUE) -> None:
    edges = np.r_[centres - width / 2, centres[-1] + width / 2]
    axes.fill_between(edges, np.nan_to_num(np.r_[heights, 0]), step="post", color=colour, linewidth=0)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, None))


def decade_ticks(low: float, high: float) -> tuple[list[int], list[str]]:
    """Ticks in ms for an axis in log10 seconds, which draws much faster than a logarithmic one."""
    shown = [decade for decade in _DECADES if low <= decade <= high]
    return shown, [_DECADES[decade] for decade in shown]
