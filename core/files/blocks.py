"""Divides the rows under a table's headings into columns, a block of rows at a time.

Large texts go through pandas' parser. It takes only lines that it reads exactly as ``csv`` and our own rules would.
The few around any other, such as a remark or a faulty cell, are read one by one.
"""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import SpikeloomError, listed
from spikeloom.files.columns import Cells, Numbers, Part
from spikeloom.files.delimited import Delimited, Row
from spikeloom.files.headings import tidied
from spikeloom.files.numbers import plain_numbers
from spikeloom.files.sheets import Sheet

if TYPE_CHECKING:
    import pandas as pd

SMALL_CHARACTERS = 2**15
_LARGE_CHARACTERS = 2**21
_WORKBOOK_ROWS = 50_000
_LOST = ("NaN", "nan", "NA")
_FOOTERS = ("total", "totals", "grand total", "sum", "mean", "average")


@dataclass(frozen=True)
class Block:
    """A part of each column, and the line of the file on which each row ends."""

    lines: range | NDArray[np.int64]
    parts: list[Part]


def blocks_of(sheet: Sheet) -> list[Block]:
    """All rows but the empty ones, remarks, repeated headings and a final row of totals."""
    reading = _of_text(sheet, copy(sheet.rows)) if isinstance(sheet.rows, Delimited) else _of_workbook(sheet)
    blocks = [block for block in reading if len(block.lines)]
    if blocks:
        ends = (cells.distinct[cells.codes[-1]] for part in blocks[-1].parts for cells in [part.cells()])
        if next(filter(None, ends), "").lower().rstrip(":") in _FOOTERS:
            blocks[-1] = Block(blocks[-1].lines[:-1], [part.without_last() for part in blocks[-1].parts])
    return blocks


def _of_workbook(sheet: Sheet) -> Iterator[Block]:
    while rows := list(islice(sheet.rows, _WORKBOOK_ROWS)):
        yield _one_by_one(sheet, rows)


def _of_text(sheet: Sheet, text: Delimited) -> Iterator[Block]:
    layout: _Layout | None = None
    irregular_until = 0  # a large block that was refused is tried again in small ones
    while text.left:
        is_large = text.position >= irregular_until and text.left > 2 * SMALL_CHARACTERS
        size = min(_LARGE_CHARACTERS, text.left - SMALL_CHARACTERS) if is_large else SMALL_CHARACTERS
        stop = text.line_end(size if layout else SMALL_CHARACTERS)
        if layout and text.left > 2 * SMALL_CHARACTERS and (read := _at_once(sheet, text, stop, layout)):
            block, n_lines = read
            text.skip(stop, n_lines)
            layout = _Layout.after(block, layout.width, layout)
        elif layout and is_large:
            irregular_until = stop
            continue
        else:
            rows = list(text.until(stop))
            block = _one_by_one(sheet, rows)
            layout = _Layout.after(block, max(len(sheet.headings), *(len(row) for _, row in rows)), None)
        yield block


def _one_by_one(sheet: Sheet, numbered: Iterable[tuple[int, Row]]) -> Block:
    width, delimiter, lines, rows = len(sheet.headings), sheet.delimiter, [], []
    repeats = [(max(top, key=len), top) for top in sheet.written]
    for line, row in numbered:
        joined = "".join(row).strip()
        is_remark = joined[:1] == "#" and not "".join(row[1:]).strip()
        if not joined or is_remark or any(mark in joined and tidied(row[:width]) == top for mark, top in repeats):
            continue
        if len(row) > width and delimiter and "".join(row[width:]).strip():
            hint = "Decimal commas need semicolons between the columns" if delimiter == "," else "Correct it"
            raise SpikeloomError(
                f"{sheet.place(line)}: {len(row)} cells stand under {width} headings ({listed(row, 6)}). {hint}."
            )
        if delimiter and "\n" in joined and joined.count("\n") == joined.count(delimiter) // max(width - 1, 1):
            raise SpikeloomError(
                f"{sheet.place(line)}: One cell has swallowed the rows before this. Remove a stray quotation mark."
            )
        lines.append(line)
        rows.append(row)
    columns = zip_longest([""] * width, *rows, fillvalue="")
    return Block(np.array(lines, np.int64), [Cells.of(cells[1:]) for cells in islice(columns, width)])


@dataclass(frozen=True)
class _Layout:
    """What the rows before lead one to expect: the cells in a line, the columns of numbers, and their decimal mark."""

    width: int
    numeric: frozenset[int]
    point: str

    @classmethod
    def after(cls, block: Block, width: int, before: "_Layout | None") -> "_Layout":
        """A column of few distinct cells, such as units' numbers, is quicker to keep as text."""
        numeric, point = (set(before.numeric), before.point) if before else (set(), ".")
        for place, part in enumerate(block.parts):
            if isinstance(part, Cells) and 4 * len(part.distinct) > len(part):
                sample = [cell.replace(",", ".") for cell in part.distinct if cell not in _LOST]
                if plain_numbers(sample) is not None:
                    numeric.add(place)
                    point = "," if "," in "".join(part.distinct) else point
        return cls(width, frozenset(numeric), point)


def _at_once(sheet: Sheet, text: Delimited, stop: int, layout: _Layout) -> tuple[Block, int] | None:
    """The rows up to ``stop`` and the number of their lines, or None if any line needs more than the parser."""
    start, width = text.position, len(sheet.headings)
    lines = text.between(start, stop)
    if "\0" in lines or (layout.point == "," and "." in lines):  # before 3.1, pandas would take either mark
        return None
    frame = _frame(lines, text.delimiter, layout)
    if frame is None or len(frame) != (n_lines := lines.count("\n")):
        return None
    if any(frame[place].dtype.kind not in "if" or np.isinf(frame[place]).any() for place in layout.numeric):
        return None
    texts = {place: _factorized(frame[place]) for place in range(layout.width) if place not in layout.numeric}
    filled = [
        np.array(texts[place].distinct, object).astype(bool)[texts[place].codes]
        if place in texts
        else frame[place].notna().to_numpy()
        for place in range(layout.width)
    ]
    kept = np.any(filled, axis=0)
    if np.any(filled[width:]) or (not kept.all() and any(word in lines for word in _LOST)):
        return None
    rows = slice(None) if kept.all() else kept
    parts: list[Part] = []
    for place in range(width):
        if place in layout.numeric:
            point = layout.point if frame[place].dtype.kind == "f" and layout.point in lines else ""
            again = partial(_text_of, text, start, stop, layout.width, place, rows)
            parts.append(Numbers(frame[place].to_numpy(np.float64)[rows], point, again))
        else:
            parts.append(texts[place] if kept.all() else _factorized(frame[place][kept]))
    if _has_rows_to_skip(sheet, parts, (kept & ~np.any(filled[1:], axis=0))[rows]):
        return None
    first = text.line + 1
    return Block(range(first, first + n_lines) if kept.all() else first + np.flatnonzero(kept), parts), n_lines


def _factorized(column: "pd.Series[Any]") -> Cells:
    codes, distinct = column.factorize()
    return Cells([str(cell).strip() for cell in distinct.tolist()], codes.astype(np.int32))


def _has_rows_to_skip(sheet: Sheet, parts: list[Part], only_first: NDArray[np.bool_]) -> bool:
    """Whether a row may be a remark or a repeated heading. Among numbers, the parser has refused those already."""
    if isinstance(first := parts[0], Cells):
        is_marked = np.array([cell[:1] == "#" for cell in first.distinct], bool)
        if is_marked[first.codes[only_first]].any():
            return True
    for row in sheet.written:
        cell, part = [pair for pair in zip(row, parts, strict=True) if pair[0]][-1]
        if isinstance(part, Cells) and cell in tidied(part.distinct):
            return True
        if isinstance(part, Numbers) and (cell in _LOST or plain_numbers([cell.replace(",", ".")]) is not None):
            return True
    return False


def _text_of(text: Delimited, start: int, stop: int, width: int, place: int, rows: slice | NDArray[np.bool_]) -> Cells:
    frame = _frame(text.between(start, stop), text.delimiter, _Layout(width, frozenset(), "."))
    assert frame is not None
    return _factorized(frame[place].iloc[rows])


def _frame(lines: str, delimiter: str, layout: _Layout) -> "pd.DataFrame | None":
    import pandas as pd

    # Older versions round some numbers wrongly, unless they are told to use Python's conversion.
    version = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
    exact: dict[str, Any] = {"float_precision": "round_trip"} if version < (3, 1) else {}
    # pandas takes the width from the first row, so that is one of our own.
    data = f"{delimiter.join('0' * layout.width)}\n{lines}".encode(errors="surrogatepass")
    lost: Any = {place: ["", *_LOST] for place in layout.numeric}
    with suppress(ValueError, OverflowError):
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            header=None,
            dtype={place: object for place in range(layout.width) if place not in layout.numeric},
            decimal=layout.point,
            keep_default_na=False,
            na_values=lost,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **exact,
        )
        return frame.iloc[1:]
    return None
