"""A file of fixed-size records behind a header."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neuralynx._header import HEADER_BYTES, Header, Unusable

_BLOCK_BYTES = 2**21
_LARGEST_ZIPPED_BYTES = 20 * 2**30
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError)


@dataclass(frozen=True)
class Source:
    """A file, or the ``member`` of a zip archive."""

    path: Path
    member: str = ""

    @property
    def name(self) -> str:
        return f"{self.member} in {self.path.name}" if self.member else self.path.name

    @property
    def stem(self) -> str:
        return PurePosixPath(self.member).stem if self.member else self.path.stem

    @property
    def kind(self) -> str:
        return PurePosixPath(self.member or self.path.name).suffix[1:].lower()

    @property
    def base(self) -> str:
        """The stem without the number that a restart adds: CSC1 for CSC1_0001."""
        return re.sub(r"(?<=.)_\d{4}$", "", self.stem)

    def header(self) -> Header:
        with self.opened() as file:
            return Header.parse(file.read(HEADER_BYTES))

    def size(self) -> int:
        if not self.member:
            return self.path.stat().st_size
        with zipfile.ZipFile(self.path) as archive:
            return archive.getinfo(self.member).file_size

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        if not self.member:
            with self.path.open("rb") as file:
                yield file
            return
        try:
            if self.size() > _LARGEST_ZIPPED_BYTES:
                raise Unusable("it is said to expand to over 20 GB; unzip it first")
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
                yield member
        except ZIP_FAULTS as error:
            raise Unusable(f"the archive is damaged or locked ({error})") from error


class Records:
    """``cut_short`` says that the file ends within a record."""

    def __init__(self, source: Source, header: Header, dtype: np.dtype[Any], context: spikeloom.ReadContext) -> None:
        self.source, self.header, self.dtype = source, header, dtype
        self.count, spare = divmod(source.size() - HEADER_BYTES, dtype.itemsize)
        self.cut_short = bool(spare)
        if header.damaged:
            context.warn(f"The header of {source.name} is damaged. Check its scale and polarity.")
        if spare:
            context.warn(
                f"{source.name} ends in an incomplete record of {spare} bytes, as after a crash or an unfinished copy. "
                f"That record is left out, and the {self.count} before it are read."
            )
        elif not self.count:
            context.warn(f"{source.name} holds a header but no records.")

    def blocks(self) -> Iterator[NDArray[Any]]:
        """All records in order. Copy out of a block what is to be kept."""
        step = max(1, _BLOCK_BYTES // self.dtype.itemsize)
        with self.source.opened() as file:
            file.read(HEADER_BYTES)
            for start in range(0, self.count, step):
                size = min(step, self.count - start) * self.dtype.itemsize
                if len(data := file.read(size)) < size:
                    raise Unusable("it is shorter than it was said to be")
                yield np.frombuffer(data, self.dtype)

    def fields(self, *names: str) -> list[NDArray[Any]]:
        parts: list[list[NDArray[Any]]] = [[np.zeros(0, self.dtype[name])] for name in names]
        for block in self.blocks():
            for name, part in zip(names, parts, strict=True):
                part.append(block[name].copy())
        return [np.concatenate(part) for part in parts]

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """A plain read with a handle of its own: threads cannot disturb each other, and no file stays open."""
        path, data = self.source.path, np.empty((stop - start) * self.dtype.itemsize, np.uint8)
        try:
            with path.open("rb") as file:
                file.seek(HEADER_BYTES + start * self.dtype.itemsize)
                complete = file.readinto(data.data) == len(data)
        except OSError as error:
            raise spikeloom.SpikeloomError(f"Cannot read {path}: {error.strerror}. Check its disk.") from error
        if not complete:
            raise spikeloom.SpikeloomError(f"{path} shrank while it was read. Convert it once the recording has ended.")
        return data.view(self.dtype)


def natural(text: str) -> list[tuple[int, str]]:
    """A sort key that puts CSC2 before CSC10."""
    return [(int(digits or -1), rest) for digits, rest in re.findall(r"([0-9]{1,18})|([^0-9]+)", text.lower())]
