"""A table's headings: how they are compared, the row of units under them, and tables that have none."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import SpikeloomError
from spikeloom.files.delimited import Row
from spikeloom.files.numbers import first_non_number, parsed

Guess = Callable[[list[NDArray[Any]]], Sequence[str] | None]

_UNITS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|milliseconds?",
    "us": "us|usecs?|microseconds?",
    "ns": "ns|nanoseconds?",
    "min": "mins?|minutes?",
    "samples": "samples?",
    "frames": "frames?",
    "m": "m|meters?|metres?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "um": "um|microns?|micromet(er|re)s?",
    "px": "px|pix|pixels?",
    "deg": "deg|degrees?",
    "rad": "rad|radians?",
    "Hz": "hz",
}
_NO_UNIT = re.compile("|id|no|nr|number|index|name|label|int|integer|none|n_?a|a_?u|unitless")


def key_of(heading: str) -> str:
    """Normalise a heading, so that "Time (s)", "TIME_S" and " time s" are the same."""
    plain = unicodedata.normalize("NFKC", heading).casefold().replace("°", " deg").replace("μ", "u")
    return re.sub(r"[\W_]+", "_", plain).strip("_")


def tidied(row: Row) -> list[str]:
    return [cell.strip().lstrip("\ufeff") for cell in row]


def is_row_of_units(row: Row, below: Sequence[Row]) -> bool:
    """Whether it holds no number, and names a unit above a column of numbers."""
    if any(_points([cell]) for cell in tidied(row)) or not any(map(_unit, row)):
        return False
    return any(_unit(cell) and _is_mostly_numbers(column) for cell, column in zip(row, _columns(below), strict=False))


def with_units(headings: Row, units: Row, below: Sequence[Row]) -> list[str]:
    """As if each unit stood in its heading. One that is not known stays too, so that no default takes its place."""
    joined, columns = tidied(headings), _columns(below)
    for place, (heading, cell) in enumerate(zip(joined, tidied(units), strict=False)):
        is_numeric = place < len(columns) and _is_mostly_numbers(columns[place])
        unit = _unit(cell) or (cell.strip("[]()") if is_numeric and not _NO_UNIT.fullmatch(key_of(cell)) else "")
        is_said = _stated(heading) == unit or f"_{key_of(heading)}".endswith(f"_{key_of(cell)}")
        if heading and unit and not is_said:
            joined[place] = f"{heading} ({unit})"
    return joined


def require_same_units(headings: Row, units: Row, place: str) -> None:
    for heading, cell in zip(headings, units, strict=False):
        if _stated(heading) and _unit(cell) not in ("", _stated(heading)):
            raise SpikeloomError(f"{place}: {heading.strip()} has the unit {cell.strip()} under it. Correct one.")


def guessed_headings(rows: Sequence[Row], guess: Guess) -> list[str] | None:
    """Headings for rows that have none. Empty columns get none."""
    columns = _columns(rows)
    filled = [place for place, column in enumerate(columns) if any(column)]
    typed = [
        parsed(column, points[0]) if (points := _points(column)) else np.array(column)
        for column in map(columns.__getitem__, filled)
    ]
    # Text above numbers is a heading, though none that was asked for.
    if not filled or any(_points(column[1:]) and not _points(column) for column in columns):
        return None
    if (names := guess(typed)) is None:
        return None
    by_place = dict(zip(filled, names, strict=True))
    return [by_place.get(place, "") for place in range(filled[-1] + 1)]


def _columns(rows: Sequence[Row]) -> list[list[str]]:
    return [tidied(column) for column in zip_longest(*rows, fillvalue="")]


def _points(cells: Sequence[str]) -> str:
    """The decimal marks with which these cells are numbers. Some must have a digit."""
    has_digit = any(map(str.isdigit, "".join(cells)))
    return "".join(point for point in ".," if has_digit and first_non_number(cells, point) is None)


def _is_mostly_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(_points([cell])) for cell in cells) > sum(map(bool, cells))


def _unit(text: str) -> str:
    key = key_of(text)
    return next((unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, key)), "")


def _stated(heading: str) -> str:
    stem, _, last = key_of(heading).rpartition("_")
    return _unit(last) if stem else ""
