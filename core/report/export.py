"""Tables as CSV, JSON and Excel files."""

import io
import json
from collections.abc import Iterator
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from spikeloom.errors import UsageError
from spikeloom.files.atomic import write_file
from spikeloom.report.formatting import is_missing
from spikeloom.report.spreadsheets import MOST_EXCEL_ROWS, print_csv, write_excel


def as_csv(table: pd.DataFrame) -> str:
    print_csv(text := io.StringIO(), list(table.columns), _rows(table))
    return text.getvalue()


def write_table(table: pd.DataFrame, path: Path, *, only_if_changed: bool = False) -> None:
    kind = path.suffix.lower()
    if kind not in (".csv", ".json", ".xlsx"):
        raise UsageError(f"{path}: a table's file name must end in one of .csv, .json, .xlsx.")
    if kind != ".xlsx":
        content = as_csv(table).encode() if kind == ".csv" else _as_json(table)
        if not (only_if_changed and path.is_file() and path.read_bytes() == content):
            write_file(path, content)
    elif len(table) > MOST_EXCEL_ROWS:
        raise UsageError(f"The table has {len(table):,} rows, and Excel holds {MOST_EXCEL_ROWS:,}. Write it as .csv.")
    else:
        write_excel(path, list(table.columns), _rows(table))


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """Plain Python values, with None for a missing one."""
    for row in zip(*(series.tolist() for _, series in table.items()), strict=True):
        yield [None if is_missing(value) else value for value in row]


def _as_json(table: pd.DataFrame) -> bytes:
    def cell(value: Any) -> Any:  # JSON has no number for infinity
        return str(value) if isinstance(value, float) and not isfinite(value) else value

    records = [dict(zip(table.columns, map(cell, row), strict=True)) for row in _rows(table)]
    return json.dumps(records, indent=1, ensure_ascii=False).encode() + b"\n"
