"""Every row with a spike, and a weighted sample of the others: enough to select terms with."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spikeloom.plugins.connectivity._lasso._design import Design
from spikeloom.plugins.connectivity._lasso._rows import Chunk, Moments, moments_of, summed
from spikeloom.plugins.connectivity._lasso._stored import StoredRows
from spikeloom.toolbox import Floats, Integers

_PER_SPIKE = 3
FEWEST_SILENT, MOST_SILENT = 8_000, 30_000


class Sample:
    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        n_rows = len(design.seen)
        stride = max(1, round(n_rows / np.clip(_PER_SPIKE * design.fired.sum(), FEWEST_SILENT, MOST_SILENT)))
        weights = np.zeros(n_rows + stride)
        # One from each run of rows: neighbours are much alike, so this is more even than drawing freely.
        firsts = np.arange(0, n_rows, stride)
        weights[firsts + rng.integers(stride, size=len(firsts))] = stride
        weights = np.where(design.fired, 1, weights[:n_rows] * design.seen)

        bounds = design.timeline.row_bounds
        self._blocks: list[_Block] = []
        for stretches in design.stretches_by_block:
            pieces = []
            for stretch in stretches:
                own = weights[bounds[stretch] : bounds[stretch + 1]]
                x, _, successes = design.chunk(stretch)
                pieces.append(Chunk(x[own > 0], own[own > 0], successes[own > 0]))
            dense = Chunk(*map(np.concatenate, zip(*pieces, strict=True)))
            products = dense.x.T * dense.weights @ dense.x
            self._blocks.append(_Block(dense._replace(x=sparse.csr_array(dense.x)), moments_of(dense), products))

    def rows(self, blocks: Integers) -> StoredRows:
        return _SampledRows([self._blocks[block] for block in blocks])


class _Block(NamedTuple):
    chunk: Chunk
    moments: Moments
    products: Floats


class _SampledRows(StoredRows):
    """Every path starts from a constant rate, where the Hessian is a multiple of the blocks' cross-products."""

    def __init__(self, blocks: list[_Block]) -> None:
        super().__init__([block.chunk for block in blocks], moments=summed([block.moments for block in blocks]))
        self._blocks = blocks

    def curvature(self, coefficients: Floats, columns: Integers) -> Floats:
        if coefficients[1:].any():
            return super().curvature(coefficients, columns)
        products = reduce(np.add, (block.products for block in self._blocks))
        return np.asarray(products[np.ix_(columns, columns)] / (2 + 2 * np.cosh(coefficients[0])))
