"""Writes a table as pynwb would. Importing pynwb, and having it build one, takes longer than most analyses."""

import uuid
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.text import storable
from spikeloom.nwb.compression import COMPRESSION, chunk_shape, compressed_chunk, is_worth_compressing
from spikeloom.nwb.tables import Table

_CORE_TYPES = ("ProcessingModule", "TimeIntervals", "Units")


def write_table(parent: h5py.Group, table: Table) -> None:
    """References are left empty, to be set where the table ends up."""
    group = typed(parent.create_group(table.name), table.kind, description=storable(table.description))
    group.attrs.create("colnames", [column.name for column in table.columns], dtype=h5py.string_dtype())
    typed(_dataset(group, "id", np.arange(table.n_rows)), "ElementIdentifiers")
    for name, description, values, ends, is_link in table.columns:
        dataset = _dataset(group, name, values)
        if is_link:
            typed(dataset, "DynamicTableRegion", description=description, table="")
        else:
            typed(dataset, "VectorData", description=description)
        if ends is not None:
            index = _dataset(group, f"{name}_index", ends.astype(np.min_scalar_type(ends[-1])))
            typed(index, "VectorIndex", description=f"Index for VectorData '{name}'", target="")
    if table.resolution_s:
        group["spike_times"].attrs["resolution"] = table.resolution_s


def typed(item: h5py.HLObject, kind: str, **attributes: str) -> Any:
    namespace = "core" if kind in _CORE_TYPES else "hdmf-common"
    item.attrs.update(attributes, namespace=namespace, neurodata_type=kind, object_id=str(uuid.uuid4()))
    return item


def _dataset(group: h5py.Group, name: str, values: NDArray[Any]) -> h5py.Dataset:
    if not is_worth_compressing(values):
        return group.create_dataset(name, data=values)
    rows, *rest = chunks = chunk_shape(values.shape, values.dtype)
    dataset = group.create_dataset(name, values.shape, values.dtype, chunks=chunks, **COMPRESSION)
    for first in range(0, len(values), rows):
        dataset.id.write_direct_chunk((first, *[0] * len(rest)), compressed_chunk(values[first : first + rows], rows))
    return dataset
