"""Where the unbroken stretches of a trace lie, among its samples and in time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.arrays import Floats, Integers
from spikeloom.model.intervals import Intervals


@dataclass(frozen=True, eq=False)
class Stretches:
    """The runs of a ``Trace``'s samples that hold no gap and no clipping. It converts between times and positions.

    A position is an index into the trace's samples, with a fraction for a time between two.

    Attributes:
        firsts: The index of each stretch's first sample.
        lasts: The index after its last.
        starts_s: The time of its first sample, in seconds.
        rate_hz: The sampling rate.
    """

    firsts: Integers
    lasts: Integers
    starts_s: Floats
    rate_hz: float

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def support(self) -> Intervals:
        """From each stretch's first sample to its last, or to the next stretch if the clock has drifted into that."""
        stops_s = self.starts_s + (self.lasts - 1 - self.firsts) / self.rate_hz
        return Intervals(self.starts_s, np.minimum(stops_s, np.r_[self.starts_s[1:], np.inf][: len(self)]))

    def trimmed(self, before: int, after: int) -> "Stretches":
        """The stretches without their first ``before`` and last ``after`` samples, where two or more are left."""
        kept = self.lasts - self.firsts > before + after + 1
        starts_s = self.starts_s[kept] + before / self.rate_hz
        return replace(self, firsts=self.firsts[kept] + before, lasts=self.lasts[kept] - after, starts_s=starts_s)

    def positions(self, times_s: ArrayLike) -> Floats:
        """The position of each of ``times_s``, in seconds; NaN outside the stretches."""
        times = np.asarray(times_s, dtype=np.float64)
        if not len(self):
            return np.full(times.shape, np.nan)
        if times.ndim == 1 and (times[1:] >= times[:-1]).all():  # a search per stretch, and not per time
            counts = np.diff(np.searchsorted(times, self.starts_s[1:]), prepend=0, append=len(times))
            starts_s, firsts, lasts = (np.repeat(part, counts) for part in (self.starts_s, self.firsts, self.lasts))
        else:
            stretch = np.searchsorted(self.starts_s[1:], times, side="right")
            starts_s, firsts, lasts = self.starts_s[stretch], self.firsts[stretch], self.lasts[stretch]
        elapsed = (times - starts_s) * self.rate_hz
        return np.where((elapsed >= 0) & (elapsed < lasts - 1 - firsts), elapsed + firsts, np.nan)

    def times_s(self, positions: ArrayLike) -> Floats:
        """The time in seconds of each of ``positions``, which must lie in the stretches."""
        places = np.asarray(positions)
        stretch = np.searchsorted(self.firsts, places, side="right") - 1
        return np.asarray(self.starts_s[stretch] + (places - self.firsts[stretch]) / self.rate_hz)
