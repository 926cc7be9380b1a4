"""What NWB tables hold, whether pynwb writes them into a new file or they are appended to an old one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.model.intervals import Intervals
from spikeloom.model.text import storable
from spikeloom.nwb.records import encoded


class Column(NamedTuple):
    """A ragged column has ``ends``: where each row's values stop. One that ``is_link`` holds rows of the units."""

    name: str
    description: str
    values: NDArray[Any]
    ends: NDArray[np.uint64] | None = None
    is_link: bool = False


class Table(NamedTuple):
    name: str
    description: str
    n_rows: int
    columns: list[Column]
    kind: str = "DynamicTable"
    resolution_s: float | None = None
    waveform_rate_hz: float | None = None


def column(name: str, description: str, values: ArrayLike) -> Column:
    array = np.asarray(values)
    if array.dtype.kind in "OUT":
        array = np.array([storable(text) for text in array.tolist()], dtype=h5py.string_dtype())
    return Column(name, storable(description), array)


def ragged_column(name: str, description: str, rows: Sequence[NDArray[Any]]) -> Column:
    ends = np.cumsum([len(row) for row in rows], dtype=np.uint64)
    return column(name, description, np.concatenate(rows))._replace(ends=ends)


def record_table(name: str, description: str, record: Mapping[str, Any]) -> Table:
    entries = encoded(record)
    columns = [
        column("key", "What the row records, as a path", list(entries)),
        column("value", "A number, a quoted text, or a list of those", list(entries.values())),
    ]
    return Table(name, description, len(entries), columns)


def time_intervals(
    name: str, description: str, starts_s: ArrayLike, stops_s: ArrayLike, more: Sequence[Column] = ()
) -> Table:
    bounds = [column("start_time", "Start, in seconds", starts_s), column("stop_time", "Stop, in seconds", stops_s)]
    return Table(name, description, np.size(starts_s), [*bounds, *more], "TimeIntervals")


def intervals_table(name: str, description: str, intervals: Intervals) -> Table:
    return time_intervals(name, description, intervals.starts_s, intervals.stops_s)
