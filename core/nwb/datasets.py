"""Reads NWB's tables and series through h5py, which is far quicker to load than pynwb and builds nothing unasked."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.arrays import Floats
from spikeloom.model.intervals import Intervals
from spikeloom.model.spikes import Unit


def text(value: str | bytes) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def values(dataset: h5py.Dataset) -> NDArray[Any]:
    return np.asarray(dataset.asstr("utf-8", "replace")[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()])


def ragged(table: h5py.Group, name: str) -> list[NDArray[Any]]:
    return np.split(values(table[name]), values(table[f"{name}_index"]).astype(np.int64))[:-1]


def plain_columns(table: h5py.Group, *but: str) -> dict[str, NDArray[Any]]:
    """The columns that hold one number or text per row."""
    return {
        name: values(table[name])
        for name in map(text, table.attrs["colnames"])
        if name not in but
        and table[name].ndim == 1
        and not is_ragged(table, name)
        and (table[name].dtype.kind in "biuf" or h5py.check_string_dtype(table[name].dtype))
    }


def is_ragged(table: h5py.Group, name: str) -> bool:
    return f"{name}_index" in table and "target" in table[f"{name}_index"].attrs


def intervals(table: h5py.Group | None) -> Intervals:
    return Intervals() if table is None else Intervals(values(table["start_time"]), values(table["stop_time"]))


def times(series: h5py.Group) -> Floats:
    if "timestamps" in series:
        return values(series["timestamps"])
    start = series["starting_time"]
    return np.asarray(float(start[()]) + np.arange(len(series["data"])) / float(start.attrs["rate"]))


def unit_names(table: h5py.Group) -> list[str]:
    return [str(name) for name in values(table["unit_name" if "unit_name" in table else "id"])]


def units(table: h5py.Group) -> list[Unit]:
    names = unit_names(table)

    def optional(name: str, absent: object) -> list[Any]:
        return list(values(table[name])) if name in table else [absent] * len(names)

    observed = ragged(table, "obs_intervals") if "obs_intervals" in table else [None] * len(names)
    ours = "spike_group" in table
    return [
        Unit(
            name,
            spikes,
            support=None if spans is None else Intervals(*spans.reshape(-1, 2).T),
            group=group,
            cluster=cluster if ours and cluster >= 0 else None,
            region=region if ours else "",
            notes=notes if ours else "",
        )
        for name, spikes, spans, group, cluster, region, notes in zip(
            names,
            ragged(table, "spike_times"),
            observed,
            optional("spike_group", ""),
            optional("cluster", -1),
            optional("region", ""),
            optional("notes", ""),
            strict=True,
        )
    ]
