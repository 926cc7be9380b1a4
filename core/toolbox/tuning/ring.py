"""Spike counts per bin of many shuffled trains, at the cost of one addition per spike."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from spikeloom.errors import CannotCompute, UsageError, unknown
from spikeloom.model.arrays import Floats, Integers
from spikeloom.toolbox.shifts import MIN_SHIFT_S, draw_shifts_s, require_shuffles
from spikeloom.toolbox.tuning.bins import SampleBins

_BLOCK_VALUES = 60_000  # a block of counts stays in the processor's cache
_SHUFFLES = ("shift", "redraw", "bounded")


class ShiftRing:
    """The samples that count, laid end to end in a ring. A shuffle is an offset along it.

    It is much faster than ``shift_test``, for a statistic that needs only the spike counts per bin and can take many
    trains at once. Every shuffle has as many spikes in the bins as the real train.

    Args:
        bins: The bin of each sample. One ring serves all units that were observed throughout them.

    Example:
        >>> x = spikeloom.Series(np.arange(100), np.arange(100) % 10, "cm")
        >>> bins = SampleBins(x, x.values.astype(int), (10,))
        >>> blocks = ShiftRing(bins).counts(bins.samples_of([3, 13, 24]), n=99, rng=rng)
        >>> busiest = np.concatenate([counts.argmax(axis=1) for counts in blocks])
        >>> len(busiest), int(busiest[0])
        (100, 3)
    """

    def __init__(self, bins: SampleBins) -> None:
        self.bins = bins
        # The ring has slots of equal length, so a sample that lasts longer has more of them.
        durations_s = bins.series.durations_s[bins.counted]
        slot_s = float(np.median(durations_s)) if len(durations_s) else 1.0
        n_slots = np.rint(durations_s / slot_s)
        if np.sum(np.abs(durations_s - slot_s)) > 0.01 * durations_s.sum():  # an uneven rate needs finer slots
            n_slots = np.diff(np.rint(np.cumsum(durations_s) * 4 / durations_s.mean()), prepend=0)
        self._n_slots = np.zeros(len(bins.labels), np.int64)
        self._n_slots[bins.counted] = np.maximum(1, n_slots)
        self._first_slot = np.cumsum(self._n_slots) - self._n_slots
        self._labels = np.tile(np.repeat(bins.labels, self._n_slots).astype(np.uint32), 2)
        self._length = len(self._labels) // 2
        self._duration_s = float(durations_s.sum())

    def counts(
        self,
        samples: Integers,
        *,
        n: int,
        rng: np.random.Generator,
        min_shift_s: float = MIN_SHIFT_S,
        shuffle: Literal["shift", "redraw", "bounded"] = "shift",
        bound_s: float = 20.0,
    ) -> Iterator[Floats]:
        """Spike counts in blocks of (train, *bins), the real train first. **Each block is overwritten by the next.**

        Args:
            samples: The sample of each spike, from ``SampleBins.samples_of``.
            n: How many shuffled trains follow the real one.
            rng: The source of randomness.
            min_shift_s: The least shift in seconds, either way round.
            shuffle: "shift" moves the whole train. "redraw" puts each spike anywhere and "bounded" near its own time;
                both break up bursts and so call untuned units tuned, and are only for comparing with older work.
            bound_s: How many seconds a spike may move either way, with "bounded".

        Raises:
            CannotCompute: If the time that counts is too short for such shifts.
        """
        from spikeloom.toolbox.tuning.kernels import count_shifted

        require_shuffles(n)
        if shuffle not in _SHUFFLES:
            raise unknown("shuffle", shuffle, _SHUFFLES)
        if not 0 < bound_s < np.inf:
            raise UsageError(f"bound_s must be above 0 seconds, not {bound_s}.")
        if not self._length:
            raise CannotCompute("No sample counts, so there is no time to shuffle in")
        samples = self.bins.among(samples)
        slots = self._first_slot[samples] + (rng.random(len(samples)) * self._n_slots[samples]).astype(np.int64)
        per_s = self._length / self._duration_s
        offsets = np.zeros(n + 1, np.int64)
        if shuffle == "shift":
            offsets[1:] = np.rint(draw_shifts_s(rng, self._duration_s, n, min_shift_s) * per_s)
        per_train = self.bins.size + (0 if shuffle == "shift" else len(slots))
        counts = np.empty((int(np.clip(_BLOCK_VALUES // per_train, 1, 64)), self.bins.size))
        trains = slots.astype(np.uint32)[None]
        for first in range(0, len(offsets), len(counts)):
            block = offsets[first : first + len(counts)]
            if shuffle != "shift":
                reach = round(bound_s * per_s)
                low, high = (0, self._length) if shuffle == "redraw" else (-reach, reach + 1)
                moves = rng.integers(low, high, (len(block), len(slots)))
                moves[: first == 0] = 0
                trains = ((slots + moves) % self._length).astype(np.uint32)
            count_shifted(self._labels, trains, block, counts)
            yield counts[: len(block)].reshape(-1, *self.bins.shape)
