"""A table's column, in parts: text that is held once for each distinct cell, or numbers that a parser has read."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spikeloom.files.numbers import first_non_number, parsed, plain_numbers
from spikeloom.model.arrays import Floats

Codes = NDArray[np.int32]


@dataclass(frozen=True)
class Cells:
    """``distinct`` are in the order in which they first appear, and ``codes`` has each row's place among them."""

    distinct: list[str]
    codes: Codes

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        places: dict[str, int] = {}
        codes = np.array([places.setdefault(text.strip(), len(places)) for text in texts], np.int32)
        return cls(list(places), codes)

    def __len__(self) -> int:
        return len(self.codes)

    def cells(self) -> Self:
        return self

    def without_last(self) -> "Cells":
        return Cells(self.distinct[: self.codes[:-1].max(initial=-1) + 1], self.codes[:-1])


@dataclass(frozen=True)
class Numbers:
    """Finite numbers and NaN. ``point`` is their decimal mark, or empty if they are whole.

    Their text is seldom needed, so ``read_text`` goes back to the file for it.
    """

    values: Floats
    point: str
    read_text: Callable[[], Cells]

    def __len__(self) -> int:
        return len(self.values)

    def cells(self) -> Cells:
        return self.read_text()

    def without_last(self) -> "Numbers":
        return Numbers(self.values[:-1], self.point, lambda: self.read_text().without_last())


Part = Cells | Numbers


class Column:
    def __init__(self, parts: Iterable[Part]) -> None:
        self._parts = [part for part in parts if len(part)]

    def __getitem__(self, row: int) -> str:
        for first, part in self._placed():
            if row < first + len(part):
                cells = part.cells()
                return cells.distinct[int(cells.codes[row - first])]
        raise IndexError(row)

    def first(self, test: Callable[[str], object]) -> int | None:
        """The first row whose cell passes the test."""
        return self._first(lambda cells: next((place for place, cell in enumerate(cells) if test(cell)), None), None)

    def first_non_number(self, point: str) -> int | None:
        return self._first(lambda cells: first_non_number(cells, point), point)

    def has_comma(self) -> bool:
        return self._first(lambda cells: 0 if "," in "".join(cells) else None, ".") is not None

    def fitting_points(self) -> str:
        """The decimal marks with which every cell is a number or empty."""
        return "".join(point for point in ".," if self.first_non_number(point) is None)

    def plain_numbers(self) -> Floats | None:
        """The numbers, if all are written as Python writes them."""
        return self._numbers(".", plain_numbers)

    def parsed(self, point: str) -> Floats:
        numbers = self._numbers(point, lambda cells: parsed(cells, point))
        assert numbers is not None
        return numbers

    def cells(self, spelt: Callable[[str], str] = str) -> Cells:
        """All rows. Cells that ``spelt`` makes equal count as one."""
        places: dict[str, int] = {}
        known: dict[str, int] = {}
        codes = [np.zeros(0, np.int32)]
        for cells in (part.cells() for part in self._parts):
            known |= {cell: places.setdefault(spelt(cell), len(places)) for cell in cells.distinct if cell not in known}
            codes.append(np.array([known[cell] for cell in cells.distinct], np.int32)[cells.codes])
        return Cells(list(places), np.concatenate(codes))

    def _placed(self) -> Iterator[tuple[int, Part]]:
        first = 0
        for part in self._parts:
            yield first, part
            first += len(part)

    def _first(self, search: Callable[[list[str]], int | None], passed_point: str | None) -> int | None:
        """Numbers that were read with ``passed_point`` are not searched."""
        for first, part in self._placed():
            if passed_point and isinstance(part, Numbers) and part.point in ("", passed_point):
                continue
            cells = part.cells()
            if (place := search(cells.distinct)) is not None:
                return first + int(np.argmax(cells.codes == place))
        return None

    def _numbers(self, point: str, parse: Callable[[list[str]], Floats | None]) -> Floats | None:
        pieces: list[Floats] = [np.zeros(0)]
        for part in self._parts:
            if isinstance(part, Numbers) and part.point in ("", point):
                pieces.append(part.values)
                continue
            cells = part.cells()
            if (numbers := parse(cells.distinct)) is None:
                return None
            pieces.append(numbers[cells.codes])
        return np.concatenate(pieces)
