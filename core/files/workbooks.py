"""The rows of Excel workbooks, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time
from pathlib import Path
from typing import Any

from spikeloom.errors import SpikeloomError, described
from spikeloom.files.delimited import Row

LARGEST_BYTES = 500 * 2**20


def require_small(path: Path, size: int) -> None:
    if size > LARGEST_BYTES:
        raise SpikeloomError(
            f"{path} holds {size / 2**20:,.0f} MB, and a table may hold {LARGEST_BYTES // 2**20}. Save it as a .mat or "
            ".npz file."
        )


def sheets_of(path: Path, data: bytes) -> dict[str, Iterable[Sequence[Any]]]:
    try:
        if not data.startswith(b"PK"):
            import xlrd

            old = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
            return {sheet.name: map(_old_values, sheet.get_rows()) for sheet in old.sheets()}
        import openpyxl

        require_small(path, sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()))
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


def numbered_rows(path: Path, rows: Iterable[Sequence[Any]]) -> Iterator[tuple[int, Row]]:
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
