"""Writes tables and series as pynwb would. Importing pynwb, and having it build one, outlasts most analyses."""

import uuid
from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.series import Series
from spikeloom.model.text import storable
from spikeloom.nwb.compression import COMPRESSION, chunk_shape, compressed_chunk, is_worth_compressing
from spikeloom.nwb.tables import Column, Table

_CORE_TYPES = ("ProcessingModule", "TimeIntervals", "TimeSeries", "Units")
_TEXT = h5py.string_dtype()
_TEXT_IN_FILE, _TEXT_IN_MEMORY = h5py.h5t.py_create(_TEXT, logical=True), h5py.h5t.py_create(_TEXT)
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)


def write_table(parent: h5py.Group, table: Table) -> None:
    """References are left empty, to be set where the table ends up."""
    group = typed(parent.create_group(table.name), table.kind, description=storable(table.description))
    group.attrs.create("colnames", [column.name for column in table.columns], dtype=h5py.string_dtype())
    typed(_dataset(group, "id", np.arange(table.n_rows)), "ElementIdentifiers")
    write_columns(group, table.columns)
    if table.resolution_s:
        group["spike_times"].attrs["resolution"] = table.resolution_s
    if table.kind == "Units" and "waveform_mean" in group:
        group["waveform_mean"].attrs["unit"] = "volts"
        if table.waveform_rate_hz:
            group["waveform_mean"].attrs["sampling_rate"] = table.waveform_rate_hz


def write_columns(group: h5py.Group, columns: Iterable[Column]) -> None:
    for name, description, values, ends, is_link in columns:
        dataset = _dataset(group, name, values)
        if is_link:
            typed(dataset, "DynamicTableRegion", description=description, table="")
        else:
            typed(dataset, "VectorData", description=description)
        if ends is not None:
            index = _dataset(group, f"{name}_index", ends.astype(np.min_scalar_type(ends[-1])))
            typed(index, "VectorIndex", description=f"Index for VectorData '{name}'", target="")


def write_series(parent: h5py.Group, name: str, description: str, series: Series) -> None:
    group = typed(parent.create_group(name), "TimeSeries", description=description, comments="no comments")
    scale = {"conversion": 1.0, "offset": 0.0, "resolution": -1.0}
    _dataset(group, "data", series.values).attrs.update(scale, unit=storable(series.unit) or "n/a")
    _dataset(group, "timestamps", series.times_s).attrs.update(interval=np.int32(1), unit="seconds")


def typed(item: h5py.HLObject, kind: str, **attributes: str) -> Any:
    namespace = "core" if kind in _CORE_TYPES else "hdmf-common"
    for name, text in dict(attributes, namespace=namespace, neurodata_type=kind, object_id=str(uuid.uuid4())).items():
        # h5py's own way makes a type and a space for each attribute, which is most of the time of a small append.
        attribute = h5py.h5a.create(item.id, name.encode(), _TEXT_IN_FILE, _SCALAR)
        attribute.write(np.array(str(text), _TEXT), mtype=_TEXT_IN_MEMORY)
    return item


def _dataset(group: h5py.Group, name: str, values: NDArray[Any]) -> h5py.Dataset:
    if not is_worth_compressing(values):
        return group.create_dataset(name, data=values)
    rows, *rest = chunks = chunk_shape(values.shape, values.dtype)
    dataset = group.create_dataset(name, values.shape, values.dtype, chunks=chunks, **COMPRESSION)
    for first in range(0, len(values), rows):
        dataset.id.write_direct_chunk((first, *[0] * len(rest)), compressed_chunk(values[first : first + rows], rows))
    return dataset
