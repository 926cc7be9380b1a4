"""What a unit's phases are judged against: the time spent at each phase, and its own spikes shifted.

Shifting a whole train against a steady rhythm only turns its mean phase, and leaves it as locked as before. So time is
cut into blocks, and each block is shifted around itself by an amount of its own. A block has a few alignments, of which
the first is the real one and the others are random. A surrogate picks one for each block. If the spikes have no tie to
the rhythm the real alignment is one like the others, so the test is exact, and it costs a few sums per spike.
"""

from math import ceil

import numpy as np

from spikeloom.plugins.lfp._common import Floats
from spikeloom.plugins.lfp._phase import Phase
from spikeloom.toolbox import Integers

_OCCUPANCY_BINS = 36
_FEWEST_ALIGNMENTS, _MOST_ALIGNMENTS = 12, 256
_ALIGNMENTS_IN_ALL = 1024
_GOLDEN = (5**0.5 - 1) / 2


class Occupancy:
    """The phases of some samples. Each is taken a different part of a step late, or a rhythm in step with the clock
    would seem to visit only a few phases."""

    def __init__(self, phase: Phase, samples: Integers, corrected: bool) -> None:
        self.samples = samples
        self.step_s = 1 / phase.trace.rate_hz
        lateness = samples * _GOLDEN
        self.phases_deg = phase.analytic.phase_at_positions(samples + 0.999 * (lateness - np.floor(lateness)))
        counts = phase_counts(self.phases_deg, _OCCUPANCY_BINS).clip(min=1)
        self._weights = (counts.mean() / counts if corrected else np.ones(len(counts))).astype(np.float32)

    def weights(self, phases_deg: Floats) -> Floats:
        return np.asarray(self._weights[_bin_of(phases_deg, _OCCUPANCY_BINS)])


class Shifts:
    def __init__(self, occupancy: Occupancy, block_s: float, n_shuffles: int, rng: np.random.Generator) -> None:
        from scipy.sparse import csr_array

        size = len(occupancy.samples)
        self.n_blocks = int(np.clip(round(size * occupancy.step_s / block_s), 1, size))
        n_alignments = int(np.clip(ceil(_ALIGNMENTS_IN_ALL / self.n_blocks), _FEWEST_ALIGNMENTS, _MOST_ALIGNMENTS))
        self._edges = np.arange(self.n_blocks + 1) * size // self.n_blocks
        self._rank = np.zeros(occupancy.samples[-1] + 2, np.int32)
        self._rank[occupancy.samples[1:]] = 1
        np.cumsum(self._rank, out=self._rank)

        radians, vectors = np.radians(occupancy.phases_deg), np.empty(size, np.complex64)
        vectors.real, vectors.imag = np.cos(radians), np.sin(radians)
        vectors *= occupancy.weights(occupancy.phases_deg)
        # Each block twice over, so that a shift needs no wrapping.
        self._vectors = np.concatenate([block for block in np.split(vectors, self._edges[1:-1]) for _ in range(2)])
        shifts = rng.integers(0, np.diff(self._edges), (n_alignments, self.n_blocks))
        shifts[0] = 0
        self._offsets = shifts + self._edges[:-1]
        picks = rng.integers(0, n_alignments, (n_shuffles + 1, self.n_blocks))
        picks[0] = 0
        columns = (picks * self.n_blocks + np.arange(self.n_blocks)).ravel()
        rows = np.arange(n_shuffles + 2) * self.n_blocks
        self._picker = csr_array((np.ones(picks.size, np.complex64), columns, rows), (len(picks), shifts.size))

    def lengths(self, positions: Floats) -> Floats:
        """The length of the spikes' vector sum, and then that of each surrogate."""
        ranks = self._rank[positions.astype(np.int64)].astype(np.int64)
        bounds = np.searchsorted(ranks, self._edges)
        counts = np.diff(bounds)
        sums = np.zeros(self._offsets.shape, np.complex64)
        for row, offsets in zip(sums, self._offsets, strict=True):
            row[counts > 0] = np.add.reduceat(
                self._vectors[ranks + np.repeat(offsets, counts)], bounds[:-1][counts > 0]
            )
        return np.asarray(np.abs(self._picker @ sums.ravel()), np.float64)


def phase_counts(phases_deg: Floats, n_bins: int) -> Integers:
    return np.bincount(_bin_of(phases_deg, n_bins), minlength=n_bins)


def _bin_of(phases_deg: Floats, n_bins: int) -> Integers:
    return np.minimum((phases_deg * (n_bins / 360)).astype(np.int64), n_bins - 1)
