"""The curves that this plugin's figures show, and their axis of intervals."""

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import unit_values
from spikeloom.toolbox import Floats

_DECADES = {-4: "0.1", -3: "1", -2: "10", -1: "100", 0: "1000", 1: "10⁴", 2: "10⁵", 3: "10⁶"}


def curve_of(result: Result, name: str, unit: str) -> tuple[Floats, Floats]:
    """The last axis of an array, and the unit's values. There is no figure if they are all 0 or NaN."""
    if not np.nan_to_num(values := unit_values(result, name, unit)).any():
        raise CannotCompute("There is nothing to show")
    return list(result.arrays[name].axes.values())[-1], values


def decade_ticks(low: float, high: float) -> tuple[list[int], list[str]]:
    """Ticks in ms for an axis in log10 seconds, which draws much faster than a logarithmic one."""
    shown = [decade for decade in _DECADES if low <= decade <= high]
    return shown, [_DECADES[decade] for decade in shown]
