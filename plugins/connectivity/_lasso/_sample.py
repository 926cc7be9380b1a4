"""Every row with a spike, and a weighted sample of the others: enough to select terms with."""

import numpy as np
from scipy import sparse

from spikeloom.plugins.connectivity._lasso._arrays import Integers
from spikeloom.plugins.connectivity._lasso._design import Design
from spikeloom.plugins.connectivity._lasso._rows import Chunk, moments_of, summed
from spikeloom.plugins.connectivity._lasso._stored import StoredRows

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
        self._blocks, self._moments = [], []
        for block in range(design.timeline.n_blocks):
            pieces = []
            for stretch in design.stretches_of(np.array([block])):
                own = weights[bounds[stretch] : bounds[stretch + 1]]
                x, _, successes = design.chunk(stretch)
                pieces.append(Chunk(x[own > 0], own[own > 0], successes[own > 0]))
            joined = Chunk(*map(np.concatenate, zip(*pieces, strict=True)))
            self._moments.append(moments_of(joined))
            self._blocks.append(joined._replace(x=sparse.csr_array(joined.x)))

    def rows(self, blocks: Integers) -> StoredRows:
        moments = summed([self._moments[block] for block in blocks])
        return StoredRows([self._blocks[block] for block in blocks], moments=moments)
