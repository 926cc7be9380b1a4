"""Series, interval tables and events: what is stored of each, and how it is read back."""

from collections.abc import Collection
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.events import Columns, Events, IntervalTable
from spikeloom.model.series import Series
from spikeloom.model.text import storable
from spikeloom.nwb import datasets
from spikeloom.nwb.layout import ColumnEntry, RowsEntry, SeriesEntry
from spikeloom.nwb.names import TABLE_ATTRIBUTES, TIME_COLUMNS, column_names
from spikeloom.nwb.tables import Column, Table, column, time_intervals
from spikeloom.nwb.timestamps import exact_times


def series_entry(name: str, series: Series, path: str, support_path: str) -> SeriesEntry:
    return SeriesEntry(
        name=storable(name),
        path=path if len(series) else None,
        support_path=support_path if series.support else None,
        unit=storable(series.unit),
        columns=list(map(storable, series.columns)),
        circular=series.circular,
        description=storable(series.description),
    )


def series_description(entry: SeriesEntry) -> str:
    columns = f"Columns: {', '.join(entry.columns)}" if entry.columns else ""
    return ". ".join(filter(None, (entry.description.rstrip(".") or entry.name, columns, "NaN where unknown")))


def load_series(home: h5py.Group, entry: SeriesEntry) -> Series:
    no_values = np.empty((0, len(entry.columns)) if entry.columns else 0)
    return Series(
        exact_times(home[entry.path]) if entry.path else [],
        datasets.values(home[entry.path]["data"]) if entry.path else no_values,
        entry.unit,
        support=datasets.intervals(home[entry.support_path] if entry.support_path else None),
        columns=entry.columns,
        circular=entry.circular,
        description=entry.description,
    )


def rows_entry(
    name: str, rows: IntervalTable | Events, path: str, avoided: Collection[str] = TABLE_ATTRIBUTES
) -> RowsEntry:
    stored = column_names(rows.columns, [*TIME_COLUMNS, *avoided])
    columns = [
        ColumnEntry(name=storable(heading), stored_as=stored[heading], dtype=values.dtype.str)
        for heading, values in rows.columns.items()
    ]
    return RowsEntry(name=storable(name), path=path if len(rows) else None, columns=columns)


def own_columns(entry: RowsEntry, columns: Columns) -> list[Column]:
    return [
        column(known.stored_as, f"The column {known.name!r}", values)
        for known, values in zip(entry.columns, columns.values(), strict=True)
    ]


def rows_table(entry: RowsEntry, rows: IntervalTable, description: str) -> Table:
    name = str(entry.path).rpartition("/")[2]
    return time_intervals(name, description, rows.starts_s, rows.stops_s, own_columns(entry, rows.columns))


def load_rows(home: h5py.Group, entry: RowsEntry, *times: str) -> tuple[Any, ...]:
    """The columns named ``times``, and then the user's own columns by name."""

    def read(name: str, dtype: str = "f8") -> NDArray[Any]:
        return datasets.values(home[entry.path][name]) if entry.path else np.empty(0, dtype)

    return *map(read, times), {known.name: read(known.stored_as, known.dtype) for known in entry.columns}


def load_interval_table(home: h5py.Group, entry: RowsEntry) -> IntervalTable:
    return IntervalTable(*load_rows(home, entry, "start_time", "stop_time"))
