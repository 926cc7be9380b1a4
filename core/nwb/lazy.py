"""Datasets that stay in their file until rows of them are asked for."""

import threading
from collections import OrderedDict
from math import prod
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.model.arrays import LazyArray
from spikeloom.nwb.datasets import readable
from spikeloom.nwb.handle import Handle

_KEPT_BYTES = 64 * 2**20
_LARGEST_KEPT_READ_BYTES = _KEPT_BYTES // 4


class _RecentBlocks:
    """The rows that were last decompressed, of all files together.

    HDF5 decompresses a whole chunk for any row of it, and forgets the chunk when the file is closed.
    """

    def __init__(self) -> None:
        self._blocks: OrderedDict[object, NDArray[Any]] = OrderedDict()
        self._n_bytes = 0
        self._lock = threading.Lock()

    def get(self, key: object) -> NDArray[Any] | None:
        with self._lock:
            if key in self._blocks:
                self._blocks.move_to_end(key)
            return self._blocks.get(key)

    def put(self, key: object, block: NDArray[Any]) -> NDArray[Any]:
        with self._lock:
            if self._blocks.setdefault(key, block) is block:
                self._n_bytes += block.nbytes
            while self._n_bytes > _KEPT_BYTES:
                self._n_bytes -= self._blocks.popitem(last=False)[1].nbytes
        return block


_recent = _RecentBlocks()


def lazy_dataset(handle: Handle, file: h5py.File, path: str) -> LazyArray:
    shape, dtype, identity = readable(file[path]).shape, file[path].dtype, object()
    rows = file[path].chunks[0] if file[path].chunks else 0
    block_bytes = rows * prod(shape[1:]) * dtype.itemsize

    def read(start: int, stop: int) -> NDArray[Any]:
        firsts = range(start - start % rows, stop, rows) if rows else range(0)
        if not 0 < len(firsts) * block_bytes <= _LARGEST_KEPT_READ_BYTES:
            with handle.read() as file:
                return np.asarray(file[path][start:stop])
        blocks = {first: block for first in firsts if (block := _recent.get((identity, first))) is not None}
        if missing := [first for first in firsts if first not in blocks]:
            with handle.read() as file:
                dataset = file[path]
                blocks |= {first: _recent.put((identity, first), dataset[first : first + rows]) for first in missing}
        else:
            handle.require_same()
        return np.concatenate([blocks[first][max(start - first, 0) : stop - first] for first in firsts], dtype=dtype)

    return LazyArray(shape, dtype, read)
