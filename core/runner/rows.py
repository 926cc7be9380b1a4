"""The rows that a function gave for each unit or pair."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.model.columns import columns_of, table_of

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[str, Any]


class Rows:
    """What a function returned for each unit or pair: single values for the table, and arrays to stack."""

    def __init__(self, rows: Sequence[Row], columns: Sequence[str] = ()) -> None:
        self._rows = rows
        self._declared = columns

    @property
    def table(self) -> "pd.DataFrame":
        """The single values, a row each. If no row could be computed in full, it still has the declared columns."""
        import pandas as pd

        arrays = {name for row in self._rows for name, value in row.items() if _is_array(value)}
        rows = [{name: _single(row[name]) for name in row if name not in arrays} for row in self._rows]
        table = pd.DataFrame(rows, dtype=object)
        if all(row.get("reason") for row in self._rows):
            table = table.reindex(columns=[*table, *(name for name in self._declared if name not in {*table, *arrays})])
        return table_of(columns_of(table))

    def stack(self, name: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """Each row's array ``name``, of this ``shape``, stacked along a first axis, with NaN for rows without one."""
        stacked = np.full((len(self._rows), *shape), np.nan)
        for index, row in enumerate(self._rows):
            if name in row:
                if np.shape(row[name]) != tuple(shape):
                    raise ValueError(f"{name!r} has the shape {np.shape(row[name])}, not {shape}")
                stacked[index] = row[name]
        return stacked

    def ragged(self, name: str) -> list[NDArray[Any]]:
        """Each row's one-dimensional array ``name``, which is empty for the rows that have none."""
        return [np.asarray(row.get(name, ())) for row in self._rows]


def _is_array(value: object) -> bool:
    if isinstance(value, list | tuple):
        return True
    return hasattr(value, "__array__") and np.ndim(value) > 0


def _single(value: object) -> object:
    return value.item() if isinstance(value, np.ndarray | np.generic) else value
