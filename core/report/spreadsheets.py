"""Rows of plain values as CSV and Excel files, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from math import isinf
from pathlib import Path
from typing import Any, TextIO

from spikeloom.files.atomic import writing

MOST_EXCEL_ROWS = 1_048_575
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
Rows = Iterable[Sequence[Any]]


class Verbatim(str):
    """A cell of a CSV file that spikeloom wrote, which is safe as it is."""


def print_csv(file: TextIO, headings: Sequence[str], rows: Rows) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: object) -> object:
        if (
            type(value) is not Verbatim
            and isinstance(value, str)
            and _FORMULA.match(value)
            and not _NUMBER.fullmatch(value)
        ):
            return f"'{value}"
        return "NaN" if value is None or value != value else value

    csv.writer(file, lineterminator="\n").writerows([*map(cell, row)] for row in chain([headings], rows))


def write_csv(path: Path, headings: Sequence[str], rows: Rows) -> None:
    with writing(path) as file, io.TextIOWrapper(file, "utf-8", "replace", newline="") as text:
        print_csv(text, headings, rows)


def write_excel(path: Path, headings: Sequence[str], rows: Rows) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if isinstance(value, float) and isinf(value):  # Excel has no number for it
            value = str(value)
        if not isinstance(value, str):
            return None if value != value else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value.encode("utf-8", "replace").decode()))
        text.data_type = "s"  # or a leading = would make it a formula
        return text

    with writing(path) as file:
        for row in chain([headings], rows):
            sheet.append([cell(value) for value in row])
        book.save(file)
