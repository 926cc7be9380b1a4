"""Text files of numbers, parsed a block at a time."""

import io
import re
from collections.abc import Iterator
from math import isfinite
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import spikeloom

_BLOCK_BYTES = 2**21
_LARGEST_WIDE_BYTES = 2**27


class Unusable(Exception):
    """One file cannot be read. The text says why, and follows the file's name."""


class Block(NamedTuple):
    """Whole lines of a file, and where they lie in it."""

    text: str
    offset: int
    size: int
    first_line: int


def blocks(path: Path) -> Iterator[Block]:
    with path.open("rb") as file:
        wide = b"\0" in file.read(4)  # UTF-16, which cannot be cut at any line feed
        if wide and path.stat().st_size > _LARGEST_WIDE_BYTES:
            raise Unusable("is not plain text, and too large to decode (over 128 MB)")
        offset, line = file.seek(0), 1
        while data := file.read(_LARGEST_WIDE_BYTES if wide else _BLOCK_BYTES):
            if not wide and len(data) == _BLOCK_BYTES:
                if not (size := data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1):
                    raise Unusable(f"has no line break for 2 MB from line {line} on")
                data = data[:size]
            text = spikeloom.decode_text(data)
            yield Block(text, offset, len(data), line)
            offset, line = file.seek(offset + len(data)), line + text.count("\n")


def parse(text: str, first_line: int, width: int | None = None, *, finite: bool = True) -> NDArray[np.float64]:
    """A row for each line that is not blank. Without ``width``, the first such line sets it."""
    text = _plain(text)
    if not text.strip():
        return np.zeros((0, width or 0))
    try:
        rows = np.loadtxt(io.StringIO(text), np.float64, comments=None, ndmin=2)
        if rows.shape[1] == (width or rows.shape[1]) and (not finite or np.isfinite(rows).all()):
            return rows
    except ValueError:
        pass
    for number, line in enumerate(text.split("\n"), first_line):
        words = line.split()
        width = width or len(words)
        if words and not (len(words) == width and all(_is_number(word, finite) for word in words)):
            expected = "a number" if width == 1 else f"{width} numbers"
            raise Unusable(f"has {line.strip()[:40]!r} in line {number}, where {expected} should be")
    raise Unusable(f"holds more than numbers from line {first_line} on")


def whole_numbers(path: Path) -> NDArray[np.int64]:
    """One number per line, none negative."""
    parts = [np.zeros(0, np.int64)]
    for text, _, _, first_line in blocks(path):
        if text[:1].isdecimal() and not text.encode().translate(None, b"0123456789\n"):
            plain = np.fromstring(text, np.int64, sep="\n")  # far quicker than loadtxt, but it checks nothing
            if plain.max() < 2**53:
                parts.append(plain)
                continue
        values = parse(text, first_line, 1)[:, 0]
        if (wrong := (values < 0) | (values >= 2**53) | (values != np.floor(values))).any():
            raise Unusable(f"has {values[wrong][0]:g} where a whole number from 0 up should be")
        # MATLAB's dlmwrite keeps five digits, which moves spikes by whole milliseconds.
        if "e" in text[-200:].lower() and (values > 1e6).sum() > 20 and not (values[values > 1e6] % 10).any():
            raise Unusable("holds numbers that were rounded when they were saved in exponent notation")
        parts.append(values.astype(np.int64))
    return np.concatenate(parts)


def without_title(text: str) -> str:
    """Blanks up to ten first lines that are words and hold no number, such as headings."""
    lines = text.split("\n", 10)
    for place, line in enumerate(lines[:-1]):
        words = _plain(line).split()
        if not " ".join(words).isprintable() or any(_is_number(word, finite=False) for word in words):
            break
        lines[place] = "" if words else line
    return "\n".join(lines)


def _plain(text: str) -> str:
    """Undoes what a spreadsheet does: quotes, commas or semicolons between numbers, and decimal commas."""
    if "," in text:
        decimal = "." not in text and re.search(r"\d,\d+[\t ;]+-?\d|\d[\t ;]+-?\d+,\d", text)
        text = text.replace(",", "." if decimal else " ")
    return text.replace(";", " ").replace('"', " ")


def _is_number(word: str, finite: bool) -> bool:
    try:
        return (isfinite(float(word)) or not finite) and word.isascii() and "_" not in word
    except ValueError:
        return False
