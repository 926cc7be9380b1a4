"""Tables as people save them: any delimiter, encoding and decimal mark, with titles and empty rows."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import SpikeloomError
from spikeloom.files.blocks import Block, blocks_of
from spikeloom.files.columns import Column
from spikeloom.files.delimited import Delimited, Row
from spikeloom.files.headings import Guess, key_of
from spikeloom.files.numbers import first_non_number
from spikeloom.files.sheets import Sheet, find_sheet
from spikeloom.model.arrays import Floats
from spikeloom.model.text import storable

_READ_AT_ONCE_CHARACTERS = 2**20
_CODE = re.compile(r"0\d+")
_GUARDED_FORMULA = re.compile(r"'[=+@\t\r-]")


def read_table(
    path: str | os.PathLike[str],
    *required: str | Sequence[str],
    sheet: str | None = None,
    prefer_sheet: str = "",
    guess_headings: Guess | None = None,
) -> "Table":
    """Read the table in a CSV, TSV or Excel file whose headings include the required ones.

    The delimiter, the encoding and the decimal mark are detected. Titles above the headings, empty rows, comment lines
    and a final row of totals are skipped. A row of units under the headings joins them, as in "Time (ms)".

    Args:
        path: The file, of at most 500 MB.
        *required: Each is a heading, or a sequence of headings of which one must be present. Case, spaces and brackets
            do not count: ``time_s`` also finds "Time (s)".
        sheet: The name of the sheet to read in a workbook. By default, the one that has the headings.
        prefer_sheet: If several sheets have the headings, the one whose name begins with this is read.
        guess_headings: For a file that has no headings. It gets the first rows as an array of floats or of text for
            each column, and returns a heading for each, or None to refuse the file.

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
    return Table(find_sheet(Path(path), is_heading, wanted, sheet, key_of(prefer_sheet), guess_headings))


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
        self._sheet, self._delimiter = sheet, sheet.delimiter
        self.headings = tuple(storable(heading) for heading in sheet.headings if heading)
        # The rows of a large text wait until they are asked for, since its headings often settle a question.
        if not (isinstance(sheet.rows, Delimited) and sheet.rows.left > _READ_AT_ONCE_CHARACTERS):
            len(self)
        keys = Counter(map(key_of, self.headings))
        if repeated := [heading for heading in self.headings if keys[key_of(heading)] > 1]:
            raise SpikeloomError(f"{sheet.where} has the heading {repeated[0]!r} twice. Rename or remove one.")

    def __len__(self) -> int:
        return sum(len(block.lines) for block in self._blocks)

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
        texts, codes = self.categories(heading, complete=complete)
        cells: list[str] = np.array(texts, object)[codes].tolist()
        return cells

    def categories(self, heading: str, *, complete: bool = False) -> tuple[list[str], NDArray[np.int32]]:
        """Return a column's distinct texts in the order in which they appear, and each row's place among them.

        For millions of rows with few names, this is much quicker than ``texts``.

        Args:
            heading: One of ``headings``.
            complete: Raise SpikeloomError for an empty cell.

        Example:
            >>> _ = Path("licks.csv").write_text("side,time_s\\nright,1.5\\nleft,2\\nright,4\\n")
            >>> sides, codes = spikeloom.read_table("licks.csv").categories("side")
            >>> sides, codes.tolist()
            (['right', 'left'], [0, 1, 0])
        """
        cells = self._columns[heading].cells(_as_text)
        if complete and "" in cells.distinct:
            row = int(np.argmax(cells.codes == cells.distinct.index("")))
            raise self.error(row, f"{heading} is empty. Fill it in, or remove the row.")
        return cells.distinct, cells.codes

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
        numbers = None if self._point == "," else cells.plain_numbers()
        if numbers is None:
            numbers = cells.parsed(self._point_of(heading))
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
        if cells.first(bool) is None or not cells.fitting_points() or cells.first(_CODE.fullmatch) is not None:
            return np.array(self.texts(heading), dtype=str)
        numbers = self.numbers(heading)
        if not (np.isfinite(numbers).all() and (numbers % 1 == 0).all()):
            return numbers
        return numbers.astype(np.int64) if (np.abs(numbers) < 2**53).all() else np.array(self.texts(heading), dtype=str)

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
        row = range(len(self))[row]
        for block in self._blocks:
            if row < len(block.lines):
                break
            row -= len(block.lines)
        return self._sheet.place(int(block.lines[row]))

    @cached_property
    def _blocks(self) -> list[Block]:
        return blocks_of(self._sheet)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        places = [place for place, heading in enumerate(self._sheet.headings) if heading]
        return {
            heading: Column(block.parts[place] for block in self._blocks)
            for heading, place in zip(self.headings, places, strict=True)
        }

    @cached_property
    def _point(self) -> str:
        """The decimal mark, if the columns that can be read in only one way agree on it."""
        if not any(cells.has_comma() for cells in self._columns.values()):
            return "."
        proofs = {points for cells in self._columns.values() if len(points := cells.fitting_points()) == 1}
        return proofs.pop() if len(proofs) == 1 else ""

    def _point_of(self, heading: str) -> str:
        cells = self._columns[heading]
        points = cells.fitting_points()
        if not points:
            row = max(cells.first_non_number(point) or 0 for point in ".,")
            mixed = any(first_non_number([cells[row]], point) is None for point in ".,")
            cause = "has another decimal mark than the rows above" if mixed else "is not a number"
            raise self.error(row, f"{cells[row][:40]!r} in {heading} {cause}. Correct it, or remove the row.")
        if len(points) == 1:
            return points
        if (marked := cells.first(lambda cell: "," in cell or "." in cell)) is None:
            return "."
        row = marked
        if self._point and (self._point in cells[row] or self._point == "."):
            return self._point
        if not self._point and ("." in cells[row] or self._delimiter in (";", "\t")):
            return "." if "." in cells[row] else ","
        raise self.error(
            row,
            f"{cells[row]!r} in {heading} could have a decimal mark or a thousands separator. "
            "Write it with a decimal point and no separator.",
        )


def _as_text(cell: str) -> str:
    # The apostrophe is how a spreadsheet is told that such text is no formula.
    return storable(normalize("NFC", cell[1:] if _GUARDED_FORMULA.match(cell) else cell))
