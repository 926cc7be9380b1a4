"""No Neurosuite file states its length in time, so each stream's rate is checked against the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LONGEST_S = 60 * 86400.0
_MOST_STRAGGLERS = 3


class Length(NamedTuple):
    """How long the session lasts by one account, and by how much that may be off."""

    end_s: float
    slack_s: float
    source: str

    def fits(self, duration_s: float) -> bool:
        return abs(duration_s - self.end_s) <= self.slack_s

    def choose(self, n_rows: int, rates_hz: Sequence[float]) -> float | None:
        """The first rate at which so many rows last this long."""
        return next((rate for rate in rates_hz if self.fits(n_rows / rate)), None)


def length_of_spikes(ticks: Sequence[NDArray[np.int64]], rate_hz: float) -> Length | None:
    """Up to the last spike, but for a few that lie so far beyond all others that their times cannot be right."""
    if not (count := sum(map(len, ticks))):
        return None
    few = _MOST_STRAGGLERS + 1
    last = np.sort(np.concatenate([np.sort(group)[-few:] for group in ticks]))[-few:] / rate_hz
    if count >= 100 and (leaps := np.diff(last) > max(60.0, 1000 * last[0] / count)).any():
        last = last[: np.argmax(leaps) + 1]
    end_s = float(last[-1]) + 1 / rate_hz
    return Length(end_s, end_s * min(0.1, max(0.01, 10 / count)), "spikes")
