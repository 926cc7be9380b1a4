"""The one shuffle engine. The frames that count are laid end to end in a ring, and a shuffle is an offset along it."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

import spikeloom
from spikeloom import Context, Field
from spikeloom.numerics import draw_shifts_s, monte_carlo_p
from spikeloom.plugins.spatial._bins import Binned, Indices, Map

Statistic = Callable[[Map], Map]
BESAG_1991 = "Besag J, Clifford P (1991). Sequential Monte Carlo p-values. Biometrika."
_BLOCK_VALUES = 60_000  # a block of counts stays in the processor's cache
_ENOUGH_REACHING = 10


class ShuffleParams(spikeloom.Params):
    n_shuffles: int = Field(500, ge=1, le=1_000_000, description="How many shuffled trains each unit is compared with")
    min_shift_s: float = Field(
        2.0,
        ge=0,
        description="Least shift of the train, either way; the usual 20 s calls too many drifting units tuned",
    )
    shuffle: Literal["shift", "redraw", "bounded"] = Field(
        "shift",
        description="Shift the whole train; or, for comparison only, redraw each spike anywhere or near its own time",
    )
    bound_s: float = Field(20.0, gt=0, le=1e6, description="With shuffle=bounded, how far a spike may move either way")
    alpha: float = Field(0.05, gt=0, le=1, description="Largest p-value that is significant")

    def described(self) -> str:
        """For a methods section."""
        how = {
            "shift": f"shifted circularly, by at least {self.min_shift_s:g} s, within the time that counted",
            "redraw": "whose spike times were drawn anew, uniformly",
            "bounded": f"whose spikes were each moved at random by up to {self.bound_s:g} s",
        }
        return f"{self.n_shuffles} trains {how[self.shuffle]}"


class Ring:
    """Slots of equal length, each with the bin of its frame. A frame that lasts longer has more of them."""

    def __init__(self, binned: Binned) -> None:
        self.binned = binned
        durations_s = binned.tracking.durations_s[binned.counted]
        slot_s = float(np.median(durations_s)) if len(durations_s) else 1.0
        n_slots = np.rint(durations_s / slot_s)
        if np.sum(np.abs(durations_s - slot_s)) > 0.01 * durations_s.sum():  # an uneven frame rate needs finer slots
            n_slots = np.diff(np.rint(np.cumsum(durations_s) * 4 / durations_s.mean()), prepend=0)
        self._n_slots = np.zeros(len(binned.labels), np.int64)
        self._n_slots[binned.counted] = np.maximum(1, n_slots)
        self._first_slot = np.cumsum(self._n_slots) - self._n_slots
        self._labels = np.tile(np.repeat(binned.labels, self._n_slots).astype(np.uint32), 2)
        self._length = len(self._labels) // 2
        self._duration_s = float(durations_s.sum())

    def scores(self, frames: Indices, statistic: Statistic, params: ShuffleParams, rng: np.random.Generator) -> Map:
        """``statistic`` of the counts per bin: of the real train in row 0, and of a shuffled one in each other row."""
        return np.concatenate([statistic(counts) for counts in self.counts(frames, params, rng)])

    def counts(self, frames: Indices, params: ShuffleParams, rng: np.random.Generator) -> Iterator[Map]:
        """Blocks of (train, *bins), the real train first. Each block is overwritten by the next."""
        from spikeloom.plugins.spatial._kernels import count_shifted

        frames = self.binned.among(frames)
        slots = self._first_slot[frames] + (rng.random(len(frames)) * self._n_slots[frames]).astype(np.int64)
        per_s = self._length / self._duration_s
        offsets = np.zeros(params.n_shuffles + 1, np.int64)
        if params.shuffle == "shift":
            offsets[1:] = np.rint(draw_shifts_s(rng, self._duration_s, params.n_shuffles, params.min_shift_s) * per_s)
        per_train = self.binned.size + (0 if params.shuffle == "shift" else len(slots))
        counts = np.empty((int(np.clip(_BLOCK_VALUES // per_train, 1, 64)), self.binned.size))
        trains = slots.astype(np.uint32)[None]
        for first in range(0, len(offsets), len(counts)):
            block = offsets[first : first + len(counts)]
            if params.shuffle != "shift":
                reach = round(params.bound_s * per_s)
                low, high = (0, self._length) if params.shuffle == "redraw" else (-reach, reach + 1)
                moves = rng.integers(low, high, (len(block), len(slots)))
                moves[: first == 0] = 0
                trains = ((slots + moves) % self._length).astype(np.uint32)
            count_shifted(self._labels, trains, block, counts)
            yield counts[: len(block)].reshape(-1, *self.binned.shape)


def sequential_p(blocks: Iterator[Map]) -> list[float]:
    """A p-value per column of costly scores, which come in blocks of rows with the real scores in the very first.

    Surrogates count up to the tenth that reaches the real score (Besag and Clifford 1991). That leaves small p-values
    as they were, and the others valid. A surrogate without a score does not reach it.
    """
    scores = next(blocks)
    while (np.sum(scores[1:] >= scores[0], axis=0) < _ENOUGH_REACHING).any() and (
        more := next(blocks, None)
    ) is not None:
        scores = np.concatenate([scores, more])
    p_values = []
    for observed, surrogates in zip(scores[0], np.nan_to_num(scores[1:].T, nan=-np.inf), strict=True):
        needed = np.searchsorted(np.cumsum(surrogates >= observed), _ENOUGH_REACHING) + 1
        p_values.append(monte_carlo_p(observed, surrogates[:needed]))
    return p_values


def percentile(values: Map, level: float) -> float:
    known = values[~np.isnan(values)]
    return float(np.percentile(known, level)) if len(known) else np.nan


def require_room(context: Context, params: ShuffleParams, n_units: int, per_shuffle: int) -> None:
    n_bytes = 8 * params.n_shuffles * per_shuffle * (3 * n_units + 10 * context.jobs)
    context.require_memory(n_bytes, "Lower n_shuffles, or use --units.")
