"""Joins the sessions' tables into the study's, a row at a time, so that memory does not grow with the study."""

import csv
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeloom.batch.jobs import Job
from spikeloom.batch.outcomes import Part, Piece
from spikeloom.errors import warn
from spikeloom.report.spreadsheets import MOST_EXCEL_ROWS, Verbatim, write_csv, write_excel

UNITS = "units"


@dataclass(frozen=True)
class Share:
    """One row of the list on one session."""

    job: Job
    part: Part
    carried: Mapping[str, Any]


def gather(shares: list[Share], folder: Path) -> list[str]:
    """Returns the files that it wrote."""
    written = []
    for table in dict.fromkeys([UNITS, *(piece.table for share in shares for piece in share.part.pieces)]):
        pieces = [(share, piece) for share in shares for piece in share.part.pieces if piece.table == table]
        if table != UNITS:  # rows that were run together have one table between them
            pieces = list({(share.job.name, piece.file): (share, piece) for share, piece in reversed(pieces)}.values())[
                ::-1
            ]
        headings, carried = _headings(pieces, table)
        name = "units.csv" if table == UNITS else f"tables/{table}.csv"
        write_csv(folder / name, headings, _rows(pieces, headings, carried))
        written.append(name)
        if table == UNITS and sum(len(share.part.units) for share in shares) > MOST_EXCEL_ROWS:
            warn("The study has more units than Excel has rows, so there is no units.xlsx.")
        elif table == UNITS:
            write_excel(folder / "units.xlsx", headings, _rows(pieces, headings, carried))
            written.append("units.xlsx")
    return written


def _headings(pieces: list[tuple[Share, Piece]], table: str) -> tuple[list[str], dict[str, str]]:
    """Also the heading of each of the user's columns, which gives way to one of ours."""
    ours = dict.fromkeys(column for _, piece in pieces for column in piece.columns if column != "reason")
    choices = [name for name in ("epoch", "sorting", "label") if any(getattr(share.part, name) for share, _ in pieces)]
    taken = {"session", "source_path", "reason", *choices, *ours}
    carried = {name: f"list.{name}" if name in taken else name for share, _ in pieces for name in share.carried}
    keys = ["unit", "session"] if table == UNITS else ["session"]
    return list(dict.fromkeys([*keys, *carried.values(), *choices, *ours, "reason", "source_path"])), carried


def _rows(pieces: list[tuple[Share, Piece]], headings: list[str], carried: dict[str, str]) -> Iterator[list[Any]]:
    for share, piece in pieces:
        part = share.part
        fixed = {"epoch": part.epoch or "", "sorting": part.sorting or "", "label": part.label or ""}
        fixed |= {carried[name]: value for name, value in share.carried.items()}
        for record in _records(share, piece):
            cells = {**fixed, **record, "session": share.job.name, "source_path": str(share.job.source)}
            yield [cells.get(heading) for heading in headings]


def _records(share: Share, piece: Piece) -> Iterator[dict[str, Any]]:
    with (share.job.folder / piece.file).open(encoding="utf-8", newline="") as file:
        if piece.table == UNITS:
            units = set(share.part.units)
            yield from (record for record in json.load(file) if record["unit"] in units)
        else:
            yield from ({name: Verbatim(text) for name, text in row.items()} for row in csv.DictReader(file))
