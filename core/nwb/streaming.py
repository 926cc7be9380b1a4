"""Fills the large datasets of a new file a block at a time, so that memory does not grow with the recording.

HDF5 compresses on one thread, and slowly. So pynwb only lays the datasets out, and their chunks are compressed here, in
parallel and with libdeflate, into the very format that HDF5's own shuffle and gzip filters give.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import deflate
import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from numpy.typing import NDArray

from spikeloom.model.arrays import LazyArray
from spikeloom.nwb.containers import COMPRESSION, chunk_rows

_CHUNKS_PER_BLOCK = 16
_MOST_THREADS = 8  # more would outrun any disk


class Streams:
    def __init__(self) -> None:
        self._waiting: list[tuple[LazyArray, H5DataIO, bool]] = []

    def placeholder(self, array: LazyArray, *, counted: bool = True) -> H5DataIO:
        """What to give pynwb in place of the array. A ``counted`` one moves the progress bar."""
        dtype = array.dtype.newbyteorder("=")
        chunks = (chunk_rows(array.shape, dtype), *array.shape[1:])
        self._waiting.append((array, H5DataIO(shape=array.shape, dtype=dtype, chunks=chunks, **COMPRESSION), counted))
        return self._waiting[-1][1]

    def fill(self, threads: int, on_block: Callable[[int], None]) -> None:
        """For after pynwb has written the file. ``on_block`` is told the size in bytes of each block."""
        with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
            for array, placeholder, counted in self._waiting:
                dataset = placeholder.dataset
                rows, corner = dataset.chunks[0], (0,) * (dataset.ndim - 1)
                pending: deque[tuple[int, Future[bytes]]] = deque()
                for start in range(0, len(array), rows * _CHUNKS_PER_BLOCK):
                    block = array[start : start + rows * _CHUNKS_PER_BLOCK].astype(dataset.dtype, copy=False)
                    if block.shape != (min(rows * _CHUNKS_PER_BLOCK, len(array) - start), *array.shape[1:]):
                        raise ValueError(f"the rows from {start} of an array of {array.shape} came as {block.shape}")
                    on_block(block.nbytes * counted)
                    for first in range(0, len(block), rows):
                        pending.append((start + first, pool.submit(_compressed, block[first : first + rows], rows)))
                    # One block stays in the works while the next is read.
                    is_last = start + len(block) == len(array)
                    while len(pending) > (0 if is_last else _CHUNKS_PER_BLOCK):
                        first, chunk = pending.popleft()
                        dataset.id.write_direct_chunk((first, *corner), chunk.result())


def _compressed(values: NDArray[Any], rows: int) -> bytes:
    if len(values) < rows:  # HDF5 stores the last chunk whole
        values = np.concatenate([values, np.zeros((rows - len(values), *values.shape[1:]), values.dtype)])
    shuffled = np.ascontiguousarray(values).view(np.uint8).reshape(-1, values.itemsize).T
    return bytes(deflate.zlib_compress(np.ascontiguousarray(shuffled).data.cast("B"), COMPRESSION["compression_opts"]))
