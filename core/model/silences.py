"""Finds the times in which no spike of any unit falls, and that are too long to be chance."""

from dataclasses import dataclass

import numpy as np

from spikeloom.model.arrays import Flags, Floats, Integers
from spikeloom.model.intervals import Intervals

SHORTEST_PAUSE_S = 2.0
SHORTEST_SILENCE_S = 10.0
# Bursts, fields and sleep give intervals of every length, so a silence is judged by the next shorter ones.
_LONGER_BY = 10
_LEAST_INTERVALS = 10
# One or two cells may well fall silent, or drift away.
_LEAST_UNITS = 3


@dataclass(frozen=True)
class Silences:
    """``long`` ones stand out from all other intervals. The flags describe the busiest stretch between those."""

    long: Intervals
    of_many_units: bool = False
    of_steady_firing: bool = False


class PooledSpikes:
    """The spikes of several trains from ``start_s`` to ``stop_s``, in one order."""

    def __init__(self, trains: list[Floats], start_s: float, stop_s: float) -> None:
        pooled = np.sort(np.concatenate([[], *trains]))
        self.times_s = pooled[slice(*np.searchsorted(pooled, [start_s, stop_s]))]
        self._edges_s = np.r_[start_s, self.times_s, stop_s]
        self._gaps_s = np.diff(self._edges_s)

    def counts(self, spans: Intervals) -> Integers:
        return np.searchsorted(self.times_s, spans.stops_s) - np.searchsorted(self.times_s, spans.starts_s)

    def gaps(self) -> Intervals:
        """Every time without a spike that is long enough for a pause."""
        return self._intervals(self._gaps_s >= SHORTEST_PAUSE_S)

    def are_stray(self, stretches: Intervals) -> Flags:
        """Which stretches hold next to none of the spikes."""
        counts, total = self.counts(stretches), len(self.times_s)
        few = counts <= min(max(5, total // 100), 100, total // 5)
        return few if counts[few].sum() <= max(5, total // 20) else counts == 0

    def silences(self, units: list[Floats]) -> Silences:
        gaps_s = self._gaps_s
        if len(gaps_s) <= _LEAST_INTERVALS:
            return Silences(Intervals())
        n_longest = max(5, len(gaps_s) // 10) + 1
        longest_s = np.sort(np.partition(gaps_s, -n_longest)[-n_longest:])
        steps = (longest_s[1:] >= _LONGER_BY * longest_s[:-1]) & (longest_s[1:] >= 1)
        for least_s in [*longest_s[1:][steps], np.inf]:
            found = self._described(self._intervals(_with_trailing(gaps_s, gaps_s >= least_s)), units)
            if found.of_many_units or found.of_steady_firing:  # or else they are the gaps between a cell's bursts
                return found
        return Silences(Intervals())

    def _described(self, long: Intervals, units: list[Floats]) -> Silences:
        stretches = Intervals(self._edges_s[0], self._edges_s[-1]).subtract(long)
        if not (counts := self.counts(stretches)).any():
            return Silences(long)
        start_s, stop_s = stretches.starts_s[counts.argmax()], stretches.stops_s[counts.argmax()]
        n_firing = sum(np.ptp(np.searchsorted(train, [start_s, stop_s])) > 1 for train in units)
        is_steady = stop_s - start_s >= SHORTEST_SILENCE_S or counts.max() >= 0.9 * len(self.times_s)
        return Silences(long, bool(n_firing >= _LEAST_UNITS), bool(is_steady))

    def _intervals(self, gaps: Flags) -> Intervals:
        # An interval holds its start, and the spike there is no part of the silence.
        return Intervals(np.nextafter(self._edges_s[:-1][gaps], np.inf), self._edges_s[1:][gaps])


def _with_trailing(gaps_s: Floats, long: Flags) -> Flags:
    """Stray spikes can trail off in ever longer steps, so the gaps at each end are also judged by those between."""
    outer = min(max(6, len(gaps_s) // 20), len(gaps_s) // 4)
    middle_s = gaps_s[outer:-outer][~long[outer:-outer]]
    least_s, long = max(_LONGER_BY * middle_s.max(initial=0), 1), long.copy()
    for inwards in (np.arange(outer), -1 - np.arange(outer)):
        if len(wide := np.flatnonzero(gaps_s[inwards] >= least_s)):
            # Cells that drift into reach also start sparsely, but with more spikes and over less time.
            long[inwards[wide]] |= gaps_s[inwards[wide]].sum() > (0.5 if wide[-1] <= 5 else 2) * middle_s.sum()
    return long


def never_pause(trains: list[Floats], start_s: float, stop_s: float) -> bool:
    """A quick answer for large recordings: leaving spikes out only lengthens the gaps."""
    stride = sum(map(len, trains)) // 200_000 + 1
    return not PooledSpikes([train[::stride] for train in trains], start_s, stop_s).gaps()
