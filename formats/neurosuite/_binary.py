"""Files of samples without a header: .dat, .eeg, .lfp and .spk."""

from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom


def rows_of(path: Path, shape: tuple[int, ...], dtype: str) -> spikeloom.LazyArray:
    """Plain reads, each with a handle of its own: a memory map would keep every page that it has touched."""
    row_bytes = prod(shape[1:]) * np.dtype(dtype).itemsize

    def read(start: int, stop: int) -> NDArray[Any]:
        data = bytes_at(path, start * row_bytes, (stop - start) * row_bytes)
        return data.view(dtype).reshape(stop - start, *shape[1:])

    return spikeloom.LazyArray(shape, dtype, read)


def bytes_at(path: Path, offset: int, size: int) -> NDArray[np.uint8]:
    data = np.empty(size, np.uint8)
    try:
        with path.open("rb") as file:
            file.seek(offset)
            if file.readinto(data.data) == size:
                return data
    except OSError as error:
        raise spikeloom.SpikeloomError(f"Cannot read {path}: {error.strerror}. Check the file and its disk.") from error
    raise spikeloom.SpikeloomError(f"{path} shrank while it was read. Convert it once it is at rest.")
