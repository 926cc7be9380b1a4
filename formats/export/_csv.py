"""Plain tables, with the headings that conversion takes back in."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import spikeloom

# What a spreadsheet would run. A number with a sign is harmless.
_FORMULA = re.compile(r"(?![+-]?\d+(\.\d+)?\Z)(\s*[=+\-@]|[\t\r])")

Columns = dict[str, Sequence[Any]]


def files(recording: spikeloom.Recording, context: spikeloom.ExportContext) -> dict[str, bytes]:
    tables = {
        "spikes": _spikes(recording.units, context),
        "position": _position(recording.tracking, context) if recording.tracking else {},
        "trials": _trials(recording.trials) if recording.trials else {},
        "epochs": _epochs(recording.epochs),
        "events": _events(recording.events),
    }
    written = {f"{recording.name}_{kind}.csv": _csv(table) for kind, table in tables.items() if any(table.values())}
    if not written:
        raise spikeloom.SpikeloomError("It has no units, tracking, trials, epochs or events to put in a table.")
    return written


def _spikes(units: Sequence[spikeloom.Unit], context: spikeloom.ExportContext) -> Columns:
    if not units:
        context.warn("There are no units, so there is no table of spikes. A stored sorting is named with --sorting.")
    elif silent := [unit.name for unit in units if not len(unit.times_s)]:
        context.warn(f"These units have no spikes, so the table has no row for them: {', '.join(silent)}.")
    return {
        "unit": [unit.name for unit in units for _ in range(len(unit.times_s))],
        "time_s": [time_s for unit in units for time_s in unit.times_s.tolist()],
    }


def _position(tracking: spikeloom.Tracking, context: spikeloom.ExportContext) -> Columns:
    if not tracking.scaled:
        context.warn("The tracking has no scale, so x_cm and y_cm hold camera pixels.")
    heading_deg = np.full(len(tracking.times_s), np.nan) if tracking.heading_deg is None else tracking.heading_deg
    series = {"time_s": tracking.times_s, "x_cm": tracking.x_cm, "y_cm": tracking.y_cm, "heading_deg": heading_deg}
    return {heading: values.tolist() for heading, values in series.items()}


def _trials(trials: spikeloom.Trials) -> Columns:
    times: Columns = {"start_s": trials.starts_s.tolist(), "stop_s": trials.stops_s.tolist()}
    return _with_own(times, {heading: values.tolist() for heading, values in trials.columns.items()})


def _epochs(epochs: Mapping[str, spikeloom.Intervals]) -> Columns:
    rows = sorted((start_s, stop_s, name) for name, intervals in epochs.items() for start_s, stop_s in intervals)
    return {heading: [row[place] for row in rows] for heading, place in (("name", 2), ("start_s", 0), ("stop_s", 1))}


def _events(events: Mapping[str, spikeloom.Events]) -> Columns:
    rows = [(time_s, name, row) for name, kind in events.items() for row, time_s in enumerate(kind.times_s.tolist())]
    rows.sort()
    own: Columns = {}
    for heading in dict.fromkeys(heading for kind in events.values() for heading in kind.columns):
        values = {name: kind.columns[heading].tolist() for name, kind in events.items() if heading in kind.columns}
        own[heading] = [values[name][row] if name in values else "" for _, name, row in rows]
    return _with_own({"name": [name for _, name, _ in rows], "time_s": [time_s for time_s, _, _ in rows]}, own)


def _with_own(table: Columns, own: Columns) -> Columns:
    """Headings must differ in more than case and punctuation, or they could not be told apart on reading."""
    for heading, values in own.items():
        while _letters(heading) in map(_letters, table):
            heading = f"own_{heading}"
        table[heading] = values
    return table


def _letters(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))


def _csv(table: Columns) -> bytes:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return f"'{value}" if _FORMULA.match(value) else value
        return "" if value != value else value

    text = io.StringIO()
    # With CRLF the writer quotes both kinds of line break within a cell.
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow(map(cell, table))
    writer.writerows(zip(*(map(cell, column) for column in table.values()), strict=True))
    return text.getvalue().encode()
