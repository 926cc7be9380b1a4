"""Joins the sessions' tables into the study's, a row at a time, so that memory does not grow with the study."""

import csv
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeloom.batch.jobs import Job
from spikeloom.batch.outcomes import RequestOutcome, TableFile
from spikeloom.errors import warn
from spikeloom.registry.discovery import installed
from spikeloom.report.spreadsheets import MOST_EXCEL_ROWS, Verbatim, write_csv, write_excel

UNITS = "units"
Renamed = Callable[[TableFile], Mapping[str, str]]  # from the headings in a session's table to the study's


@dataclass(frozen=True)
class RowOutcome:
    """The outcome of one row of the list on one session, with that row's own columns."""

    job: Job
    part: RequestOutcome
    carried: Mapping[str, Any]


def write_study_tables(rows: list[RowOutcome], folder: Path) -> list[str]:
    """Write the study's tables, and return the names of their files."""
    written, renamed = [], _study_headings(rows)
    for table in dict.fromkeys([UNITS, *(piece.table for row in rows for piece in row.part.pieces)]):
        pieces = [(row, piece) for row in rows for piece in row.part.pieces if piece.table == table]
        if table != UNITS:  # rows that were run together have one table between them
            pieces = list({(row.job.name, piece.file): (row, piece) for row, piece in reversed(pieces)}.values())[::-1]
        headings, carried = _headings(pieces, table, renamed)
        name = "units.csv" if table == UNITS else f"tables/{table}.csv"
        write_csv(folder / name, headings, _rows(pieces, headings, carried, renamed))
        written.append(name)
        if table == UNITS and sum(len(row.part.units) for row in rows) > MOST_EXCEL_ROWS:
            warn("The study has more units than Excel has rows, so there is no units.xlsx.")
        elif table == UNITS:
            write_excel(folder / "units.xlsx", headings, _rows(pieces, headings, carried, renamed))
            written.append("units.xlsx")
    return written


def _study_headings(rows: list[RowOutcome]) -> Renamed:
    """Name the units' columns once, from all that the study asks for, whatever ran on each session."""
    from spikeloom.report.units import headings_of, requested_analyses

    found: dict[str, list[str]] = {}
    for piece in (piece for row in rows for piece in row.part.pieces):
        for analysis, columns in piece.by_analysis.items():
            found[analysis] = list(dict.fromkeys([*found.get(analysis, ()), *columns]))
    requests = (request.settings for row in rows for request in row.job.requests)
    ours = headings_of(found, requested_analyses(requests, installed()))
    return lambda piece: {theirs: ours[key] for key, theirs in headings_of(piece.by_analysis).items()}


def _headings(
    pieces: list[tuple[RowOutcome, TableFile]], table: str, renamed: Renamed
) -> tuple[list[str], dict[str, str]]:
    """Return a table's headings, and the heading of each of the user's columns, renamed if it clashes with ours."""
    ours = dict.fromkeys(
        names.get(column, column)
        for _, piece in pieces
        for names in [renamed(piece)]
        for column in piece.columns
        if column != "reason"
    )
    choices = [name for name in ("epoch", "sorting", "label") if any(getattr(row.part, name) for row, _ in pieces)]
    taken = {"session", "source_path", "reason", *choices, *ours}
    carried = {name: f"list.{name}" if name in taken else name for row, _ in pieces for name in row.carried}
    keys = ["unit", "session"] if table == UNITS else ["session"]
    return list(dict.fromkeys([*keys, *carried.values(), *choices, *ours, "reason", "source_path"])), carried


def _rows(
    pieces: list[tuple[RowOutcome, TableFile]], headings: list[str], carried: dict[str, str], renamed: Renamed
) -> Iterator[list[Any]]:
    for row, piece in pieces:
        part, names = row.part, renamed(piece)
        fixed = {"epoch": part.epoch or "", "sorting": part.sorting or "", "label": part.label or ""}
        fixed |= {carried[name]: value for name, value in row.carried.items()}
        for record in _records(row, piece):
            own = {names.get(column, column): value for column, value in record.items()}
            cells = {**fixed, **own, "session": row.job.name, "source_path": str(row.job.source)}
            yield [cells.get(heading) for heading in headings]


def _records(row: RowOutcome, piece: TableFile) -> Iterator[dict[str, Any]]:
    with (row.job.folder / piece.file).open(encoding="utf-8", newline="") as file:
        if piece.table == UNITS:
            units = set(row.part.units)
            yield from (record for record in json.load(file) if record["unit"] in units)
        else:
            yield from ({name: Verbatim(text) for name, text in line.items()} for line in csv.DictReader(file))
