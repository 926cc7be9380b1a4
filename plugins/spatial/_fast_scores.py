"""The scores of shuffled maps in one compiled pass, for the usual settings. ``Mapper`` is the reference."""

from math import prod

import numpy as np

from spikeloom.plugins.spatial._bins import Binned, Map, ratio
from spikeloom.plugins.spatial._maps import Mapper
from spikeloom.toolbox import smooth_bins


class SheetScorer:
    """Scores counts over ``binned``.

    On the fast path each sheet is flat and padded with empty bins, so that a filter is a few long loops without edges.
    A smoothed rate is C / T, with T fixed, so each score is a weighted sum of C, C² or C log C.
    """

    def __init__(self, mapper: Mapper) -> None:
        params = mapper.params
        self._mapper = mapper
        self._fast = params.smoothing != "adaptive" and not params.subtract_background
        self._fast &= (params.smooth, params.coherence_with) == ("counts", "neighbours")
        self.binned = mapper.binned
        if not self._fast:
            return
        n_sheets, height, width = mapper.visited.shape
        pad = max(len(mapper.taps) // 2, 1)
        # No narrower than the filter, which would then meet a spike twice and run off the table of logarithms.
        self._width = max(width + pad, 2 * pad + 1)
        self._margin = pad * self._width + 1
        shape = (n_sheets, height * self._width + 2 * self._margin)
        sheet, row, column = np.unravel_index(np.maximum(self.binned.labels, 0), mapper.visited.shape)
        labels = sheet * shape[1] + self._margin + row * self._width + column
        self.binned = Binned(self.binned.tracking, np.where(self.binned.counted, labels, -1), shape)

        smoothed_s = np.where(mapper.visited, mapper.smoothed_occupancy_s, np.nan)
        share = ratio(mapper.occupancy_s, mapper.occupancy_s.sum(axis=(1, 2), keepdims=True))
        n_neighbours = smooth_bins(mapper.visited, np.ones(3), n_axes=2) - mapper.visited
        paired = mapper.visited & (n_neighbours > 0)
        ones = np.ones(paired.shape)
        weights = [share / smoothed_s, share / smoothed_s**2, share / smoothed_s * np.log2(smoothed_s)]
        weights += [ratio(ones, mapper.occupancy_s), ratio(ones, n_neighbours, paired)]
        padded = np.pad(np.nan_to_num(np.stack(weights, axis=1)), [(0, 0)] * 3 + [(0, self._width - width)])
        self._weights = padded.reshape(n_sheets, len(weights), -1)
        self._n_paired = paired.sum(axis=(1, 2))

    def c_log_c(self, n_spikes: int) -> Map:
        """A box's counts are whole numbers, so their logarithms can be looked up. Empty for other filters."""
        counts = np.arange(n_spikes + 1.0 if self._mapper.params.smoothing == "box" else 0.0)
        return np.asarray(counts * np.log2(np.maximum(counts, 1)))

    def summarise(self, counts: Map, c_log_c: Map) -> Map:
        """What ``finish`` needs of each train's sheets."""
        if not self._fast:
            n_spikes = counts.sum(axis=(-2, -1))[:, None]
            return np.concatenate([self._mapper.sheet_scores(counts), n_spikes], axis=1)
        from spikeloom.plugins.spatial._kernels import sheet_moments

        sheets = counts.reshape(prod(counts.shape[:2]), -1)
        sums = np.empty((len(sheets), 9))
        sheet_moments(sheets, self._weights, self._mapper.taps, self._width, self._margin, c_log_c, sums)
        return sums.reshape(*counts.shape[:2], -1)

    def finish(self, summaries: Map) -> tuple[Map, Map]:
        """The scores, (train, score, sheet), and the spikes, (train, sheet)."""
        if not self._fast:
            return summaries[:, :-1], summaries[:, -1]
        n_spikes, mean, square, r_log_r, x, xx, y, yy, xy = np.moveaxis(summaries, -1, 0)
        information = np.maximum(ratio(r_log_r, mean) - np.log2(np.where(mean > 0, mean, np.nan)), 0)
        n = self._n_paired
        x_spread, y_spread = n * xx - x * x, n * yy - y * y
        varied = (x_spread > 1e-12 * n * xx) & (y_spread > 1e-12 * n * yy) & (n >= 3)
        coherence = ratio(n * xy - x * y, np.sqrt(np.abs(x_spread * y_spread)), varied)
        return np.stack([information, ratio(mean**2, square), coherence], axis=1), n_spikes
