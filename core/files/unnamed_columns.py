"""What the columns of a table without headings are, where its first rows allow only one reading."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = list[NDArray[Any]]


def interval_headings(columns: Columns) -> list[str] | None:
    """Start and stop are the only neighbours that rise in every row. The name is the first text, or what is left."""
    starts = [
        place
        for place in range(len(columns) - 1)
        if _is_numeric(columns[place]) and _is_numeric(columns[place + 1])
        if (columns[place] < columns[place + 1]).all()
    ]
    if len(starts) != 1:
        return None
    known = {starts[0]: "start_s", starts[0] + 1: "stop_s"}
    others = [place for place in range(len(columns)) if place not in known]
    names = others if len(others) == 1 else [place for place in others if not _is_numeric(columns[place])]
    known |= dict.fromkeys(names[:1], "name")
    return [known.get(place, f"column_{place + 1}") for place in range(len(columns))]


def event_headings(columns: Columns) -> list[str] | None:
    """One column of numbers, and at most one of text."""
    headings = ["time_s" if _is_numeric(column) else "name" for column in columns]
    return headings if sorted(headings) in (["time_s"], ["name", "time_s"]) else None


def position_headings(columns: Columns) -> list[str] | None:
    """Evenly rising times, then x and y of one or two LEDs."""
    if len(columns) not in (3, 5) or not all(map(_is_numeric, columns)) or len(steps := np.diff(columns[0])) < 2:
        return None
    is_even = np.median(steps) > 0 and np.median(np.abs(steps - np.median(steps))) < 0.05 * np.median(steps)
    return ["time_s", "x_px", "y_px", "x2_px", "y2_px"][: len(columns)] if is_even and (steps >= 0).all() else None


def _is_numeric(column: NDArray[Any]) -> bool:
    return column.dtype.kind == "f"
