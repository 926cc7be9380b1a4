"""Puts events, epochs, trials and interval tables into a new NWB file."""

from collections.abc import Collection, Mapping

import numpy as np
from pynwb import NWBFile
from pynwb.event import TimestampVectorData

from spikeloom.model.events import Events, IntervalTable, Trials
from spikeloom.model.intervals import Intervals
from spikeloom.nwb.containers import built, packed
from spikeloom.nwb.layout import STANDARD_INTERVALS, RowsEntry
from spikeloom.nwb.names import free_name
from spikeloom.nwb.tables import Table, ragged_column, time_intervals
from spikeloom.nwb.timed import own_columns, rows_entry, rows_table


def add_events(nwb: NWBFile, all_events: Mapping[str, Events], avoided: Collection[str]) -> list[RowsEntry]:
    """No column gets one of the ``avoided`` names."""
    entries = []
    for name, events in all_events.items():
        stored_as = free_name(name, nwb.events)
        entries.append(entry := rows_entry(name, events, f"events/{stored_as}", avoided))
        if len(events):
            times = TimestampVectorData(name="timestamp", description="In seconds", data=packed(events.times_s))
            table = Table(
                stored_as, "Events, as recorded", len(events), own_columns(entry, events.columns), "EventsTable"
            )
            nwb.add_events_table(built(table, first=[times]))
    return entries


def add_epochs(nwb: NWBFile, epochs: Mapping[str, Intervals]) -> None:
    if rows := sorted((start, stop, name) for name, intervals in epochs.items() for start, stop in intervals):
        starts, stops, names = zip(*rows, strict=True)
        tags = ragged_column("tags", "Name of the epoch", [np.array([name]) for name in names])
        nwb.epochs = built(time_intervals("epochs", "Named stretches of the session", starts, stops, [tags]))


def add_trials(nwb: NWBFile, trials: Trials, avoided: Collection[str]) -> RowsEntry:
    entry = rows_entry("trials", trials, "intervals/trials", avoided)
    if entry.path:
        nwb.trials = built(rows_table(entry, trials, "Trials"))
    return entry


def add_interval_tables(nwb: NWBFile, tables: Mapping[str, IntervalTable]) -> list[RowsEntry]:
    entries = []
    for name, rows in tables.items():
        entry = rows_entry(name, rows, f"intervals/{free_name(name, [*STANDARD_INTERVALS, *nwb.intervals])}")
        if entry.path:
            nwb.add_time_intervals(built(rows_table(entry, rows, f"The interval table {name!r}")))
        entries.append(entry)
    return entries
