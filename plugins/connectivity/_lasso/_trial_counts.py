"""The regression on trial time alone. Its rows repeat from trial to trial, so they are only counted."""

import numpy as np
from scipy import sparse
from scipy.special import expit

from spikeloom.plugins.connectivity._lasso._rows import Chunk, summed
from spikeloom.plugins.connectivity._lasso._stored import StoredRows
from spikeloom.plugins.connectivity._lasso._timeline import Timeline, repeat_with_offsets
from spikeloom.plugins.connectivity._lasso._trials import legendre
from spikeloom.toolbox import Flags, Floats, Integers

# The polynomials hardly change within so small a share of a trial.
N_STEPS = 250


class TrialCounts:
    """``bins`` and ``spikes`` are (block, step of trial time). A last step has all time past ``length_s``."""

    def __init__(self, timeline: Timeline, fired: Flags, seen: Flags, length_s: float, degree: int) -> None:
        stretch, offsets = repeat_with_offsets(timeline.lengths)
        shares = np.minimum((timeline.first_bins[stretch] + offsets + 0.5) * timeline.bins.bin_s / length_s, 1)
        cells = timeline.blocks[stretch] * (N_STEPS + 1) + (shares * N_STEPS).astype(np.int64)
        shape = (timeline.n_blocks, N_STEPS + 1)
        self.bins, self.spikes = (np.bincount(cells, flags, np.prod(shape)).reshape(shape) for flags in (seen, fired))
        x = np.c_[np.ones(N_STEPS + 1), legendre((np.arange(N_STEPS + 1) + 0.5) / N_STEPS, 1, degree)]
        self._dense, self._x = x, sparse.csr_array(x)
        self.peaks: Floats = np.ones(degree + 1)
        self.block_moments: Floats = np.stack([self.bins @ x, self.bins @ x**2, self.spikes @ x], axis=1)

    def rows(self, blocks: Integers | None = None, columns: Integers | None = None) -> StoredRows:
        chosen = slice(None) if blocks is None else blocks
        chunk = Chunk(self._x, self.bins[chosen].sum(axis=0), self.spikes[chosen].sum(axis=0))
        return StoredRows([chunk], moments=summed(self.block_moments[chosen]))

    def scores(self, blocks: Integers, columns: Integers, coefficients: Floats) -> Floats:
        residuals = self.spikes[blocks] - self.bins[blocks] * expit(self._dense @ coefficients)
        return np.asarray(residuals @ self._dense[:, columns])
