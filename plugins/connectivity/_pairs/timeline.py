"""Intervals of time, cut into bins and laid end to end."""

import numpy as np

from spikeloom import Intervals, Unit
from spikeloom.toolbox import Floats, Integers, TimeBins


class Timeline:
    """Each interval is binned from its own start, and runs from the bin in ``starts`` to just before that in ``stops``.

    More than ``reach`` empty bins lie between two intervals, so no lag up to that spans a gap.
    """

    def __init__(self, support: Intervals, bin_s: float, reach: int) -> None:
        self.grid, self.bin_s = TimeBins(support, bin_s), bin_s
        self.stops: Integers = np.cumsum(self.grid.lengths + reach + 2)
        self.starts: Integers = self.stops - self.grid.lengths
        self.duration_s = support.duration_s
        self._positions: dict[str, Floats] = {}
        self._bins: dict[str, Integers] = {}
        self._trains: dict[str, Integers] = {}

    def positions(self, unit: Unit) -> Floats:
        """The time of each spike on this line, in bins."""
        if unit.name not in self._positions:
            interval = self.grid.support.index_of(unit.times_s)
            times_s, interval = unit.times_s[interval >= 0], interval[interval >= 0]
            offsets = (times_s - self.grid.support.starts_s[interval]) / self.bin_s
            self._positions[unit.name] = self.starts[interval] + offsets
        return self._positions[unit.name]

    def bins(self, unit: Unit) -> Integers:
        """The bin of each spike. The remainder of an interval, shorter than a bin, is left out."""
        if unit.name not in self._bins:
            bins = np.floor(self.positions(unit) + self.grid.tolerance).astype(np.int64)
            self._bins[unit.name] = bins[np.searchsorted(self.starts, bins, side="right") > self.interval_of(bins)]
        return self._bins[unit.name]

    def train(self, unit: Unit) -> Integers:
        """The bins that hold a spike."""
        if unit.name not in self._trains:
            self._trains[unit.name] = np.unique(self.bins(unit))
        return self._trains[unit.name]

    def after(self, train: Integers, n_bins: int) -> Integers:
        """The train without the first bins of each interval."""
        return np.asarray(train[train >= self.starts[self.interval_of(train)] + n_bins])

    def interval_of(self, bins: Integers) -> Integers:
        return np.searchsorted(self.stops, bins, side="right")

    def overlaps(self, lags: Integers) -> Floats:
        """For each lag, how many pairs of bins lie that far apart within one interval."""
        lengths = (self.stops - self.starts).astype(np.float64)
        longest = np.abs(lags).max()
        short = lengths[lengths < longest]
        return np.asarray(
            lengths.sum() - len(lengths) * np.abs(lags) + np.maximum(np.abs(lags)[:, None] - short, 0).sum(axis=1)
        )
