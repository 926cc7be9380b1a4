"""Finds the rows of a table in a delimited text file or a workbook, wherever its headings stand."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from spikeloom.errors import SpikeloomError, described, listed, unknown
from spikeloom.files.text import decode_text

LARGEST_BYTES = 500 * 2**20
_HEADING_WITHIN_ROWS = 100
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # told by content, as exports are often named wrongly
_DELIMITERS = ",;\t| "
Row = Sequence[str]
IsHeading = Callable[[Row], bool]


class NoHeadings(SpikeloomError):
    """No row has the required headings. The table may be one whose columns go by position."""


class Sheet(NamedTuple):
    """A table's headings and rows.

    ``rows`` follow the headings, each with its line or row number. ``delimiter`` is empty in a workbook.
    """

    where: str
    headings: Row
    rows: Iterator[tuple[int, Row]]
    delimiter: str


def key_of(heading: str) -> str:
    """Normalise a heading, so that "Time (s)", "TIME_S" and " time s" are the same."""
    plain = unicodedata.normalize("NFKC", heading).casefold().replace("°", " deg").replace("μ", "u")
    return re.sub(r"[\W_]+", "_", plain).strip("_")


def find_sheet(path: Path, is_heading: IsHeading, wanted: str, sheet: str | None, preferred: str) -> Sheet:
    """Find the table in a file. ``wanted`` describes the headings, for the error if there are none."""
    if (data := _content(path)).startswith(_WORKBOOKS):
        sheets = _workbook(path, data)
        if sheet is not None and sheet not in sheets:
            raise unknown("sheet", sheet, sheets, f" in {path}")
        candidates = {
            name: Sheet(f"{path}, sheet {name!r}", (), _guarded(path, rows), "")
            for name, rows in sheets.items()
            if sheet in (None, name)
        }
    else:
        text = decode_text(data)
        candidates = {mark: Sheet(str(path), (), _delimited(path, text, mark), mark) for mark in _DELIMITERS}
    found, seen = {}, []
    for name, candidate in candidates.items():
        try:
            for _, row in islice(candidate.rows, _HEADING_WITHIN_ROWS):
                seen.append([cell[:30] for cell in row if cell.strip()])
                if is_heading(row):
                    found[name] = candidate._replace(headings=row)
                    break
        except SpikeloomError:
            if not candidate.delimiter:  # in text, the wrong delimiter can make quotes look broken
                raise
    if not found:
        widest = max([row for row in seen if not all(cell[-1:].isdigit() for cell in row)] or seen or [[]], key=len)
        begins = f"It has {listed(map(repr, widest), 8)}" if widest else "It is empty"
        raise NoHeadings(f"{path} has no row of headings with {wanted}. {begins}. Name the columns so.")
    if next(iter(found.values())).delimiter:
        return max(found.values(), key=lambda candidate: (candidate.delimiter != " ") * len(candidate.headings))
    named = [name for name in found if preferred and key_of(name).startswith(preferred)]
    if len(found) > 1 and len(named) != 1:
        raise SpikeloomError(f"The sheets {listed(found)} of {path} all have {wanted}. Name the one to read.")
    return found[(named or list(found))[0]]


def rows_of_first_sheet(path: Path) -> Iterator[tuple[int, Row]]:
    """Yield the numbered rows of a workbook's first sheet, and nothing for another kind of file."""
    if (data := _content(path)).startswith(_WORKBOOKS):
        yield from _guarded(path, next(iter(_workbook(path, data).values()), ()))


def all_cells(path: Path) -> list[str]:
    """Return the cells of a workbook's first sheet, or of a text with any delimiter but the space."""
    if (data := _content(path)).startswith(_WORKBOOKS):
        return [cell.strip() for _, row in rows_of_first_sheet(path) for cell in row]
    return [(quoted or bare).strip() for quoted, bare in re.findall(r'"([^"]*)"|([^,;\t\n]+)', decode_text(data))]


def _content(path: Path) -> bytes:
    try:
        _require_small(path, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise SpikeloomError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from error


def _require_small(path: Path, size: int) -> None:
    if size > LARGEST_BYTES:
        raise SpikeloomError(
            f"{path} holds {size / 2**20:,.0f} MB, and a table may hold {LARGEST_BYTES // 2**20}. Save it as a .mat or "
            ".npz file."
        )


def _delimited(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(map(re.Match.group, re.finditer(r".*\n|.+", text)), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise SpikeloomError(
            f"{path} cannot be read past line {reader.line_num} ({error}). Look for a stray quotation mark."
        ) from error


def _workbook(path: Path, data: bytes) -> dict[str, Iterable[Sequence[Any]]]:
    try:
        if not data.startswith(b"PK"):
            import xlrd

            old = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
            return {sheet.name: map(_old_values, sheet.get_rows()) for sheet in old.sheets()}
        import openpyxl

        _require_small(path, sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            sheets: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state a wrong size, and the rest would be dropped
        return {sheet.title: sheet.iter_rows(values_only=True) for sheet in sheets}
    except SpikeloomError:
        raise
    except Exception as error:
        raise _unreadable(path, error) from error


def _old_values(row: Sequence[Any]) -> list[Any]:
    """Return an .xls row's values. It holds dates and errors as numbers, which must not pass for data."""
    return [{3: f"a date ({cell.value})", 5: "#ERROR"}.get(cell.ctype, cell.value) for cell in row]


def _guarded(path: Path, rows: Iterable[Sequence[Any]]) -> Iterator[tuple[int, Row]]:
    try:
        for number, row in enumerate(rows, 1):
            yield number, [_text(value) for value in row]
    except Exception as error:
        raise _unreadable(path, error) from error


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else str(value)


def _unreadable(path: Path, error: Exception) -> SpikeloomError:
    return SpikeloomError(
        f"{path} is damaged, protected or no Excel workbook ({described(error)}). Save it again, as .xlsx or CSV."
    )
