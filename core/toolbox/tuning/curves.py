"""Firing rate as a function of one variable or two."""

from collections.abc import Hashable, Sequence
from threading import Lock
from weakref import WeakKeyDictionary, ref

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats
from spikeloom.model.named_array import Array
from spikeloom.model.series import Series
from spikeloom.model.spikes import Unit
from spikeloom.toolbox.tuning.bins import long_enough
from spikeloom.toolbox.tuning.neighbours import filtered
from spikeloom.toolbox.tuning.visits import Variable, Visits, variables_of

_KEPT_PER_SERIES = 16


def tuning_curve(
    unit: Unit,
    series: Series | Sequence[Series],
    edges: ArrayLike | Sequence[ArrayLike],
    *,
    smoothing_bins: int = 1,
    smoothing_sd_bins: float = 0.0,
    min_occupancy_s: float = 0.0,
) -> Array:
    """A unit's firing rate by the value of one variable or two, over the time in which all of them were observed.

    A sample stands for the time nearest to it. The series is binned once, so further units and shuffles cost little.

    Args:
        unit: The unit.
        series: The variable. For two, a series with two columns, such as ``tracking.position``, or a pair of series,
            which may have different times. Time in which a value is NaN or beyond the edges does not count.
        edges: The edges of the bins, rising, in the unit of the series; for two variables a pair of such arrays. A bin
            holds its lower edge, and the last its upper one too. Those of a circular series may start at any angle.
        smoothing_bins: The width of a box filter, an odd number of bins. Spike counts and occupancy are smoothed apart
            and then divided. The filter wraps where the edges of a circular series span 360 degrees.
        smoothing_sd_bins: The SD, in bins, of a Gaussian filter to use in its place; it is cut at three SDs.
        min_occupancy_s: A bin with fewer seconds counts as unvisited, and its spikes are left out.

    Returns:
        Rates in Hz: NaN in a bin that was never visited, and 0 in one without spikes. There is an axis for each
        variable, in their order as for ``numpy.histogram2d``, with the centres of its bins.

    Example:
        >>> speed = spikeloom.Series([0, 1, 2, 3], [1, 2, 14, 15], "cm/s", description="Speed")
        >>> curve = tuning_curve(spikeloom.Unit("a", [1.8, 2.4, 3.0, 3.5, 3.9]), speed, [0, 10, 20, 30])
        >>> curve.values, curve.axes["speed_cm_s"]
        (array([ 0.,  2., nan]), array([ 5., 15., 25.]))
    """
    rates = _rates_for(unit, variables_of(series, edges), smoothing_bins, smoothing_sd_bins, min_occupancy_s)
    return Array(rates.of(unit.times_s), rates.axes, unit="Hz", description="Rate")


def occupancy(unit: Unit, series: Series | Sequence[Series], edges: ArrayLike | Sequence[ArrayLike]) -> Array:
    """The seconds spent in each bin of a tuning curve, unsmoothed; 0 in one that was never visited.

    Args:
        unit: Only the time in which this unit was observed counts.
        series: One variable or two, as for ``tuning_curve``.
        edges: The edges of their bins, in the unit of the series, as for ``tuning_curve``.

    Example:
        >>> speed = spikeloom.Series([0, 1, 2, 3], [1, 2, 14, 15], "cm/s")
        >>> occupancy(spikeloom.Unit("a", [], support=spikeloom.Intervals(0, 3)), speed, [0, 10, 20, 30]).values
        array([1.5, 1.5, 0. ])
    """
    return _rates_for(unit, variables_of(series, edges), 1, 0.0, 0.0).occupancy


class _Rates:
    """All that a tuning curve needs but the spikes."""

    def __init__(self, variables: list[Variable], unit: Unit, box_bins: int, sd_bins: float, least_s: float) -> None:
        if not least_s >= 0:
            raise UsageError(f"min_occupancy_s must be 0 or more seconds, not {least_s}.")
        self._visits = Visits(variables, unit.support)
        names = [variable.name for variable in variables]
        names = names if len(set(names)) == len(names) else [f"first_{names[0]}", f"second_{names[1]}"]
        self.axes = {name: (one.edges[:-1] + one.edges[1:]) / 2 for name, one in zip(names, variables, strict=True)}
        self._wraps = [variable.wraps for variable in variables]
        self._taps = [_taps(box_bins, sd_bins, *axis) for axis in zip(self._visits.shape, self._wraps, strict=True)]
        time_s = self._visits.occupancy_s
        self.occupancy = Array(time_s, self.axes, unit="s", description="Occupancy")
        self._visited = (time_s > 0) & long_enough(time_s, least_s)
        self._smoothed_s = np.where(self._visited, self._smoothed(time_s), np.nan)

    def of(self, times_s: Floats) -> Floats:
        return self._smoothed(self._visits.counts(times_s)) / self._smoothed_s

    def _smoothed(self, values: Floats) -> Floats:
        return values if len(self._taps[0]) == 1 else filtered(values * self._visited, self._taps, self._wraps)


_lock = Lock()
_prepared: WeakKeyDictionary[Series, dict[Hashable, _Rates]] = WeakKeyDictionary()


def _rates_for(unit: Unit, variables: list[Variable], box_bins: int, sd_bins: float, least_s: float) -> _Rates:
    """Kept for as long as the series lives, which cannot change."""
    if not isinstance(unit, Unit):
        raise UsageError(f"Expected a Unit, not {type(unit).__name__}. Make one with spikeloom.Unit(name, times_s).")
    if not all(isinstance(option, int | float | np.number) for option in (box_bins, sd_bins, least_s)):
        raise UsageError("smoothing_bins, smoothing_sd_bins and min_occupancy_s must each be one number.")
    arrays = (unit.support.starts_s, unit.support.stops_s, *(variable.edges for variable in variables))
    key = (ref(variables[-1].series), box_bins, sd_bins, least_s, *(array.tobytes() for array in arrays))
    with _lock:
        known = _prepared.setdefault(variables[0].series, {})
        rates = known.pop(key, None) or _Rates(variables, unit, box_bins, sd_bins, least_s)
        known[key] = rates
        if len(known) > _KEPT_PER_SERIES:
            del known[next(iter(known))]
    return rates


def _taps(box_bins: int, sd_bins: float, n_bins: int, wraps: bool) -> Floats:
    if not (box_bins >= 1 and box_bins % 2 == 1):
        raise UsageError(f"smoothing_bins must be odd and 1 or more, or the box would shift the curve: got {box_bins}.")
    if not 0 <= sd_bins < np.inf:
        raise UsageError(f"smoothing_sd_bins must be 0 or more, not {sd_bins}.")
    if sd_bins and box_bins > 1:
        raise UsageError("Give smoothing_bins for a box or smoothing_sd_bins for a Gaussian, not both.")
    if wraps and box_bins > n_bins:
        raise UsageError(f"A box of {box_bins} bins is wider than the circle of {n_bins}. Lower smoothing_bins.")
    if not sd_bins:
        return np.ones(min(int(box_bins), 2 * n_bins + 1))
    reach = min(int(np.ceil(3 * sd_bins)), n_bins)
    return np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_bins) ** 2)
