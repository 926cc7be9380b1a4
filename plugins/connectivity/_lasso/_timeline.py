"""Which time bins are the rows of a unit's model, and which block each belongs to."""

from dataclasses import dataclass

import numpy as np

from spikeloom import Intervals
from spikeloom.toolbox import Floats, Integers, TimeBins

LONGEST_STRETCH = 4096  # bins, so that a stretch stays in the processor's cache
MOST_BLOCKS = 100


@dataclass(frozen=True)
class Timeline:
    """Stretches of consecutive bins, in time order. Bins count from the start of their trial or interval.

    A block is a run of stretches that a split or a fold never parts.
    """

    bins: TimeBins
    origins_s: Floats
    first_bins: Integers
    lengths: Integers
    blocks: Integers

    @classmethod
    def of(
        cls, observed: Intervals, trials: Intervals | None, bin_s: float, n_lags: int, block_s: float = 0.0
    ) -> "Timeline":
        """The observed bins, of the trials if there are any, whose last ``n_lags`` bins were observed too."""
        spans = observed if trials is None else observed.intersect(trials)
        origins_s = spans.starts_s if trials is None else trials.starts_s[trials.index_of(spans.starts_s)]
        known_from_s = observed.starts_s[observed.index_of(spans.starts_s)] + n_lags * bin_s
        bins = TimeBins(spans, bin_s)
        firsts = -bins.bin_after(origins_s, np.maximum(spans.starts_s, known_from_s))  # backwards, to round up
        lengths = (bins.bin_after(spans.stops_s, origins_s) - firsts).clip(0)

        n_rows = int(lengths.sum())
        n_blocks = min(MOST_BLOCKS, max(1, int(n_rows * bin_s / block_s))) if trials is None else 1
        block_starts = np.arange(n_blocks) * n_rows // n_blocks
        span_starts = lengths.cumsum() - lengths
        starts = np.unique(np.r_[span_starts, block_starts])
        starts = starts[starts < n_rows]
        whole, offsets = repeat_with_offsets(-(-np.diff(starts, append=n_rows) // LONGEST_STRETCH))
        starts = starts[whole] + offsets * LONGEST_STRETCH
        span = np.searchsorted(span_starts, starts, side="right") - 1
        if trials is None:
            blocks = np.searchsorted(block_starts, starts, side="right") - 1
        else:
            used, trial = np.unique(origins_s[span], return_inverse=True)
            blocks = trial * min(MOST_BLOCKS, len(used)) // max(1, len(used))
        first_bins = firsts[span] + starts - span_starts[span]
        return cls(bins, origins_s[span], first_bins, np.diff(starts, append=n_rows), blocks)

    @property
    def n_blocks(self) -> int:
        return int(self.blocks.max(initial=-1)) + 1

    @property
    def row_bounds(self) -> Integers:
        """The row at which each stretch starts, and then the number of rows."""
        return np.asarray(np.r_[0, self.lengths.cumsum()], np.int64)

    @property
    def centres_s(self) -> Floats:
        """The time of each row."""
        stretch, offsets = repeat_with_offsets(self.lengths)
        return np.asarray(self.origins_s[stretch] + (self.first_bins[stretch] + offsets + 0.5) * self.bins.bin_s)

    def locate(self, times_s: Floats, n_before: int = 0) -> tuple[Integers, Integers]:
        """The stretch and the bin within it of each spike. Those up to ``n_before`` bins before a stretch count too."""
        edges = np.stack([self.first_bins - n_before - 1, self.first_bins + self.lengths + 1])
        firsts, lasts = np.searchsorted(times_s, self.origins_s + edges * self.bins.bin_s)
        stretch, offsets = repeat_with_offsets(lasts - firsts)
        bins = self.bins.bin_after(times_s[firsts[stretch] + offsets], self.origins_s[stretch])
        bins -= self.first_bins[stretch]
        inside = (bins >= -n_before) & (bins < self.lengths[stretch])
        return stretch[inside], bins[inside]

    def rows_after(self, times_s: Floats, n_lags: int = 0) -> Integers:
        """The rows that hold one of these spikes, or follow it by up to ``n_lags`` bins."""
        stretch, bins = self.locate(times_s, n_lags)
        later = bins[:, None] + np.arange(n_lags + 1)
        inside = (later >= 0) & (later < self.lengths[stretch, None])
        return np.unique((later + self.row_bounds[stretch, None])[inside])


def repeat_with_offsets(counts: Integers) -> tuple[Integers, Integers]:
    """Each index as often as its count says, and beside it 0, 1, 2 and so on."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
