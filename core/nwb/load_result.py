"""Reads a stored result back."""

from itertools import starmap

import h5py
import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.columns import Column
from spikeloom.model.intervals import Intervals
from spikeloom.model.named_array import Array
from spikeloom.model.provenance import Provenance
from spikeloom.model.result import Result
from spikeloom.model.spikes import Sorting, SpikeGroup
from spikeloom.nwb import datasets
from spikeloom.nwb.layout import ArrayEntry, DetectedEntry, ResultContents, object_name, read_record
from spikeloom.nwb.timed import load_interval_table, load_series
from spikeloom.nwb.units import load_units
from spikeloom.registry.plotting import plot


def load_result(module: h5py.Group, provenance: Provenance) -> Result:
    def part(*parts: str) -> h5py.Group:
        return module[object_name(provenance.analysis, provenance.label, *parts)]

    def array(entry: ArrayEntry) -> Array:
        axes: dict[str, ArrayLike] = {
            axis: datasets.values(part(entry.name, axis if position else "")[axis]) if size else []
            for position, (axis, size) in enumerate(zip(entry.axes, entry.shape, strict=True))
        }
        if 0 in entry.shape:
            values: object = np.empty(entry.shape, entry.dtype)
        else:
            values = datasets.ragged(part(entry.name), "values") if entry.ragged else part(entry.name)["values"][()]
        return Array(values, axes, unit=entry.unit, description=entry.description, ragged=entry.ragged)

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

    contents = ResultContents.model_validate(read_record(part("provenance"))["contents"])
    tables = {
        entry.name: {
            name: Column(kind, datasets.values(part(entry.name)[name]) if entry.n_rows else np.empty(0))
            for name, kind in entry.kinds.items()
        }
        for entry in contents.tables
    }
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
