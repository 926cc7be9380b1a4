"""TINT's text export of the path: time, x, y, direction and speed."""

import re
from pathlib import Path

import numpy as np

import spikeloom
from spikeloom.formats.axona._header import Header, Unusable
from spikeloom.formats.axona._pos import MISSING, Pos

_LARGEST_BYTES = 2**27
_LONGEST_STEP_S = 0.5


def looks_like_export(path: Path) -> bool:
    with path.open("rb") as file:
        start = spikeloom.decode_text(file.read(4096))
    return _headings(start) is not None


def read_txt(path: Path, settings: Header, context: spikeloom.ReadContext) -> Pos:
    if path.stat().st_size > _LARGEST_BYTES:
        raise Unusable("it is larger than 128 MB, which no export of TINT is")
    text = spikeloom.decode_text(path.read_bytes())
    if not (headings := _headings(text[:4096])):
        raise Unusable("it has no line that begins with 'time' and is followed by five columns of numbers")
    lines = [line for line in text[headings.end() :].split("\n") if line.strip(" \t,;\0")]
    separator = _separator(headings[0], lines[0])
    rows = np.array([_row(line, separator) for line in lines])
    rows = rows[np.isfinite(rows[:, 0]) & (np.abs(rows[:, 0]) < 1e9)]
    steps_s = np.abs(np.diff(rows[:, 0]))
    step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    if not 1e-4 < step_s <= _LONGEST_STEP_S:
        raise Unusable(f"its times step by {step_s:g}, so they are not the seconds of a tracker's frames")
    # A time far from both of its neighbours is garbled, and must not stretch the trial.
    near = steps_s <= 2 * _LONGEST_STEP_S
    rows = rows[np.r_[near, False] | np.r_[False, near]]
    if len(rows) < len(lines):
        context.warn(f"{path.name}: {len(lines) - len(rows)} of {len(lines)} rows are garbled, and are left out.")

    times_s, points, direction_deg = rows[:, 0], rows[:, 1:3], rows[:, 3]
    lost = (points == MISSING).all(axis=1) | ~(np.abs(points) < 1e5).all(axis=1)
    points[lost], direction_deg[lost | ~(np.abs(direction_deg) <= 360)] = np.nan, np.nan
    measured = settings.whole("tracked_spots") != 1 and len(np.unique(direction_deg[np.isfinite(direction_deg)])) > 1
    context.note(
        f"Tracking is from {path.name}, which TINT has already processed. "
        + ("Its direction is taken as the head's." if measured else "It holds no measured direction of the head.")
    )
    tracking = spikeloom.RawTracking(
        times_s,
        points,
        scale_warning=f"{path.name} states no unit or axes, so it is read as NeuroChaT does: in cm, with y up.",
        heading_deg=direction_deg if measured else None,
    )
    return Pos(Header(), tracking, float(times_s.max()) + step_s)


def _headings(start: str) -> re.Match[str] | None:
    """The line of headings, known by the rows of numbers after it."""
    for line in re.finditer(r'^[ \t"]*time.*\n', start, re.I | re.M):
        following = [row for row in start[line.end() :].split("\n") if row.strip(" \t,;")][:5]
        if any(np.isfinite(_row(row, _separator(line[0], following[0]))[0]) for row in following):
            return line
    return None


def _separator(headings: str, row: str) -> str | None:
    """None stands for any white space. A comma in the rows alone is a decimal one."""
    return next((mark for mark in ";\t," if min(headings.count(mark), row.count(mark)) >= 4), None)


def _row(line: str, separator: str | None) -> list[float]:
    """Time, x, y and direction: NaN for an empty cell, and all NaN for a row that is cut short or holds no numbers."""
    words = line.split()
    # Tabs can come in runs that line the columns up, or stand around an empty cell.
    cells = words if separator is None or (separator == "\t" and len(words) >= 5) else line.split(separator)
    try:
        if len(cells) >= 5:
            return [float(cell.strip(' "').replace(",", ".") or "nan") for cell in cells[:4]]
    except ValueError:
        pass
    return [np.nan] * 4
