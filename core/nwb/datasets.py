"""Reads NWB's tables and series through h5py, which is far quicker to load than pynwb and builds nothing unasked."""

from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import SpikeloomError
from spikeloom.model.arrays import Flags, Floats
from spikeloom.model.intervals import Intervals
from spikeloom.model.spikes import Unit


def text(value: str | bytes) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def storage_fault(dataset: h5py.Dataset) -> str:
    """Why a dataset's values cannot be had, if they cannot. This also loads the compression filters that it needs."""
    storage = dataset.id.get_create_plist()
    for code, _, _, name in map(storage.get_filter, range(storage.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            return (
                f"it is compressed with the HDF5 filter {text(name) or 'number'} {code}, which is not installed. Set "
                "HDF5_PLUGIN_PATH to that filter's folder, or have the file saved with gzip"
            )
    if storage.get_layout() == h5py.h5d.VIRTUAL:  # HDF5 would give zeros in place of what is missing
        for name in map(storage.get_virtual_filename, range(storage.get_virtual_count())):
            if name != "." and "%" not in name and not (source := Path(dataset.file.filename).parent / name).exists():
                return f"its values are in {source}, which is missing. Put that file there"
    return ""


def readable(dataset: h5py.Dataset) -> h5py.Dataset:
    if fault := storage_fault(dataset):
        raise SpikeloomError(f"Cannot read {dataset.name} in {dataset.file.filename}: {fault}.")
    return dataset


def values(dataset: h5py.Dataset) -> NDArray[Any]:
    readable(dataset)
    return np.asarray(dataset.asstr("utf-8", "replace")[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()])


def ragged(table: h5py.Group, name: str) -> list[NDArray[Any]]:
    return np.split(values(table[name]), values(table[f"{name}_index"]).astype(np.int64))[:-1]


def plain_columns(table: h5py.Group, *but: str) -> dict[str, NDArray[Any]]:
    """The columns that hold one number or text per row."""
    return {
        name: values(table[name])
        for name in map(text, np.ravel(table.attrs["colnames"]))
        if name not in but
        and isinstance(table.get(name), h5py.Dataset)
        and table[name].ndim == 1
        and not is_ragged(table, name)
        and (table[name].dtype.kind in "biuf" or h5py.check_string_dtype(table[name].dtype))
    }


def is_ragged(table: h5py.Group, name: str) -> bool:
    return f"{name}_index" in table and "target" in table[f"{name}_index"].attrs


def intervals(table: h5py.Group | None) -> Intervals:
    if table is None or not has_bounds(table):
        return Intervals()
    sound = sound_rows(table)
    return Intervals(values(table["start_time"])[sound], values(table["stop_time"])[sound])


def has_bounds(table: h5py.Group | None) -> bool:
    return isinstance(table, h5py.Group) and all(table.get(name) is not None for name in ("start_time", "stop_time"))


def sound_rows(table: h5py.Group) -> Flags:
    """Other tools leave the stop of an aborted trial as NaN."""
    starts_s, stops_s = values(table["start_time"]), values(table["stop_time"])
    return np.asarray(np.isfinite(starts_s) & np.isfinite(stops_s) & (stops_s >= starts_s))


def series_fault(series: h5py.Group) -> str:
    """Why a time series cannot be used, if it cannot."""
    data = series.get("data")
    if data is None or ("timestamps" in series and series.get("timestamps") is None):
        return "its data are in another file, which is absent"
    if not data.shape or len(data) < 2 or data.dtype.kind not in "biuf":
        return "it has fewer than two samples that are numbers"
    if fault := storage_fault(data) or ("timestamps" in series and storage_fault(series["timestamps"])):
        return fault
    if "timestamps" in series:
        n_times = len(series["timestamps"])
        return "" if n_times == len(data) else f"it has {len(data):,} samples but {n_times:,} timestamps"
    has_rate = "starting_time" in series and 0 < series["starting_time"].attrs.get("rate", 0) < np.inf
    return "" if has_rate and np.isfinite(series["starting_time"][()]) else "it has neither timestamps nor a rate"


def scale_of(data: h5py.Dataset) -> tuple[float, float]:
    """The conversion, which is NaN if the file gives no usable one, and the offset."""
    conversion, offset = number(data, "conversion", 1.0), number(data, "offset", 0.0)
    return conversion if 0 < abs(conversion) < np.inf else np.nan, offset if np.isfinite(offset) else 0.0


def number(owner: h5py.HLObject, attribute: str, absent: float) -> float:
    """Going through text keeps a 32-bit 0.01 at 0.01."""
    return float(text(np.ravel(owner.attrs.get(attribute, absent))[0]))


def times(series: h5py.Group) -> Floats:
    if "timestamps" in series:
        return values(series["timestamps"])
    start = series["starting_time"]
    return np.asarray(float(start[()]) + np.arange(len(series["data"])) / float(start.attrs["rate"]))


def unit_names(table: h5py.Group) -> list[str]:
    """From unit_name or id, whichever first tells the units apart, or else the rows' numbers."""
    for column in ("unit_name", "id"):
        if table.get(column) is not None and len(
            set(names := [str(name) for name in values(table[column])]) - {""}
        ) == len(names):
            return names
    return [str(row) for row in range(len(table["id"]))]


def units(table: h5py.Group) -> list[Unit]:
    """Those of a table that spikeloom wrote."""
    names = unit_names(table)

    def optional(name: str, absent: object) -> list[Any]:
        return list(values(table[name])) if name in table else [absent] * len(names)

    return [
        Unit(
            name,
            spikes,
            support=Intervals(*spans.reshape(-1, 2).T),
            group=group,
            cluster=cluster if cluster >= 0 else None,
            region=region,
            notes=notes,
        )
        for name, spikes, spans, group, cluster, region, notes in zip(
            names,
            ragged(table, "spike_times"),
            ragged(table, "obs_intervals"),
            optional("spike_group", ""),
            optional("cluster", -1),
            optional("region", ""),
            optional("notes", ""),
            strict=True,
        )
    ]
