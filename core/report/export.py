"""Tables as CSV, JSON and Excel files."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from spikeloom.errors import UsageError, listed
from spikeloom.files.atomic import write_file
from spikeloom.report.formatting import is_missing

_MOST_EXCEL_ROWS = 1_048_575
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: object) -> object:
        if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
            return f"'{value}"
        return "NaN" if value is None else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(table.columns), *([*map(cell, row)] for row in _rows(table))])
    return text.getvalue()


def write_table(table: pd.DataFrame, path: Path) -> None:
    encoders: dict[str, Callable[[pd.DataFrame], bytes]] = {
        ".csv": lambda table: as_csv(table).encode(),
        ".json": _as_json,
        ".xlsx": _as_excel,
    }
    if path.suffix.lower() not in encoders:
        raise UsageError(f"{path}: a table's file name must end in one of {listed(encoders)}.")
    write_file(path, encoders[path.suffix.lower()](table))


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """Plain Python values, with None for a missing one."""
    for row in zip(*(series.tolist() for _, series in table.items()), strict=True):
        yield [None if is_missing(value) else value for value in row]


def _finite_rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """JSON and Excel have no number for infinity."""
    for row in _rows(table):
        yield [str(value) if isinstance(value, float) and not isfinite(value) else value for value in row]


def _as_json(table: pd.DataFrame) -> bytes:
    records = [dict(zip(table.columns, row, strict=True)) for row in _finite_rows(table)]
    return json.dumps(records, indent=1, ensure_ascii=False).encode() + b"\n"


def _as_excel(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(table) > _MOST_EXCEL_ROWS:
        raise UsageError(f"The table has {len(table):,} rows, and Excel holds {_MOST_EXCEL_ROWS:,}. Write it as .csv.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"  # or a leading = would make it a formula
        return text

    for row in (list(table.columns), *_finite_rows(table)):
        sheet.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
