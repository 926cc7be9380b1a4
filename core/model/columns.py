"""The few kinds of column that a result can hold, so that a table reads back exactly as it was computed."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import SpikeloomError
from spikeloom.model.text import storable

if TYPE_CHECKING:
    import pandas as pd

# An "optional-flag" is true, false or unknown, and is held as 1.0, 0.0 or NaN.
Kind = Literal["float", "integer", "flag", "optional-flag", "text"]
# NWB tables use these names for themselves, or for the links to units that spikeloom adds.
RESERVED_COLUMNS = (
    *("id", "name", "description", "colnames", "namespace", "neurodata_type", "object_id", "meanings_tables"),
    *("unit_row", "source_row", "target_row"),
)
_CELLS: dict[Kind, Callable[[Any], Any]] = {
    "float": float,
    "integer": int,
    "flag": bool,
    "optional-flag": lambda value: None if np.isnan(value) else bool(value),
    "text": str,
}


class Column(NamedTuple):
    kind: Kind
    values: NDArray[Any]


def columns_of(table: "pd.DataFrame") -> dict[str, Column]:
    return {str(name): _column(str(name), series) for name, series in table.items()}


def table_of(columns: Mapping[str, Column]) -> "pd.DataFrame":
    import pandas as pd

    dtypes: dict[Kind, Any] = {
        "float": float,
        "integer": "int64",
        "flag": bool,
        "optional-flag": "boolean",
        "text": str,
    }
    return pd.DataFrame({name: pd.Series(values).astype(dtypes[kind]) for name, (kind, values) in columns.items()})


def row_of(columns: Mapping[str, Column], row: int) -> dict[str, Any]:
    """As Python's own values. An unknown flag is None."""
    return {name: _CELLS[kind](values[row]) for name, (kind, values) in columns.items()}


def rows_by_text(texts: NDArray[Any]) -> dict[str, NDArray[np.int64]]:
    rows = defaultdict(list)
    for row, text in enumerate(texts.tolist()):
        rows[text].append(row)
    return {text: np.array(numbers) for text, numbers in rows.items()}


def _column(name: str, series: "pd.Series[Any]") -> Column:
    import pandas as pd

    missing = series.isna().to_numpy()
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    found = pd.api.types.infer_dtype(series[~missing], skipna=False)
    if found == "string":
        texts = series.to_numpy(object, na_value="").tolist()
        stored = {text: storable(text) for text in set(texts)}
        return Column("text", np.array([stored[text] for text in texts], dtype=object))
    if found not in ("boolean", "integer", "floating", "mixed-integer-float", "empty"):
        raise SpikeloomError(f"The column {name!r} must hold numbers, flags or text, one per row, but holds {found}.")
    if found in ("boolean", "integer") and not missing.any():
        return (
            Column("flag", series.to_numpy(bool))
            if found == "boolean"
            else Column("integer", series.to_numpy(np.int64))
        )
    values = np.full(len(series), np.nan)
    values[~missing] = series[~missing].to_numpy(np.float64)
    return Column("optional-flag" if found == "boolean" else "float", values)
