"""The binary files: a text header, ``data_start``, fixed-size records, and ``data_end``."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.axona._header import Header, Unusable

_LONGEST_HEADER_BYTES = 2**16
_FOOTERS = (b"\r\ndata_end\r\n", b"\ndata_end\n", b"\r\ndata_end", b"\ndata_end", b"data_end")


@dataclass(frozen=True)
class Records:
    """``declared`` is the header's count, and ``complete`` says that the file ends as it should."""

    rows: spikeloom.LazyArray
    declared: int | None
    complete: bool

    @property
    def cut_short(self) -> bool:
        return self.declared is not None and len(self.rows) < self.declared and not self.complete

    @property
    def when_whole(self) -> int:
        """How many there were before any were lost from the end."""
        return (self.declared or 0) if self.cut_short else len(self.rows)


class Container:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._size = path.stat().st_size
        start = _bytes(self.path, 0, _LONGEST_HEADER_BYTES)
        if not (marker := re.search(rb"^data_start", start, re.M)):
            raise Unusable("it has no data_start line" if start else "it is empty")
        self.header = Header.parse(start[: marker.start()])
        self._offset = marker.end()

    def records(
        self, dtype: np.dtype[Any], count_key: str, what: str, context: spikeloom.ReadContext, uncounted: int = 0
    ) -> Records:
        """The records that are really there, whatever the header says. It may leave out ``uncounted`` by habit."""
        declared = self.header.whole(count_key)
        end, complete = self._end_of_body(declared, dtype.itemsize)
        count, spare = divmod(end - self._offset, dtype.itemsize)
        faults = []
        if declared is not None and count - declared not in (0, uncounted):
            lost = f", so {declared - count} are lost" if declared > count else ""
            faults.append(f"holds {count} {what} where its header says {declared}{lost}")
        if spare:
            faults.append(f"ends in an incomplete record of {spare} bytes, which is left out")
        if not complete:
            faults.append("lacks its end marker, as after a crash or an unfinished copy")
        if faults:
            context.warn(f"{self.path.name} {'; it '.join(faults)}.")
        return Records(lazy_records(self.path, self._offset, count, dtype), declared, complete)

    def _end_of_body(self, declared: int | None, record_bytes: int) -> tuple[int, bool]:
        if declared is not None and self._offset <= (expected := self._offset + declared * record_bytes) <= self._size:
            rest = _bytes(self.path, expected, len(_FOOTERS[0]))
            if rest.startswith(_FOOTERS):
                return expected, True
            if _FOOTERS[0].startswith(rest):
                return expected, False
        start = max(self._offset, self._size - len(_FOOTERS[0]))
        tail = _bytes(self.path, start, len(_FOOTERS[0]))
        for footer in _FOOTERS:
            if tail.endswith(footer):
                return self._size - len(footer), True
        return self._size, False


def lazy_records(path: Path, offset: int, count: int, dtype: np.dtype[Any]) -> spikeloom.LazyArray:
    """Each read opens the file anew, so threads share nothing, and no page stays in memory as a mapped one would."""

    def read(start: int, stop: int) -> NDArray[Any]:
        size = (stop - start) * dtype.itemsize
        data = _bytes(path, offset + start * dtype.itemsize, size)
        if len(data) < size:
            raise spikeloom.SpikeloomError(f"{path} shrank while it was read. Convert it once it is at rest.")
        return np.frombuffer(data, dtype)

    return spikeloom.LazyArray((count, *dtype.shape), dtype.base, read)


def _bytes(path: Path, offset: int, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(size)
    except OSError as error:
        raise spikeloom.SpikeloomError(
            f"Cannot read {path}: {error.strerror}. Check the file and its permissions."
        ) from error
