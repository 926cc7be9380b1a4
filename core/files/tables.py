"""Tables as people save them: any delimiter, encoding and decimal mark, with titles and empty rows."""

import os
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import SpikeloomError, listed
from spikeloom.files.numbers import first_non_number, parsed, plain_numbers
from spikeloom.files.sheets import Row, Sheet, find_sheet, key_of
from spikeloom.model.arrays import Floats
from spikeloom.model.text import storable

_BATCH_ROWS = 50_000
_FOOTERS = ("total", "totals", "grand total", "sum", "mean", "average")
_GUARDED_FORMULA = re.compile(r"'[=+@\t\r-]")


def read_table(
    path: str | os.PathLike[str], *required: str | Sequence[str], sheet: str | None = None, prefer_sheet: str = ""
) -> "Table":
    """Read the table in a CSV, TSV or Excel file whose headings include the required ones.

    The delimiter, the encoding and the decimal mark are detected. Titles above the headings, empty rows, comment lines
    and a final row of totals are skipped.

    Args:
        path: The file, of at most 500 MB.
        *required: Each is a heading, or a sequence of headings of which one must be present. Case, spaces and brackets
            do not count: ``time_s`` also finds "Time (s)".
        sheet: The name of the sheet to read in a workbook. By default, the one that has the headings.
        prefer_sheet: If several sheets have the headings, the one whose name begins with this is read.

    Returns:
        The table, whose columns can be taken as text or as numbers.

    Raises:
        SpikeloomError: If the file cannot be read, or has no row with the required headings.

    Example:
        >>> _ = Path("licks.csv").write_text("Side;Time (s)\\nleft;1,5\\nright;2,25\\n")
        >>> table = spikeloom.read_table("licks.csv", "time_s")
        >>> table.numbers(table.find("time_s")).tolist()
        [1.5, 2.25]
    """
    choices = [(names,) if isinstance(names, str) else tuple(names) for names in required]
    keys = [set(map(key_of, names)) for names in choices]

    def is_heading(row: Row) -> bool:
        present = set(map(key_of, row)) - {""}
        return bool(present) and all(present & accepted for accepted in keys)

    wanted = " and ".join(names[0] for names in choices) or "any text"
    return Table(find_sheet(Path(path), is_heading, wanted, sheet, key_of(prefer_sheet)))


class Table:
    """A table that ``read_table`` has read. Its length is its number of rows, and its errors name the file and line.

    Attributes:
        headings: The names of the columns, as they are written in the file.

    Example:
        >>> _ = Path("cells.csv").write_text("Unit,Depth (um)\\n007,120\\n012,85\\n")
        >>> table = spikeloom.read_table("cells.csv")
        >>> table.headings, len(table)
        (('Unit', 'Depth (um)'), 2)
    """

    def __init__(self, sheet: Sheet) -> None:
        self._where, self._delimiter = sheet.where, sheet.delimiter
        self._lines: list[int] = []
        headings = [storable(heading.strip().lstrip("\ufeff")) for heading in sheet.headings]
        while not headings[-1]:
            headings.pop()
        columns: list[list[str]] = [[] for _ in headings]
        rows = self._content(sheet, headings)
        while batch := list(islice(rows, _BATCH_ROWS)):
            for column, cells in zip_longest(columns, islice(zip_longest(*batch, fillvalue=""), len(headings))):
                column.extend(map(str.strip, cells or [""] * len(batch)))
        if self._lines and next(cells[-1] for cells in [*columns, ["-"]] if cells[-1]).lower().rstrip(":") in _FOOTERS:
            self._lines.pop()
            columns = [cells[:-1] for cells in columns]
        named = [heading for heading in headings if heading]
        if repeated := [heading for heading in named if [*map(key_of, named)].count(key_of(heading)) > 1]:
            raise SpikeloomError(f"{self._where} has the heading {repeated[0]!r} twice. Rename or remove one.")
        self._columns = {heading: cells for heading, cells in zip(headings, columns, strict=True) if heading}
        self.headings = tuple(self._columns)

    def __len__(self) -> int:
        return len(self._lines)

    def find(self, *names: str) -> str | None:
        """Return the heading that matches the first of these names to be present, or None.

        Args:
            *names: Names of a column, the preferred one first. Case, spaces and brackets do not count.

        Example:
            >>> _ = Path("cells.csv").write_text("Unit,Depth (um)\\n007,120\\n012,85\\n")
            >>> spikeloom.read_table("cells.csv").find("depth_mm", "depth_um")
            'Depth (um)'
        """
        by_key = {key_of(heading): heading for heading in self.headings}
        return next((by_key[key] for key in map(key_of, names) if key in by_key), None)

    def texts(self, heading: str, *, complete: bool = False) -> list[str]:
        """Return a column's cells as text, without surrounding spaces.

        Args:
            heading: One of ``headings``.
            complete: Raise SpikeloomError for an empty cell.

        Example:
            >>> _ = Path("cells.csv").write_text("Unit,Depth (um)\\n007,120\\n012,85\\n")
            >>> spikeloom.read_table("cells.csv").texts("Unit")
            ['007', '012']
        """
        cells = self._columns[heading]
        if complete and "" in cells:
            raise self.error(cells.index(""), f"{heading} is empty. Fill it in, or remove the row.")
        # The apostrophe is how a spreadsheet is told that such text is no formula.
        texts = {
            cell: storable(normalize("NFC", cell[1:] if _GUARDED_FORMULA.match(cell) else cell)) for cell in set(cells)
        }
        return [texts[cell] for cell in cells]

    def numbers(self, heading: str, *, complete: bool = False) -> Floats:
        """Return a column as floats, in the file's own unit, with NaN for an empty cell.

        Args:
            heading: One of ``headings``.
            complete: Raise SpikeloomError for an empty or infinite cell.

        Raises:
            SpikeloomError: If a cell is not a number, or its decimal mark is ambiguous.

        Example:
            >>> _ = Path("cells.csv").write_text("Unit,Depth (um)\\n007,120\\n012,85\\n")
            >>> spikeloom.read_table("cells.csv").numbers("Depth (um)").tolist()
            [120.0, 85.0]
        """
        cells = self._columns[heading]
        numbers = None if self._point == "," else plain_numbers(cells)
        if numbers is None:
            numbers = parsed(cells, self._point_of(heading))
        if complete and not (finite := np.isfinite(numbers)).all():
            row = int(np.argmin(finite))
            raise self.error(row, f"{heading} is {cells[row] or 'empty'}. Give a number, or remove the row.")
        return numbers

    def values(self, heading: str) -> NDArray[Any]:
        """Return a column as an array of integers, floats or text, whichever it holds. Codes such as 007 stay text.

        Args:
            heading: One of ``headings``.

        Example:
            >>> _ = Path("cells.csv").write_text("Unit,Depth (um)\\n007,120\\n012,85\\n")
            >>> table = spikeloom.read_table("cells.csv")
            >>> table.values("Unit").tolist(), table.values("Depth (um)").tolist()
            (['007', '012'], [120, 85])
        """
        cells = self._columns[heading]
        if not any(cells) or any(re.fullmatch(r"0\d+", cell) for cell in cells) or not self._fitting_points(cells):
            return np.array(self.texts(heading), dtype=str)
        numbers = self.numbers(heading)
        if not (np.isfinite(numbers).all() and (numbers % 1 == 0).all()):
            return numbers
        return numbers.astype(np.int64) if (np.abs(numbers) < 2**53).all() else np.array(cells, dtype=str)

    def error(self, row: int, message: str) -> SpikeloomError:
        """Return an error to raise about a row, which names the file and the row's line in it.

        Args:
            row: The row's index in the columns, counted from 0.
            message: The cause and the remedy.

        Example:
            >>> _ = Path("cells.csv").write_text("Unit,Depth (um)\\n007,120\\n012,85\\n")
            >>> print(spikeloom.read_table("cells.csv").error(1, "There is no such unit."))
            cells.csv, line 3: There is no such unit.
        """
        return SpikeloomError(f"{self._place(row)}: {message}")

    def _place(self, row: int) -> str:
        return f"{self._where}, {'line' if self._delimiter else 'row'} {self._lines[row]}"

    def _content(self, sheet: Sheet, headings: list[str]) -> Iterable[Row]:
        width = len(headings)
        for line, row in sheet.rows:
            joined = "".join(row).strip()
            is_remark = joined[:1] == "#" and not "".join(row[1:]).strip()
            if not joined or is_remark or (headings[-1] in joined and _is_repeat(row, headings)):
                continue
            self._lines.append(line)
            if len(row) > width and self._delimiter and "".join(row[width:]).strip():
                hint = "Decimal commas need semicolons between the columns" if self._delimiter == "," else "Correct it"
                raise self.error(-1, f"{len(row)} cells stand under {width} headings ({listed(row, 6)}). {hint}.")
            if (
                self._delimiter
                and "\n" in joined
                and joined.count("\n") == joined.count(self._delimiter) // max(width - 1, 1)
            ):
                raise self.error(-1, "One cell has swallowed the rows before this. Remove a stray quotation mark.")
            yield row

    @cached_property
    def _point(self) -> str:
        """The decimal mark, if the columns that can be read in only one way agree on it."""
        if not any("," in "".join(cells) for cells in self._columns.values()):
            return "."
        proofs = {points for cells in self._columns.values() if len(points := self._fitting_points(cells)) == 1}
        return proofs.pop() if len(proofs) == 1 else ""

    def _point_of(self, heading: str) -> str:
        cells = self._columns[heading]
        points = self._fitting_points(cells)
        if not points:
            row = max(first_non_number(cells, point) or 0 for point in ".,")
            mixed = self._fitting_points([cells[row]])
            cause = "has another decimal mark than the rows above" if mixed else "is not a number"
            raise self.error(row, f"{cells[row][:40]!r} in {heading} {cause}. Correct it, or remove the row.")
        if len(points) == 1:
            return points
        row = next((row for row, cell in enumerate(cells) if "," in cell or "." in cell), -1)
        if row < 0:
            return "."
        if self._point and (self._point in cells[row] or self._point == "."):
            return self._point
        if not self._point and ("." in cells[row] or self._delimiter in (";", "\t")):
            return "." if "." in cells[row] else ","
        raise self.error(
            row,
            f"{cells[row]!r} in {heading} could have a decimal mark or a thousands separator. "
            "Write it with a decimal point and no separator.",
        )

    @staticmethod
    def _fitting_points(cells: Sequence[str]) -> str:
        return "".join(point for point in ".," if first_non_number(cells, point) is None)


def _is_repeat(row: Row, headings: list[str]) -> bool:
    """Whether a row repeats the headings, as in files that were joined end to end."""
    return [cell.strip().lstrip("\ufeff") for cell in row[: len(headings)]] == headings
