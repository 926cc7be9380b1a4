"""Bins of lag from 0 up, and a unit's autocorrelogram in them."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from spikeloom import CannotCompute, Context, Recording, Unit, UsageError
from spikeloom.toolbox import Floats, Integers, count_lags, rounding_error_s, uneven_bins_warning

_MOST_BINS = 100_000
_MOST_PAIRS = 2e9


@dataclass(frozen=True)
class Bins:
    """Bins from 0 up. Each holds its lower edge."""

    width_s: float
    count: int

    @classmethod
    def spanning(cls, span_s: float, width_s: float) -> "Bins":
        """Raises ValueError, so that a validator of parameters can call it."""
        if not 1 - 1e-9 <= span_s / width_s <= _MOST_BINS:
            raise ValueError(f"{span_s:g} s must hold between 1 and {_MOST_BINS:,} bins of {width_s:g} s")
        return cls(width_s, ceil(span_s / width_s - 1e-9))

    @property
    def edges_s(self) -> Floats:
        return np.arange(self.count + 1, dtype=np.float64) * self.width_s

    @property
    def centres_s(self) -> Floats:
        return self.edges_s[:-1] + self.width_s / 2

    def counts(self, lags_s: Floats) -> Integers:
        index = lags_s / self.width_s
        return np.bincount(index[index < self.count].astype(np.int64), minlength=self.count)


def warn_of_uneven_bins(recording: Recording, context: Context, **widths_s: float) -> None:
    for name, width_s in widths_s.items():
        if message := uneven_bins_warning(recording.units, width_s):
            context.warn(message.replace("bin_s=", f"{name}="))


def require_spikes(unit: Unit, min_spikes: int, known: dict[str, object]) -> None:
    if len(unit.times_s) < min_spikes:
        raise CannotCompute(f"Too few spikes: {len(unit.times_s)}, and min_spikes is {min_spikes}", **known)


def pair_counts(unit: Unit, bins: Bins) -> Integers:
    """How many pairs of spikes lie each lag apart."""
    times_s = unit.times_s
    if len(times_s) ** 2 / 2 > _MOST_PAIRS and _n_pairs(unit, bins.edges_s[-1]) > _MOST_PAIRS:
        raise UsageError(f"{unit.name} has over {_MOST_PAIRS:.0e} pairs of spikes within max_lag_s. Lower it.")
    return count_lags(times_s, None, -rounding_error_s(times_s), bins.width_s, bins.count, unit.support)


def _n_pairs(unit: Unit, max_lag_s: float) -> int:
    pieces = (unit.times_s[piece] for piece in unit.support.slices(unit.times_s))
    return sum(int(np.sum(np.searchsorted(one, one + max_lag_s) - np.arange(len(one)) - 1)) for one in pieces)


def conditional_rate_hz(unit: Unit, counts: Integers, bins: Bins) -> Floats:
    """The rate at each lag from a spike. A spike near a gap counts only for the lags that could be observed."""
    interval = unit.support.index_of(unit.times_s)
    room_s = np.sort(
        np.r_[unit.support.stops_s[interval] - unit.times_s, unit.times_s - unit.support.starts_s[interval]]
    )
    shorter = np.searchsorted(room_s, bins.edges_s)
    observed_s = np.diff(np.r_[0, np.cumsum(room_s)][shorter] + (len(room_s) - shorter) * bins.edges_s) / 2
    return np.asarray(counts / np.where(observed_s > 1e-6 * bins.width_s, observed_s, np.nan))
