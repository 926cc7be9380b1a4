"""Builds the pynwb tables and datasets that recordings and results share."""

import re
from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import Any

import h5py
import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from hdmf.common import DynamicTable, ElementIdentifiers, VectorData, VectorIndex
from numpy.typing import ArrayLike, NDArray
from pynwb.epoch import TimeIntervals
from pynwb.misc import Units

from spikeloom.files.text import storable
from spikeloom.model.intervals import Intervals
from spikeloom.model.spikes import Unit
from spikeloom.nwb.layout import encoded

COMPRESSION: dict[str, Any] = {"compression": "gzip", "compression_opts": 4, "shuffle": True}
_CHUNK_BYTES = 2**20
_SMALL_BYTES = 2**13  # below this, a chunk index takes more room than compression saves


def chunk_rows(shape: tuple[int, ...], dtype: np.dtype[Any]) -> int:
    return max(1, min(shape[0], _CHUNK_BYTES // max(1, prod(shape[1:]) * dtype.itemsize)))


def packed(values: ArrayLike) -> Any:
    array = np.asarray(values)
    if array.dtype.kind in "OUT":
        return np.array([storable(text) for text in array.tolist()], dtype=h5py.string_dtype())
    if array.nbytes < _SMALL_BYTES:
        return array
    return H5DataIO(array, chunks=(chunk_rows(array.shape, array.dtype), *array.shape[1:]), **COMPRESSION)


def column(name: str, description: str, values: ArrayLike) -> VectorData:
    return VectorData(name=name, description=storable(description), data=packed(values))


def ragged_column(name: str, description: str, rows: Sequence[NDArray[Any]]) -> list[VectorData]:
    values = column(name, description, np.concatenate(rows))
    ends = np.cumsum([len(row) for row in rows], dtype=np.uint64)
    return [values, VectorIndex(name=f"{name}_index", data=ends, target=values)]


def table(
    name: str, description: str, n_rows: int, columns: list[VectorData], kind: Any = DynamicTable, **more: Any
) -> Any:
    ids = ElementIdentifiers(name="id", data=packed(np.arange(n_rows)))
    return kind(name=name, description=storable(description), id=ids, columns=columns, **more)


def record_table(name: str, description: str, record: Mapping[str, Any]) -> DynamicTable:
    entries = encoded(record)
    columns = [column("key", "What the row records", list(entries)), column("value", "As JSON", list(entries.values()))]
    return table(name, description, len(entries), columns)


def time_intervals(
    name: str, description: str, starts_s: ArrayLike, stops_s: ArrayLike, more: Sequence[VectorData] = ()
) -> TimeIntervals:
    bounds = [column("start_time", "Start, in seconds", starts_s), column("stop_time", "Stop, in seconds", stops_s)]
    return table(name, description, np.size(starts_s), [*bounds, *more], TimeIntervals)


def intervals_table(name: str, description: str, intervals: Intervals) -> TimeIntervals:
    return time_intervals(name, description, intervals.starts_s, intervals.stops_s)


def units_table(name: str, units: Sequence[Unit], resolution_s: float | None, more: Sequence[VectorData] = ()) -> Units:
    observed = [np.column_stack([unit.support.starts_s, unit.support.stops_s]) for unit in units]
    clusters = [-1 if unit.cluster is None else unit.cluster for unit in units]
    columns = [
        column("unit_name", "Name of the unit", [unit.name for unit in units]),
        *ragged_column("spike_times", "Spike times, in seconds", [unit.times_s for unit in units]),
        *ragged_column("obs_intervals", "When the unit was observed, in seconds", observed),
        column("spike_group", "Tetrode or shank that the unit was sorted from", [unit.group for unit in units]),
        column("cluster", "Its label there, or -1", clusters),
        column("region", "Brain region, where known", [unit.region for unit in units]),
        *more,
    ]
    if any(unit.notes for unit in units):
        columns.append(column("notes", "The lab's remarks on the unit", [unit.notes for unit in units]))
    return table(
        name, "Sorted units, without noise and unsorted clusters", len(units), columns, Units, resolution=resolution_s
    )


def free_name(wanted: str, taken: Collection[str]) -> str:
    """A name that HDF5 and NWB accept, as near as can be to a user's own."""
    name = re.sub(r"[/\\:]|^\.+$|^$", "_", storable(wanted))
    while name in taken:
        name += "_"
    return name
