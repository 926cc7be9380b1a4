"""Histograms of the lags between spikes."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats, Integers
from spikeloom.model.intervals import Intervals
from spikeloom.model.named_array import Array
from spikeloom.model.spikes import Unit
from spikeloom.toolbox.trains.arguments import require_duration, require_room, require_unit, whole_bins
from spikeloom.toolbox.trains.binning import edge_tolerance

_ALL_TIME = np.array([[-np.inf, np.inf]])


def correlogram(source: Unit, target: Unit, bin_s: float, window_s: float) -> Array:
    """The number of the target's spikes at each lag from the source's. A lag is positive if the target fires later.

    Only the time in which both units were observed counts, and no lag spans a gap in it. A bin holds its lower edge.
    For a unit with itself (the same name and spikes), no spike is paired with itself, and every other pair counts
    in both orders.

    Args:
        source: The unit whose spikes lie at lag 0.
        target: The unit whose spikes are counted.
        bin_s: Width of a bin, in seconds. One bin is centred on 0.
        window_s: The centres of the bins run from minus to plus this many seconds, rounded down to whole bins.

    Returns:
        An Array of counts with the axis "lag_s", the centres of the bins. It is NaN if the two units were never
        observed together.

    Example:
        >>> a, b = spikeloom.Unit("a", [1.0, 2.0]), spikeloom.Unit("b", [1.002, 1.999, 2.002])
        >>> counts = correlogram(a, b, bin_s=0.001, window_s=0.002)
        >>> counts.axes["lag_s"], counts.values
        (array([-0.002, -0.001,  0.   ,  0.001,  0.002]), array([0, 1, 0, 0, 2]))
    """
    require_unit("source", source)
    require_unit("target", target)
    require_duration("window_s", window_s, zero=True)
    reach = whole_bins(window_s, bin_s)
    shared = source.support if source.support == target.support else source.support.intersect(target.support)
    ends_s = [time_s for unit in (source, target) for time_s in (*unit.times_s[:1], *unit.times_s[-1:])]
    start_s = -(reach + 0.5 + edge_tolerance(ends_s, bin_s)) * bin_s
    counts = count_lags(source.times_s, target.times_s, start_s, bin_s, 2 * reach + 1, shared)
    if source.name == target.name:
        own_s, other_s = (unit.times_s[shared.contains(unit.times_s)] for unit in (source, target))
        counts[reach] -= len(own_s) * np.array_equal(own_s, other_s)
    lags_s = np.round(np.arange(-reach, reach + 1) * float(bin_s), 12)
    values = counts if len(shared) else np.full(len(counts), np.nan)
    return Array(values, {"lag_s": lags_s}, unit="pairs of spikes", description="Count")


def count_lags(
    source_s: ArrayLike,
    target_s: ArrayLike | None,
    start_s: float,
    bin_s: float,
    n_bins: int,
    support: Intervals | None = None,
) -> Integers:
    """The histogram of a target's times minus a source's: ``correlogram`` on plain arrays, for loops over many pairs.

    A bin holds its lower edge, with no allowance for rounding: subtract ``rounding_error_s`` from ``start_s`` if lags
    can fall on edges.

    Args:
        source_s: Sorted times, in seconds.
        target_s: Sorted times, in seconds. None pairs each of the source's times with those that follow it.
        start_s: The lower edge of the first bin, in seconds.
        bin_s: Width of a bin, in seconds.
        n_bins: Number of bins.
        support: If given, only pairs within one of its intervals count.

    Example:
        >>> count_lags([0, 0.4, 1.5], None, start_s=0, bin_s=1, n_bins=3)
        array([1, 2, 0])
    """
    from spikeloom.toolbox.trains.kernels import add_lags

    require_duration("bin_s", bin_s)
    if not (isinstance(n_bins, int | Integral) and n_bins > 0 and abs(start_s) < np.inf):
        raise UsageError(f"n_bins must be a whole number above 0 and start_s finite, not {n_bins!r} and {start_s!r}.")
    require_room(n_bins, "Lower n_bins.")
    source = _read_only(source_s)
    target = source if target_s is None else _read_only(target_s)
    bounds = _ALL_TIME if support is None else np.column_stack([support.starts_s, support.stops_s])
    counts = np.zeros(n_bins, np.int64)
    flat = source.ndim == target.ndim == 1
    if not (flat and add_lags(counts, source, target, bounds, float(start_s), float(bin_s), target_s is None)):
        raise UsageError("source_s and target_s must each be a sorted list of finite times. Sort them, and drop NaN.")
    return counts


def _read_only(times_s: ArrayLike) -> Floats:
    """Like a unit's times, since numba compiles anew for each kind of array."""
    view = np.ascontiguousarray(times_s, np.float64).view()
    view.setflags(write=False)
    return view
