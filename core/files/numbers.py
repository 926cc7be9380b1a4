"""Numbers as they are written in different countries."""

import re
from collections.abc import Sequence

import numpy as np

from spikeloom.model.arrays import Floats

_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"})
_SPACES = "' \u2019\u00a0\u202f\u2009"
_PATTERNS = {
    point: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+|\d+)([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?", re.ASCII
    )
    for point, other in (".,", ",.")
}


def plain_numbers(cells: Sequence[str]) -> Floats | None:
    """Parse a column quickly if it is written as Python writes numbers. Otherwise return None."""
    if "_" in "".join(cells):
        return None
    try:
        return np.array([cell or "nan" for cell in cells], dtype=np.float64)
    except ValueError:
        return None


def first_non_number(cells: Sequence[str], point: str) -> int | None:
    """The first cell that is neither empty nor a number with this decimal point."""
    fits = _PATTERNS[point].fullmatch
    return next((row for row, cell in enumerate(map(_tidy, cells)) if cell and not fits(cell)), None)


def parsed(cells: Sequence[str], point: str) -> Floats:
    plain = str.maketrans({**dict.fromkeys(_SPACES + ".,"), point: "."})
    return np.array([_tidy(cell).translate(plain) or "nan" for cell in cells], dtype=np.float64)


def _tidy(cell: str) -> str:
    return "" if cell.lower() in _MISSING else cell.replace("−", "-").lstrip("'")
