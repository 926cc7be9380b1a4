"""Rows that are stored, as sparse chunks."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from spikeloom.plugins.connectivity._lasso._lanes import aligned_zeros, lanes_for
from spikeloom.plugins.connectivity._lasso._matrix_kernels import add_losses, pass_over_matrix
from spikeloom.plugins.connectivity._lasso._rows import Chunk, Moments, Rows, moments_of, summed
from spikeloom.toolbox import Floats

# From this share of non-zeros on, a Hessian is quicker if each chunk is unpacked for BLAS.
_WORTH_UNPACKING = 0.04


class StoredRows(Rows):
    """In ``deviances``, no probability comes nearer to 0 or 1 than ``least_probability``."""

    def __init__(self, chunks: Sequence[Chunk], least_probability: float = 0.0, moments: Moments | None = None) -> None:
        self._chunks, self._moments = chunks, moments
        self._limit = np.log(1 / least_probability - 1) if least_probability else 1e300
        self._arrays = [
            (np.asarray(x.indptr, np.int32), np.asarray(x.indices, np.int32), x.data, weights)
            for x, weights, _ in chunks
        ]

    def chunks(self) -> Iterator[Chunk]:
        for chunk in self._chunks:
            unpack = chunk.x.nnz > _WORTH_UNPACKING * chunk.x.shape[0] * chunk.x.shape[1]
            yield chunk._replace(x=chunk.x.toarray()) if unpack else chunk

    @cached_property
    def moments(self) -> Moments:
        return self._moments or summed([moments_of(chunk) for chunk in self.chunks()])

    def evaluate(self, coefficients: Floats) -> tuple[Floats, Floats]:
        n_fits, n_columns = coefficients.shape
        width = len(lanes := lanes_for(n_fits))
        n_batches = -(-n_fits // width)
        padded, totals = np.zeros((n_batches * width, n_columns)), np.zeros((n_batches, width))
        padded[:n_fits] = coefficients
        by_column, sums = aligned_zeros(2 * padded.size).reshape(2, n_batches, -1)
        by_column[:] = padded.reshape(n_batches, width, -1).transpose(0, 2, 1).reshape(n_batches, -1)
        batches = list(zip(by_column, totals, sums, strict=True))
        for arrays in self._arrays:
            for batch in batches:
                pass_over_matrix(*arrays, lanes, *batch)
        gradient = sums.reshape(n_batches, -1, width).transpose(0, 2, 1).reshape(padded.shape)[:n_fits]
        return totals.ravel()[:n_fits] - coefficients @ self.moments.xy, gradient - self.moments.xy

    def deviances(self, coefficients: Floats) -> Floats:
        totals, by_column = np.zeros(len(coefficients)), np.ascontiguousarray(coefficients.T)
        for x, weights, successes in self.chunks():
            add_losses(x @ by_column, weights, successes, self._limit, totals)
        return 2 * totals
