"""Reads a stored result back."""

from collections.abc import Callable
from functools import partial
from itertools import starmap
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.model.columns import Column
from spikeloom.model.intervals import Intervals
from spikeloom.model.named_array import Array, ragged_values
from spikeloom.model.provenance import Provenance
from spikeloom.model.result import Result
from spikeloom.model.spikes import Sorting, SpikeGroup
from spikeloom.nwb import datasets
from spikeloom.nwb.layout import ArrayEntry, DetectedEntry, ResultContents, TableEntry, object_name
from spikeloom.nwb.records import read_record
from spikeloom.nwb.timed import load_interval_table, load_series
from spikeloom.nwb.units import load_units
from spikeloom.registry.plotting import plot


def contents_of(module: h5py.Group, provenance: Provenance) -> ResultContents:
    record = read_record(module[object_name(provenance.analysis, provenance.label, "provenance")])
    return ResultContents.model_validate(record["contents"])


def load_values(module: h5py.Group, provenance: Provenance, entry: ArrayEntry) -> NDArray[Any]:
    if 0 in entry.shape:
        return np.empty(entry.shape, entry.dtype)
    table = module[object_name(provenance.analysis, provenance.label, entry.name)]
    if entry.ragged:  # if all its rows are empty, it has no column
        return ragged_values(datasets.ragged(table, "values") if "values" in table else [[]] * entry.shape[0])
    return datasets.values(table["values"])


def load_result(
    module: h5py.Group,
    provenance: Provenance,
    contents: ResultContents,
    read_later: Callable[[ArrayEntry], NDArray[Any]] | None = None,
) -> Result:
    """With ``read_later``, the arrays that have a digest of their own get their values from it on first use."""

    def part(*parts: str) -> h5py.Group:
        return module[object_name(provenance.analysis, provenance.label, *parts)]

    def array(entry: ArrayEntry) -> Array:
        axes: dict[str, ArrayLike] = {
            axis: datasets.values(part(entry.name, axis if position else "")[axis]) if size else []
            for position, (axis, size) in enumerate(zip(entry.axes, entry.shape, strict=True))
        }
        about: dict[str, Any] = {"unit": entry.unit, "description": entry.description, "ragged": entry.ragged}
        if read_later and entry.digest:
            return Array._on_demand(partial(read_later, entry), axes, **about)
        return Array(load_values(module, provenance, entry), axes, **about)

    def detected(number: int, entry: DetectedEntry) -> SpikeGroup:
        spikes = part("clusters", "detected", str(number)) if entry.n_spikes else {}
        columns = {name: datasets.values(spikes[name]) for name in ("time_s", "cluster", "waveform") if name in spikes}
        return SpikeGroup(
            entry.name,
            columns.get("time_s", []),
            clusters=columns.get("cluster"),
            support=Intervals(*np.reshape(entry.support, (-1, 2)).T),
            waveforms=columns.get("waveform"),
            channels=entry.channels,
            rate_hz=entry.rate_hz,
            samples_before=entry.samples_before,
        )

    def columns(entry: TableEntry) -> dict[str, Column]:
        table = part(entry.name) if entry.n_rows else {}
        return {
            name: Column(kind, datasets.values(table[name]) if entry.n_rows else np.empty(0))
            for name, kind in entry.kinds.items()
        }

    tables = {entry.name: columns(entry) for entry in contents.tables}
    sorting = None
    if contents.n_units is not None:
        clusters: dict[str, ArrayLike] = {
            group: datasets.values(part("clusters", str(number))["cluster"]) if size else []
            for number, (group, size) in enumerate(contents.clusters.items())
        }
        sorting = Sorting(
            load_units(part("units"), contents.units) if contents.n_units else [],
            clusters,
            starmap(detected, enumerate(contents.detected)),
        )
    return Result(
        tables.pop(""),
        tables=tables,
        arrays={entry.name: array(entry) for entry in contents.arrays},
        intervals={name: datasets.intervals(part(name) if size else None) for name, size in contents.intervals.items()},
        series={entry.name: load_series(module, entry) for entry in contents.series},
        interval_tables={entry.name: load_interval_table(module, entry) for entry in contents.interval_tables},
        sorting=sorting,
        descriptions={entry.name: entry.descriptions for entry in contents.tables},
    )._with_provenance(provenance, plot)
