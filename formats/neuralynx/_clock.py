"""The one clock of a session, in microseconds, and the timestamps that cannot be right."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.toolbox import Flags

Ticks = NDArray[np.int64]

SECOND = 10**6
_DAY = 86400 * SECOND
_YEAR_2100 = 4_102_444_800 * SECOND
# A clock that reads more than this counts from 1970; any other, from when the hardware was switched on.
_YEAR_2000 = 946_684_800 * SECOND
_LONGEST_PAUSE_DAYS = 7


@dataclass(frozen=True)
class Span:
    """The days on which a session ran, in microseconds."""

    start: int
    stop: int

    @classmethod
    def of(cls, streams: Sequence[Ticks]) -> "Span":
        """The stretch with the most timestamps, among those that pauses of over a week part."""
        per_day = np.zeros(_YEAR_2100 // _DAY + 1, np.int64)
        for ticks in streams:
            for start in range(0, len(ticks), 2**20):
                part = ticks[start : start + 2**20]
                per_day += np.bincount(part[part >= 0] // _DAY, minlength=len(per_day))
        if not len(days := np.flatnonzero(per_day)):
            return cls(0, 0)
        stretches = np.split(days, np.flatnonzero(np.diff(days) > _LONGEST_PAUSE_DAYS) + 1)
        main = max(stretches, key=lambda stretch: per_day[stretch].sum())
        return cls(int(main[0]) * _DAY, (int(main[-1]) + 1) * _DAY)

    def holds(self, ticks: Ticks) -> Flags:
        return (ticks >= self.start) & (ticks < self.stop)


def possible(timestamps: NDArray[Any], *, first: bool = True) -> Ticks:
    """The timestamps, with -1 for those after 2100, and for the zeros of blank records. A file may begin at 0."""
    ticks = np.where((timestamps > 0) & (timestamps < _YEAR_2100), timestamps.astype(np.int64), -1)
    if first and len(ticks) and timestamps[0] == 0 and (len(ticks) == 1 or 0 < ticks[1] < 10 * SECOND):
        ticks[0] = 0
    return ticks


def in_order(ticks: Ticks, sound: Flags, *, slack_us: int | None = None) -> Flags:
    """The most of the ``sound`` timestamps that rise. With ``slack_us``, those only slightly out of order stay too."""
    values = ticks if sound.all() else ticks[sound]
    if (values[1:] > values[:-1]).all():
        return sound
    if slack_us is not None and (values >= np.maximum.accumulate(values) - slack_us).all():
        return sound
    kept = _longest_rising(values)
    if slack_us is not None:
        earlier = np.maximum.accumulate(np.where(kept, values, values[kept][0]))
        later = np.minimum.accumulate(np.where(kept, values, values[kept][-1])[::-1])[::-1]
        kept = (values >= earlier - slack_us) & (values <= later + slack_us)
    ordered = sound.copy()
    ordered[sound] = kept
    return ordered


def _longest_rising(values: Ticks) -> Flags:
    """Patience sorting, over only those values that are out of order with some other."""
    kept = np.ones(len(values), bool)
    kept[1:] = values[1:] > np.maximum.accumulate(values)[:-1]
    kept[:-1] &= values[:-1] < np.minimum.accumulate(values[::-1])[::-1][1:]
    doubtful = np.flatnonzero(~kept)
    tails: list[int] = []
    ranks = np.empty(len(doubtful), np.int32)
    # Backwards, so that of two equal timestamps the first is kept.
    for place, value in enumerate((-values[doubtful[::-1]]).tolist()):
        ranks[place] = rank = bisect_right(tails, value - 1)
        tails[rank : rank + 1] = [value]
    wanted = len(tails) - 1
    for row, rank in zip(doubtful.tolist(), ranks[::-1].tolist(), strict=True):
        if rank == wanted:
            kept[row], wanted = True, wanted - 1
    return kept


def wall_time(origin_us: int, first_us: int, opened: datetime | None) -> datetime | None:
    """The local time at the origin. Without a clock that counts from 1970, the first file's opening must do."""
    if first_us > _YEAR_2000:
        return datetime(1970, 1, 1) + timedelta(microseconds=origin_us)  # noqa: DTZ001  the clock has no zone
    return opened and opened + timedelta(microseconds=origin_us - first_us // SECOND * SECOND)


def counts_from_1970(tick: int) -> bool:
    return tick > _YEAR_2000
