"""Intervals and lags between spikes, none of which spans a gap."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from spikeloom import CannotCompute, Unit, UsageError
from spikeloom.numerics import Floats, Integers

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


def rounding_s(times_s: Floats) -> float:
    """More than the rounding error of a difference of these times.

    Spike clocks tick, so many lags lie exactly on a bin's edge. Adding this puts them all on the same side.
    """
    return max(1e-9, 4 * float(np.spacing(np.abs(times_s).max(initial=0))))


def intervals_s(unit: Unit) -> Floats:
    """From each spike to the next; NaN where a gap lies between them."""
    return np.where(np.diff(unit.support.index_of(unit.times_s)) == 0, np.diff(unit.times_s), np.nan)


def require_spikes(unit: Unit, min_spikes: int, known: dict[str, object]) -> None:
    if len(unit.times_s) < min_spikes:
        raise CannotCompute(f"Too few spikes: {len(unit.times_s)}, and min_spikes is {min_spikes}", **known)


def pair_counts(unit: Unit, bins: Bins) -> Integers:
    """How many pairs of spikes lie each lag apart."""
    times_s, rounding = unit.times_s, rounding_s(unit.times_s)
    interval = unit.support.index_of(times_s)
    reach = np.minimum(
        np.searchsorted(times_s, times_s + bins.edges_s[-1]), np.searchsorted(interval, interval, side="right")
    )
    followers = reach - np.arange(len(times_s)) - 1
    if followers.sum() > _MOST_PAIRS:
        raise UsageError(f"{unit.name} has over {_MOST_PAIRS:.0e} pairs of spikes within max_lag_s. Lower it.")
    counts = np.zeros(bins.count, np.int64)
    firsts, offset = np.flatnonzero(followers > 0), 1
    while len(firsts):
        counts += bins.counts(times_s[firsts + offset] - times_s[firsts] + rounding)
        offset += 1
        firsts = firsts[followers[firsts] >= offset]
    return counts


def conditional_rate_hz(unit: Unit, counts: Integers, bins: Bins) -> Floats:
    """The rate at each lag from a spike. A spike near a gap counts only for the lags that could be observed."""
    interval = unit.support.index_of(unit.times_s)
    room_s = np.sort(
        np.r_[unit.support.stops_s[interval] - unit.times_s, unit.times_s - unit.support.starts_s[interval]]
    )
    shorter = np.searchsorted(room_s, bins.edges_s)
    observed_s = np.diff(np.r_[0, np.cumsum(room_s)][shorter] + (len(room_s) - shorter) * bins.edges_s) / 2
    return np.asarray(counts / np.where(observed_s > 1e-6 * bins.width_s, observed_s, np.nan))
