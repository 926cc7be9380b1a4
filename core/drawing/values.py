"""Takes from a result what a figure shows, and declines the figure if there is nothing."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom.errors import CannotCompute
from spikeloom.model.arrays import Floats
from spikeloom.model.result import Result

if TYPE_CHECKING:
    import pandas as pd

NOTHING = "There is nothing to draw"


def unit_values(result: Result, name: str, unit: str) -> Floats:
    """One unit's part of an array of the result, in the array's unit.

    Args:
        result: The result that is drawn.
        name: The name of an array with the axis "unit".
        unit: The name of the unit.

    Raises:
        CannotCompute: If the array is absent, or the unit has no value in it.

    Example:
        >>> rates = spikeloom.Array([[1, 2]], {"unit": ["a"], "bin": None}, unit="Hz", description="Rate")
        >>> unit_values(spikeloom.Result(arrays={"rates": rates}), "rates", "a")
        array([1, 2])
    """
    if name not in result.arrays or not np.isfinite(values := result.arrays[name].at(unit=unit)).any():
        raise CannotCompute(NOTHING)
    return values


def known_rows(result: Result, *columns: str) -> "pd.DataFrame":
    """The rows of the first table of ``result`` that have a value in each of ``columns``.

    Raises:
        CannotCompute: If there is no such row.

    Example:
        >>> list(known_rows(spikeloom.Result({"unit": ["a", "b"], "score": [0.4, np.nan]}), "score")["unit"])
        ['a']
    """
    if not len(table := result.table.dropna(subset=list(columns))):
        raise CannotCompute(NOTHING)
    return table
