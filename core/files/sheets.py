"""Finds the rows of a table in a delimited text file or a workbook, wherever its headings stand."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from copy import copy
from itertools import islice, tee
from pathlib import Path
from typing import NamedTuple, Self

from spikeloom.errors import SpikeloomError, listed, unknown
from spikeloom.files.delimited import Delimited, Row
from spikeloom.files.headings import (
    Guess,
    guessed_headings,
    is_row_of_units,
    key_of,
    require_same_units,
    tidied,
    with_units,
)
from spikeloom.files.text import decode_text
from spikeloom.files.workbooks import numbered_rows, require_small, sheets_of

_HEADING_WITHIN_ROWS = 100
_SAMPLE_ROWS = 20
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # told by content, as exports are often named wrongly
_DELIMITERS = ",;\t| "
IsHeading = Callable[[Row], bool]


class NoHeadings(SpikeloomError):
    """No row has the required headings. The table may be one whose columns go by position."""


class Sheet(NamedTuple):
    """A table's headings and rows.

    ``rows`` follow the headings, each with its line or row number. ``delimiter`` is empty in a workbook. ``written``
    has the rows of headings and of units as they stand in the file, and are repeated in files joined end to end.
    """

    where: str
    headings: Row
    rows: Iterator[tuple[int, Row]]
    delimiter: str
    written: tuple[list[str], ...] = ()

    def place(self, line: int) -> str:
        return f"{self.where}, {'line' if self.delimiter else 'row'} {line}"


def find_sheet(
    path: Path, is_heading: IsHeading, wanted: str, sheet: str | None, preferred: str, guess: Guess | None = None
) -> Sheet:
    """Find the table in a file. ``wanted`` describes the headings, for the error if there are none."""
    tops = {name: _Top.of(candidate) for name, candidate in _candidates(path, sheet).items()}
    seen: list[Row] = []
    found = {name: headed for name, top in tops.items() if (headed := top.headed(is_heading, seen))}
    named = [name for name in found or tops if preferred and key_of(name).startswith(preferred)]
    if not found:
        if guess and (top := _without_headings(tops, named)) and (headings := guessed_headings(top.cells(0), guess)):
            return top.sheet._replace(headings=headings)
        rows = [[cell[:30] for cell in row if cell.strip()] for row in seen]
        widest = max([row for row in rows if not all(cell[-1:].isdigit() for cell in row)] or rows or [[]], key=len)
        begins = f"It has {listed(map(repr, widest), 8)}" if widest else "It is empty"
        raise NoHeadings(f"{path} has no row of headings with {wanted}. {begins}. Name the columns so.")
    if next(iter(found.values())).delimiter:
        chosen = max(found.values(), key=lambda candidate: (candidate.delimiter != " ") * len(candidate.headings))
    elif len(found) > 1 and len(named) != 1:
        raise SpikeloomError(f"The sheets {listed(found)} of {path} all have {wanted}. Name the one to read.")
    else:
        chosen = found[(named or list(found))[0]]
    width = max(place for place, heading in enumerate(chosen.headings, 1) if heading)
    written = tuple(cells for row in chosen.written if any(cells := (row + [""] * width)[:width]))
    return chosen._replace(headings=chosen.headings[:width], written=written)


def _candidates(path: Path, sheet: str | None) -> dict[str, Sheet]:
    """Each sheet of a workbook, or a text as each delimiter would divide it."""
    if not (data := _content(path)).startswith(_WORKBOOKS):
        text = decode_text(data)
        return {mark: Sheet(str(path), (), Delimited(path, text, mark), mark) for mark in _DELIMITERS}
    sheets = sheets_of(path, data)
    if sheet is not None and sheet not in sheets:
        raise unknown("sheet", sheet, sheets, f" in {path}")
    return {
        name: Sheet(f"{path}, sheet {name!r}", (), numbered_rows(path, rows), "")
        for name, rows in sheets.items()
        if sheet in (None, name)
    }


class _Top(NamedTuple):
    """Those of a sheet's first rows that are not empty, each with its place among all and its line."""

    sheet: Sheet
    rows: list[tuple[int, int, Row]]

    @classmethod
    def of(cls, sheet: Sheet) -> Self:
        ahead, rows = (copy(sheet.rows), sheet.rows) if sheet.delimiter else tee(sheet.rows)
        top = cls(sheet._replace(rows=rows), [])
        # In text, the wrong delimiter can make quotes look broken.
        with suppress(SpikeloomError) if sheet.delimiter else nullcontext():
            for place, (line, row) in enumerate(islice(ahead, _HEADING_WITHIN_ROWS + _SAMPLE_ROWS)):
                top.rows.extend([(place, line, row)] if "".join(row).strip() else [])
        return top

    def cells(self, first: int) -> list[Row]:
        return [row for *_, row in self.rows[first : first + _SAMPLE_ROWS]]

    def headed(self, is_heading: IsHeading, seen: list[Row]) -> Sheet | None:
        """The sheet from its headings on. The rows that were tried are added to ``seen``."""
        for number, (place, _, row) in enumerate(self.rows):
            if place >= _HEADING_WITHIN_ROWS:
                break
            units, *below = self.cells(number + 1) or [[]]
            has_units = is_row_of_units(units, below)
            seen.append(headings := with_units(row, units, below) if has_units else tidied(row))
            if has_units and (is_heading(row) or is_heading(headings)):
                place, line, _ = self.rows[number + 1]
                require_same_units(row, units, self.sheet.place(line))
            if is_heading(headings):
                deque(islice(self.sheet.rows, place + 1), maxlen=0)
                return self.sheet._replace(headings=headings, written=(tidied(row), *[tidied(units)] * has_units))
        return None


def _without_headings(tops: dict[str, _Top], named: list[str]) -> _Top | None:
    """The one sheet that can be meant, or the text with a delimiter that divides its first rows alike."""
    if not any(top.sheet.delimiter for top in tops.values()):
        names = named or [name for name, top in tops.items() if top.rows]
        return tops[names[0]] if len(names) == 1 else None
    for mark in ";\t|, ":  # the last two may also stand within a cell
        if len(widths := {len(row) for row in tops[mark].cells(0)}) == 1 and widths != {1}:
            return tops[mark]
    return tops[","] if all(len(row) == 1 for row in tops[","].cells(0)) else None


def rows_of_first_sheet(path: Path) -> Iterator[tuple[int, Row]]:
    """Yield the numbered rows of a workbook's first sheet, and nothing for another kind of file."""
    if (data := _content(path)).startswith(_WORKBOOKS):
        yield from numbered_rows(path, next(iter(sheets_of(path, data).values()), ()))


def all_cells(path: Path) -> list[str]:
    """Return the cells of a workbook's first sheet, or of a text with any delimiter but the space."""
    if (data := _content(path)).startswith(_WORKBOOKS):
        return [cell.strip() for _, row in rows_of_first_sheet(path) for cell in row]
    return [(quoted or bare).strip() for quoted, bare in re.findall(r'"([^"]*)"|([^,;\t\n]+)', decode_text(data))]


def _content(path: Path) -> bytes:
    try:
        require_small(path, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise SpikeloomError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from error
