"""Cuts time into bins, and counts spikes in them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Flags, Floats, Integers, frozen
from spikeloom.model.intervals import Intervals
from spikeloom.model.named_array import Array
from spikeloom.model.spikes import Unit
from spikeloom.toolbox.trains.arguments import listed_units, require_duration, require_room

_MOST_BINS = 1e12  # beyond it, a float cannot hold a position to a small share of a bin


def rounding_error_s(times_s: ArrayLike) -> float:
    """More than the rounding error of a difference of two times, in seconds: 1 ns, or 1 µs on Unix times.

    Spikes lie on a clock, so many lags fall exactly on a threshold. Adding this puts them all on the same side.

    Args:
        times_s: The times, in seconds.

    Example:
        >>> 0.3 - 0.1 >= 0.2, 0.3 - 0.1 + rounding_error_s([0.1, 0.3]) >= 0.2
        (False, True)
    """
    return max(1e-9, _last_digits_s(times_s))


def edge_tolerance(times_s: ArrayLike, bin_s: float) -> float:
    """How far below an edge, in bins, one of these times still counts as lying on it."""
    return min(1e-6 + _last_digits_s(times_s) / bin_s, 0.01)


def _last_digits_s(times_s: ArrayLike) -> float:
    return 4 * float(np.spacing(np.abs(np.asarray(times_s, np.float64)).max(initial=0)))


class TimeBins:
    """Bins of equal width, counted from the start of each interval. None spans a gap, and ``len`` gives their number.

    A bin holds its start but not its stop. A time on an edge belongs to the later bin, however it was rounded. The
    remainder of an interval, shorter than a bin, is left out.

    Args:
        support: The time to cut into bins.
        bin_s: Width of a bin, in seconds.

    Attributes:
        lengths: The number of bins in each interval.
        tolerance: How far below an edge, in bins, a time still counts as lying on it.

    Example:
        >>> bins = TimeBins(spikeloom.Intervals([0, 10], [2.5, 11]), 1)
        >>> bins.starts_s, bins.index_of([0.2, 2.2, 10.0])
        (array([ 0.,  1., 10.]), array([ 0, -1,  2]))
    """

    def __init__(self, support: Intervals, bin_s: float) -> None:
        require_duration("bin_s", bin_s)
        if not isinstance(support, Intervals):
            raise UsageError(
                f"support must be Intervals, not {type(support).__name__}. Give recording.support, "
                "recording.trials.intervals or spikeloom.Intervals(start_s, stop_s)."
            )
        if support.duration_s / bin_s > _MOST_BINS:
            raise UsageError(
                f"{support.duration_s:g} s are too many bins of {bin_s:g} s. Raise bin_s, or check the spike times."
            )
        self.support, self.bin_s = support, float(bin_s)
        self.tolerance = edge_tolerance(np.r_[support.starts_s, support.stops_s], bin_s)
        self.lengths: Integers = frozen(self.bin_after(support.stops_s, support.starts_s))
        self._firsts = self.lengths.cumsum() - self.lengths

    def __len__(self) -> int:
        return int(self.lengths.sum())

    def __repr__(self) -> str:
        return f"TimeBins({len(self)} bins of {self.bin_s:g} s)"

    @property
    def starts_s(self) -> Floats:
        """The start of each bin, in seconds."""
        require_room(len(self), "Raise bin_s, or choose a shorter time.")
        steps = np.arange(len(self)) - np.repeat(self._firsts, self.lengths)
        return np.asarray(np.repeat(self.support.starts_s, self.lengths) + steps * self.bin_s)

    def bin_after(self, times_s: ArrayLike, origins_s: ArrayLike) -> Integers:
        """The bin of each of ``times_s`` if bin 0 starts at ``origins_s``, both in seconds. Gaps are not looked at."""
        since_s = np.asarray(times_s, np.float64) - np.asarray(origins_s, np.float64)
        return np.asarray(np.floor(since_s / self.bin_s + self.tolerance), np.int64)

    def index_of(self, times_s: ArrayLike) -> Integers:
        """The bin that holds each of ``times_s``, in seconds, or -1."""
        times = np.asarray(times_s, np.float64)
        interval = self.support.index_of(times + self.tolerance * self.bin_s)
        index, inside = np.full(times.shape, -1), interval >= 0
        interval = interval[inside]
        bins = self.bin_after(times[inside], self.support.starts_s[interval]).clip(min=0)
        index[inside] = np.where(bins < self.lengths[interval], bins + self._firsts[interval], -1)
        return index

    def within(self, observed: Intervals) -> Flags:
        """For each bin, whether all of it lies in the intervals ``observed``. Those that touch leave no gap."""
        starts_s, margin_s = self.starts_s, 2 * self.tolerance * self.bin_s
        widened = Intervals(observed.starts_s - margin_s, observed.stops_s + margin_s)
        first = widened.index_of(starts_s)
        return np.asarray((first >= 0) & (first == widened.index_of(starts_s + self.bin_s)))


def count_spikes(units: Unit | Iterable[Unit], bin_s: float, support: Intervals) -> Array:
    """The number of spikes of each unit in each bin of time.

    Each interval of the support is binned from its own start, and its remainder is left out, as in ``TimeBins``.

    Args:
        units: The units, or one.
        bin_s: Width of a bin, in seconds.
        support: The time to cut into bins, such as ``recording.support``.

    Returns:
        An Array with the axes "unit" and "time_s", the centres of the bins. It is NaN where a unit was not observed
        throughout a bin.

    Example:
        >>> early = spikeloom.Unit("a", [0.1, 0.7, 1.0], support=spikeloom.Intervals(0, 2))
        >>> count_spikes([early], 1, spikeloom.Intervals(0, 3)).values
        array([[ 2.,  1., nan]])
    """
    chosen, bins = listed_units(units), TimeBins(support, bin_s)
    require_room(len(chosen) * len(bins), "Raise bin_s, or choose fewer units or a shorter time.")
    axes = {"unit": np.array([unit.name for unit in chosen], str), "time_s": bins.starts_s + bin_s / 2}
    counts = np.empty((len(chosen), len(bins)))
    last, unobserved = support, np.zeros(0, np.int64)
    for row, unit in zip(counts, chosen, strict=True):
        row[:] = np.bincount(bins.index_of(unit.times_s) + 1, minlength=len(bins) + 1)[1:]
        if unit.support != last:  # most units share theirs
            last, unobserved = unit.support, np.flatnonzero(~bins.within(unit.support))
        row[unobserved] = np.nan
    return Array(counts, axes, unit="spikes", description="Spikes per bin")
