"""Feeds a lazy array to HDF5 a block at a time, so that memory does not grow with the recording."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from hdmf.data_utils import AbstractDataChunkIterator, DataChunk

from spikeloom.model.arrays import LazyArray
from spikeloom.nwb.containers import COMPRESSION, chunk_rows

_CHUNKS_PER_BLOCK = 16


def streamed(array: LazyArray, on_block: Callable[[int], None]) -> H5DataIO:
    """``on_block`` is told the size in bytes of each block."""
    return H5DataIO(_Blocks(array, on_block), **COMPRESSION)


class _Blocks(AbstractDataChunkIterator):  # type: ignore[misc]
    def __init__(self, array: LazyArray, on_block: Callable[[int], None]) -> None:
        self._array = array
        self._on_block = on_block
        self._rows = chunk_rows(array.shape, array.dtype)
        self._blocks = array.blocks(self._rows * _CHUNKS_PER_BLOCK)
        self._written = 0

    def __iter__(self) -> Self:
        return self

    def __len__(self) -> int:
        return len(self._array)

    def __next__(self) -> DataChunk:
        block = next(self._blocks)
        self._on_block(block.nbytes)
        start, self._written = self._written, self._written + len(block)
        return DataChunk(data=block, selection=(slice(start, self._written), *(slice(0, n) for n in block.shape[1:])))

    def recommended_chunk_shape(self) -> tuple[int, ...]:
        return (self._rows, *self._array.shape[1:])

    def recommended_data_shape(self) -> tuple[int, ...]:
        return self._array.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._array.dtype.newbyteorder("=")

    @property
    def maxshape(self) -> tuple[int, ...]:
        return self._array.shape
