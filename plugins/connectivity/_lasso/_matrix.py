"""A user's matrix as sparse chunks, with equal rows merged."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from spikeloom import UsageError
from spikeloom.plugins.connectivity._lasso._rows import Chunk
from spikeloom.plugins.connectivity._lasso._stored import StoredRows
from spikeloom.toolbox import Floats, Integers

_CHUNK_VALUES = 60_000  # stored values; unpacked, they still fit into a processor's cache
_LEAST_PROBABILITY = 1e-5  # glmnet's, in the held-out deviance


class Matrix:
    """Its columns are scaled to at most about 1, and those without a zero are shifted, so that no sum loses digits."""

    def __init__(self, x: Any, y: Floats) -> None:
        self._x, self._y = x, y
        n_rows, n_columns = x.shape
        n_values = x.size / 2 if isinstance(x, np.ndarray) else x.nnz
        self._chunk_rows = int(max(64, max(_CHUNK_VALUES, 4 * n_columns) * n_rows / (n_values + n_rows)))
        self._keys = np.empty(n_rows, np.uint64)
        largest, filled = np.zeros(n_columns), np.zeros(n_columns)
        for rows in self._in_chunks(np.arange(n_rows), 8):
            chunk = self._read(rows)
            _require_finite(chunk, rows)
            self._keys[rows] = _hashes(chunk)
            np.maximum.at(largest, chunk.indices, np.abs(chunk.data))
            filled += np.bincount(chunk.indices, minlength=n_columns)
        self._shifts = np.where(filled == n_rows, self._read(np.arange(1)).toarray()[0], 0)
        self._scales = np.exp2(np.ceil(np.log2(np.where(largest > 0, largest, 1))).clip(-1000, 1000))

    def rows(self, chosen: Integers) -> StoredRows:
        _, first, kinds = np.unique(self._keys[chosen], return_index=True, return_inverse=True)
        weights, successes = (np.bincount(kinds, each).astype(np.float64) for each in (None, self._y[chosen]))
        chunks = []
        for distinct in self._in_chunks(np.argsort(first)):
            x = self._read(chosen[first[distinct]])
            x.data = x.data / self._scales[x.indices] - (self._shifts / self._scales)[x.indices]
            x = sparse.hstack([sparse.csr_array(np.ones((len(distinct), 1))), x], format="csr")
            chunks.append(Chunk(x, weights[distinct], successes[distinct]))
        return StoredRows(chunks, _LEAST_PROBABILITY)

    def on_own_scale(self, coefficients: Floats) -> Floats:
        slopes = coefficients[:, 1:] / self._scales
        return np.column_stack([coefficients[:, 0] - slopes @ self._shifts, slopes])

    def _read(self, rows: Integers) -> Any:
        chunk = sparse.csr_array(self._x[rows].astype(np.float64))
        chunk.sum_duplicates()
        chunk.eliminate_zeros()
        return chunk

    def _in_chunks(self, rows: Integers, times: int = 1) -> Iterator[Integers]:
        size = times * self._chunk_rows
        return (rows[first : first + size] for first in range(0, len(rows), size))


def _require_finite(chunk: Any, rows: Integers) -> None:
    if len(wrong := np.flatnonzero(~np.isfinite(chunk.data))):
        row = rows[np.searchsorted(chunk.indptr, wrong[0], side="right") - 1]
        raise UsageError(
            f"X is {chunk.data[wrong[0]]} in row {row}, column {chunk.indices[wrong[0]]} (counting from 0). "
            "Drop the rows that lack a finite value, or fill them in."
        )


def _hashes(chunk: Any) -> NDArray[np.uint64]:
    """64 bits per row. Among ten million rows, two that differ share them once in 400,000 matrices."""
    columns = _mixed(np.arange(1, chunk.shape[1] + 1, dtype=np.uint64))
    values = _mixed(_mixed(chunk.data.view(np.uint64)) + columns[chunk.indices])
    return np.asarray(np.diff(np.concatenate([np.zeros(1, np.uint64), values.cumsum()])[chunk.indptr]))


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
