"""Turns tables and arrays into pynwb's containers, for a new file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from hdmf.common import DynamicTable, ElementIdentifiers, VectorData, VectorIndex
from numpy.typing import ArrayLike
from pynwb.epoch import TimeIntervals
from pynwb.event import EventsTable
from pynwb.misc import Units

from spikeloom.model.text import storable
from spikeloom.nwb.compression import COMPRESSION, chunk_shape, is_worth_compressing
from spikeloom.nwb.tables import Table

_CLASSES = {kind.__name__: kind for kind in (DynamicTable, EventsTable, TimeIntervals, Units)}


def packed(values: ArrayLike) -> Any:
    array = np.asarray(values)
    if not is_worth_compressing(array):
        return array
    return H5DataIO(array, chunks=chunk_shape(array.shape, array.dtype), **COMPRESSION)


def built(table: Table, first: Sequence[VectorData] = (), last: Sequence[VectorData] = ()) -> Any:
    """``first`` and ``last`` are columns of pynwb's special kinds."""
    columns = list(first)
    for name, description, values, ends, _ in table.columns:
        columns.append(VectorData(name=name, description=description, data=packed(values)))
        if ends is not None:
            columns.append(VectorIndex(name=f"{name}_index", data=ends, target=columns[-1]))
    return _CLASSES[table.kind](
        name=table.name,
        description=storable(table.description),
        id=ElementIdentifiers(name="id", data=packed(np.arange(table.n_rows))),
        columns=[*columns, *last],
        **(
            {"resolution": table.resolution_s, "waveform_rate": table.waveform_rate_hz} if table.kind == "Units" else {}
        ),
    )
