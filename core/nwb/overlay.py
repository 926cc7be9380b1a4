"""A file object that reads from a file but keeps every write in memory."""

import io
import os
from typing import Any

from spikeloom.nwb.guard import Guard

PAGE_BYTES = 4096


class Overlay(io.RawIOBase):
    """HDF5 edits a file through this. Afterwards ``changes`` holds all that it would have written."""

    def __init__(self, file: io.FileIO, guard: Guard) -> None:
        self._file = file
        self._guard = guard
        self._pages: dict[int, bytearray] = {}
        self._position = 0
        self.old_length = self.length = os.fstat(file.fileno()).st_size

    def changes(self) -> dict[int, bytes]:
        """The new content of each page that changed or was added, by offset. The file never shrinks."""
        changed = {}
        for number, page in sorted(self._pages.items()):
            offset = number * PAGE_BYTES
            content = bytes(page[: max(0, self.new_length - offset)])
            if content != read_at(self._file, offset, PAGE_BYTES):
                changed[offset] = content
        return changed

    @property
    def new_length(self) -> int:
        return max(self.length, self.old_length)

    def readable(self) -> bool:
        return True

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.length}[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self.length = self._position if size is None else size
        return self.length

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        with self._guard.holding():
            for number, inside, outside in self._advance(len(target)):
                target[outside] = self._page(number)[inside]
        return len(target)

    def write(self, buffer: Any) -> int:
        source = memoryview(buffer).cast("B")
        with self._guard.holding():
            for number, inside, outside in self._advance(len(source)):
                self._pages.setdefault(number, self._page(number))[inside] = source[outside]
        self.length = max(self.length, self._position)
        return len(source)

    def _page(self, number: int) -> bytearray:
        if number in self._pages:
            return self._pages[number]
        return bytearray(read_at(self._file, number * PAGE_BYTES, PAGE_BYTES).ljust(PAGE_BYTES, b"\0"))

    def _advance(self, size: int) -> list[tuple[int, slice, slice]]:
        """Moves on by ``size`` bytes. For each page passed: its number, its part, and that of the buffer."""
        start, stop = self._position, self._position + size
        self._position = stop
        pieces = []
        for number in range(start // PAGE_BYTES, -(-stop // PAGE_BYTES)):
            base = number * PAGE_BYTES
            first, last = max(start, base), min(stop, base + PAGE_BYTES)
            pieces.append((number, slice(first - base, last - base), slice(first - start, last - start)))
        return pieces


def read_at(file: io.FileIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    data = b""
    while len(data) < size and (more := file.read(size - len(data))):
        data += more
    return data
