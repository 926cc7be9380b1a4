"""Intervals between spikes, and the clock that they show."""

from collections.abc import Iterable, Iterator
from math import ceil

import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.model.named_array import Array
from spikeloom.model.spikes import Unit
from spikeloom.toolbox.trains.arguments import listed_units, require_duration, require_unit

_TEXT_ROUNDING_S = 3e-6  # of intervals between times that were saved to the microsecond
_FEWEST_VALUES = 20
_SCATTER = 0.05  # the most that rounding spreads the intervals of a coarse clock, as a share of a tick
# Bins that hold unequal numbers of ticks ripple a correlogram by up to 1 / (4 ticks²).
_HARMLESS_TICKS = 12
_SPIKES_PER_UNIT = 2000  # enough to show a coarse clock


def spike_intervals(unit: Unit) -> Array:
    """The time from each spike to the next, in seconds.

    Args:
        unit: The unit.

    Returns:
        An Array with the axis "time_s", the time of the earlier spike. It is NaN where the two spikes do not lie in
        one interval of the unit's support.

    Example:
        >>> unit = spikeloom.Unit("a", [1, 1.5, 7, 9], support=spikeloom.Intervals([0, 6], [2, 10]))
        >>> spike_intervals(unit).values
        array([0.5, nan, 2. ])
    """
    require_unit("unit", unit)
    intervals_s = np.diff(unit.times_s)
    firsts, lasts = np.searchsorted(unit.times_s, [unit.support.starts_s, unit.support.stops_s])
    known_s = np.full(len(intervals_s), np.nan)
    for first, last in zip(firsts[lasts > firsts].tolist(), lasts[lasts > firsts].tolist(), strict=True):
        known_s[first : last - 1] = intervals_s[first : last - 1]
    return Array(known_s, {"time_s": unit.times_s[:-1]}, unit="s", description="Interval to the next spike")


def clock_tick_s(units: Unit | Iterable[Unit], *, rounding_s: float | None = None) -> float:
    """The tick of the clock that timed the spikes, in seconds: the step on which their intervals lie.

    It is NaN if the intervals are too few or show no step. From times saved to the microsecond it is right
    to about 0.2%, and a tick of 20 µs or less may not be found.

    Args:
        units: Units of one clock, or one unit.
        rounding_s: Intervals that differ by up to this many seconds count as equal, and 20 steps between unequal ones
            are needed. By default it is read from the intervals, which also finds a clock so coarse that they take
            few values, and is at least 3 µs.

    Example:
        >>> saved_s = np.round(np.cumsum(rng.integers(64, 3000, 2000)) / 32000, 6)
        >>> print(f"{1e6 * clock_tick_s(spikeloom.Unit('a', saved_s)):.2f} µs")
        31.25 µs
    """
    intervals_s = np.concatenate([[], *(spike_intervals(unit).values for unit in listed_units(units))])
    intervals_s = np.sort(intervals_s[~np.isnan(intervals_s)])
    if rounding_s is not None:
        require_duration("rounding_s", rounding_s, zero=True)
        return _common_step_s(intervals_s, rounding_s, _FEWEST_VALUES)
    for coarse_s in _coarse_roundings_s(intervals_s[intervals_s > 0]):
        if (tick_s := _common_step_s(intervals_s, coarse_s, 1)) > 0:
            return tick_s
    return _common_step_s(intervals_s, _TEXT_ROUNDING_S, _FEWEST_VALUES)


def even_bin_s(units: Unit | Iterable[Unit], bin_s: float) -> float:
    """``bin_s``, or the next whole number of ticks if the units' clock is too coarse for it, in seconds.

    A bin of more than 12 ticks need not hold a whole number of them.

    Args:
        units: Units of one clock, or one unit.
        bin_s: Width of a bin, in seconds.

    Example:
        >>> unit = spikeloom.Unit("a", np.cumsum(rng.integers(2, 90, 2000)) / 1250)
        >>> round(even_bin_s(unit, 0.001), 6), even_bin_s(unit, 0.004)
        (0.0016, 0.004)
    """
    return _even_bin_and_tick_s(units, bin_s)[0]


def uneven_bins_warning(units: Unit | Iterable[Unit], bin_s: float) -> str:
    """The warning for bins that do not fit the spikes' clock, with a width that does. It is empty if they fit.

    Such bins hold unequal numbers of ticks, which ripples their counts. Only each unit's first 2,000 spikes are read.

    Args:
        units: Units of one clock, or one unit.
        bin_s: Width of a bin, in seconds.

    Example:
        >>> unit = spikeloom.Unit("a", np.cumsum(rng.integers(2, 90, 2000)) / 1250)
        >>> uneven_bins_warning(unit, 0.001)[-17:], uneven_bins_warning(unit, 0.004)
        ('Use bin_s=0.0016.', '')
    """
    even_s, tick_s = _even_bin_and_tick_s(units, bin_s)
    if even_s == bin_s:
        return ""
    return (
        f"The spike times lie on a clock of {1000 * tick_s:.4g} ms, which does not divide bins of {1000 * bin_s:.4g} "
        f"ms evenly, and can pass for fine timing. Use bin_s={even_s:.9g}."
    )


def _even_bin_and_tick_s(units: Unit | Iterable[Unit], bin_s: float) -> tuple[float, float]:
    require_duration("bin_s", bin_s)
    firsts = [Unit(unit.name, unit.times_s[:_SPIKES_PER_UNIT]) for unit in listed_units(units)]
    # A fixed rounding asks for many different intervals, so that regular firing does not pass for a clock.
    tick_s = clock_tick_s(firsts, rounding_s=_TEXT_ROUNDING_S)
    n_ticks = bin_s / tick_s
    is_even = not n_ticks <= _HARMLESS_TICKS or abs(n_ticks - round(n_ticks)) < 1e-3 * n_ticks
    return bin_s if is_even else ceil(n_ticks) * tick_s, tick_s


def _common_step_s(intervals_s: Floats, rounding_s: float, fewest: int) -> float:
    steps_s = np.diff(intervals_s[np.diff(intervals_s, prepend=-np.inf) > rounding_s][:2000])
    if len(steps_s) < fewest:
        return np.nan
    rough_s = steps_s[steps_s < 1.5 * steps_s.min()].mean()
    steps_s = steps_s[steps_s < 5.5 * rough_s]
    ticks = np.rint(steps_s / rough_s)
    if len(ticks) < fewest or np.abs(steps_s / rough_s - ticks).max() > 0.15:
        return np.nan
    rate_hz = float(ticks.sum() / steps_s.sum())
    return 1 / (round(rate_hz) if abs(round(rate_hz) - rate_hz) < 1e-4 * rate_hz else rate_hz)


def _coarse_roundings_s(intervals_s: Floats) -> Iterator[float]:
    """Distances, the longest first, that part the sorted intervals into narrow groups of repeated values."""
    gaps_s = np.diff(intervals_s)
    ranked_s = np.r_[np.sort(gaps_s[gaps_s > 0])[::-1], 0.0]
    for gap_s in ranked_s[:-1][(ranked_s[1:] < _SCATTER * ranked_s[:-1]) & (ranked_s[:-1] > 2 * _TEXT_ROUNDING_S)]:
        breaks = np.flatnonzero(gaps_s >= gap_s)
        widths_s = intervals_s[np.r_[breaks, -1]] - intervals_s[np.r_[0, breaks + 1]]
        repeated = len(intervals_s) - len(widths_s) >= _FEWEST_VALUES
        if repeated and widths_s.max() < _SCATTER * gap_s and gap_s < (1 + _SCATTER) * intervals_s[0]:
            yield float(gap_s) / 2
