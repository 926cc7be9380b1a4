"""Turns a result into NWB tables.

They are built in a scratch file in memory, before any lock is taken, and then copied into the real file.
So an append never parses the rest of that file and cannot alter it.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.digest import digest
from spikeloom.model.named_array import Array
from spikeloom.model.result import Result
from spikeloom.model.spikes import SpikeGroup
from spikeloom.nwb.datasets import text
from spikeloom.nwb.layout import UNIT_COLUMNS, ArrayEntry, DetectedEntry, ResultContents, TableEntry, object_name
from spikeloom.nwb.tables import (
    Column,
    Table,
    column,
    intervals_table,
    ragged_column,
    record_table,
)
from spikeloom.nwb.timed import rows_entry, rows_table, series_description, series_entry
from spikeloom.nwb.timestamps import prefer_rates
from spikeloom.nwb.units import units_entry, units_table
from spikeloom.nwb.write_table import typed, write_series, write_table

_LARGE_BYTES = 8 * 2**20  # from here on, an array is read only when it is used


@contextmanager
def staged(result: Result, unit_names: Sequence[str], resolution_s: float | None) -> Iterator[h5py.Group]:
    """A processing module that holds the result. ``unit_names`` are the rows of the units table that it refers to."""
    image = BytesIO()
    with h5py.File(image, "w") as scratch:
        about = f"Results of the spikeloom plugin '{result.provenance.plugin}'"
        module = typed(scratch.create_group("staged"), "ProcessingModule", description=about)
        contents = _contents(result)
        for table in _Tables(result, unit_names, resolution_s).all(contents):
            write_table(module, table)
        for entry, series in zip(contents.series, result.series.values(), strict=True):
            if entry.path:
                write_series(module, entry.path, series_description(entry), series)
        if result.series:
            prefer_rates(module)
    with h5py.File(image, "r") as scratch:
        yield scratch["staged"]


def graft(staged_module: h5py.Group, file: h5py.File, plugin: str, units_path: str) -> None:
    """Copies the staged tables into the plugin's module, and points their references at the right objects."""
    path = f"processing/{plugin}"
    new_module = [] if path in file else [file.create_group(path)]
    for group in new_module:
        group.attrs.update(staged_module.attrs)
    for name, staged_table in staged_module.items():
        file.copy(staged_table, f"{path}/{name}")
    for name, staged_table in staged_module.items():
        for column_name in (one for one in staged_table if one.endswith(("_index", "_row"))):
            staged_column, attributes = staged_table[column_name], file[f"{path}/{name}/{column_name}"].attrs
            if "target" in staged_column.attrs:
                attributes["target"] = file[f"{path}/{name}/{column_name.removesuffix('_index')}"].ref
            if "table" in staged_column.attrs:
                attributes["table"] = file[units_path].ref
    if text(file.attrs["nwb_version"]).startswith("2.0"):
        for name in staged_module:
            _in_first_schema(*new_module, file[f"{path}/{name}"], *file[f"{path}/{name}"].values())


def _in_first_schema(*objects: h5py.HLObject) -> None:
    """NWB 2.0 has its tables in the core namespace, names their columns in ASCII, and wants a help on each object."""
    for attributes in (item.attrs for item in objects if "neurodata_type" in item.attrs and "help" not in item.attrs):
        attributes.update(namespace="core", help=f"An NWB {text(attributes['neurodata_type'])}")
        if "colnames" in attributes:
            attributes["colnames"] = np.array(list(attributes["colnames"]), dtype="S")


class _Tables:
    def __init__(self, result: Result, unit_names: Sequence[str], resolution_s: float | None) -> None:
        self._result = result
        self._rows = {name: row for row, name in enumerate(unit_names)}
        self._resolution_s = resolution_s

    def all(self, contents: ResultContents) -> Iterator[Table]:
        result = self._result
        title = result.provenance.presentation.title
        for entry in contents.tables:
            if entry.n_rows:
                columns = [
                    built
                    for name, (_, values) in result._columns[entry.name].items()
                    for built in self._linked(name, entry.descriptions[name], values)
                ]
                yield Table(self._name(entry.name), ": ".join(filter(None, (title, entry.name))), entry.n_rows, columns)
        for name, array in result.arrays.items():
            yield from self._array(name, array)
        for name, intervals in result.intervals.items():
            if intervals:
                yield intervals_table(self._name(name), f"{title}: {name}", intervals)
        for listed, rows in zip(contents.interval_tables, result.interval_tables.values(), strict=True):
            if listed.path:
                yield rows_table(listed, rows, f"{title}: {listed.name}")
        for sampled, series in zip(contents.series, result.series.values(), strict=True):
            if sampled.support_path:
                yield intervals_table(sampled.support_path, f"When {sampled.name} was observed", series.support)
        if result.sorting and result.sorting.units:
            yield units_table(self._name("units"), result.sorting.units, self._resolution_s)
        for number, (group, labels) in enumerate(result.sorting.clusters.items() if result.sorting else ()):
            if len(labels):
                columns = [column("cluster", "Label of each spike; 0 if it is in no unit", labels)]
                yield Table(
                    self._name("clusters", str(number)), f"{title}: the spikes of {group}", len(labels), columns
                )
        for number, found in enumerate(result.sorting.detected if result.sorting else ()):
            if len(found.times_s):
                yield self._detected(found, self._name("clusters", "detected", str(number)))
        record = {**result.provenance.model_dump(mode="json"), "contents": json.loads(contents.model_dump_json())}
        yield record_table(self._name("provenance"), f"How {result.provenance.name} was computed", record)

    def _detected(self, group: SpikeGroup, name: str) -> Table:
        columns = [
            column("time_s", "Time of the spike", group.times_s),
            column("cluster", "Its label; 0 if it is in no unit", group.clusters),
        ]
        if group.waveforms is not None:
            scales = ", ".join(str(float(channel.volts_per_step)) for channel in group.channels)
            about = f"(channel, sample), in steps. Volts per step of each channel: {scales}"
            columns.append(column("waveform", about, group.waveforms[:]))
        return Table(name, f"The spikes that were detected on {group.name}", len(group.times_s), columns)

    def _array(self, name: str, array: Array) -> Iterator[Table]:
        """A table with a row per point of the first axis, and a table for each further axis."""
        for position, (axis, coordinates) in enumerate(array.axes.items()):
            if not len(coordinates):
                continue
            columns = self._linked(axis, f"Axis {position} of {name}", coordinates)
            if position > 0:
                yield Table(self._name(name, axis), f"Axis {position} of {name}", len(coordinates), columns)
                continue
            about = f"{array.description}. Unit: {array.unit or 'none'}. Axes: {', '.join(array.axes)}."
            if array.ragged and _n_bytes(array):
                columns.append(ragged_column("values", about, list(array.values)))
            elif _n_bytes(array):
                columns.append(column("values", about, array.values))
            yield Table(self._name(name), array.description, len(coordinates), columns)

    def _linked(self, name: str, description: str, values: NDArray[Any]) -> list[Column]:
        columns = [column(name, description, values)]
        if name in UNIT_COLUMNS and self._rows.keys() >= set(names := values.tolist()):
            rows = np.array([self._rows[unit] for unit in names])
            about = f"Row of the {name} in the units table"
            columns.append(Column(f"{name}_row", about, rows, is_link=True))
        return columns

    def _name(self, *parts: str) -> str:
        return object_name(self._result.provenance.analysis, self._result.provenance.label, *parts)


def digest_of_rest(result: Result, large: Mapping[str, str]) -> str:
    """Of a result and of the digest that it claims. ``large`` gives the digests that stand in for some arrays."""
    return digest(result.provenance.digest, result._digest(large))


def _n_bytes(array: Array) -> int:
    return int(sum(row.nbytes for row in array.values) if array.ragged else array.values.nbytes)


def _contents(result: Result) -> ResultContents:
    path = partial(object_name, result.provenance.analysis, result.provenance.label)
    large = {name: digest(array.values) for name, array in result.arrays.items() if _n_bytes(array) >= _LARGE_BYTES}
    return ResultContents(
        digest_of_rest=digest_of_rest(result, large) if large else None,
        series=[series_entry(name, one, path(name), path(name, "support")) for name, one in result.series.items()],
        interval_tables=[rows_entry(name, rows, path(name)) for name, rows in result.interval_tables.items()],
        units=units_entry(result.sorting.units if result.sorting else ()),
        tables=[
            TableEntry(
                name=name,
                n_rows=max((len(values) for _, values in columns.values()), default=0),
                kinds={column_name: kind for column_name, (kind, _) in columns.items()},
                descriptions=dict(result.descriptions[name]),
            )
            for name, columns in result._columns.items()
        ],
        arrays=[
            ArrayEntry(
                name=name,
                axes=list(array.axes),
                shape=list(array.values.shape),
                dtype=array.values.dtype.name,
                unit=array.unit,
                description=array.description,
                ragged=array.ragged,
                digest=large.get(name),
            )
            for name, array in result.arrays.items()
        ],
        intervals={name: len(intervals) for name, intervals in result.intervals.items()},
        n_units=len(result.sorting.units) if result.sorting else None,
        clusters={name: len(labels) for name, labels in result.sorting.clusters.items()} if result.sorting else {},
        detected=[
            DetectedEntry(
                name=group.name,
                n_spikes=len(group.times_s),
                support=list(group.support),
                channels=list(group.channels),
                rate_hz=group.rate_hz,
                samples_before=group.samples_before,
            )
            for group in (result.sorting.detected if result.sorting else ())
        ],
    )
