"""Reads channels a block at a time: upright, with clipped stretches as NaN, low-passed and decimated."""

from collections.abc import Iterator, Sequence
from functools import cache
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeloom import Signal
from spikeloom.numerics import Flags
from spikeloom.plugins.lfp._common import USABLE, Floats, flags_of, runs_of

_BLOCK_VALUES = 2**22
_BLOCK_ROWS = 2**18
_STUCK_S = 0.1
_FILTER_REACH = 10  # in decimated samples, to each side
_MOST_FACTOR = 2000


class Block(NamedTuple):
    """``steps`` is (channel, sample). It continues the block before it, unless it ``opens`` a segment."""

    start_s: float
    steps: Floats
    opens: bool


class Clipping:
    """Finds stays at a channel's extremes so far, and longer ones at any value, as when a dropout was filled in."""

    def __init__(self, n_channels: int, rate_hz: float, min_clipped_s: float) -> None:
        self._clipped_run = max(3, ceil(min_clipped_s * rate_hz - 1e-6))
        self.reach = max(self._clipped_run, ceil(_STUCK_S * rate_hz))
        self.lowest, self.highest = np.full(n_channels, np.inf), np.full(n_channels, -np.inf)

    @property
    def flat(self) -> Flags:
        return ~(self.highest > self.lowest)

    def find(self, raw: NDArray[Any]) -> dict[int, Flags]:
        """For the channels of ``raw``, (channel, sample), that have any: which samples are clipped or missing."""
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(raw, axis=1))
        self.highest = np.fmax(self.highest, np.fmax.reduce(raw, axis=1))
        # Any long enough run holds three of these samples in a row, and that rules out most channels cheaply.
        probes = raw[:, :: self._clipped_run // 3]
        extreme = (probes == self.lowest[:, None]) | (probes == self.highest[:, None])
        same = (probes[:, 1:] == probes[:, :-1]) | (extreme[:, 1:] & extreme[:, :-1])
        suspects = (same[:, 1:] & same[:, :-1]).any(axis=1)
        if raw.dtype.kind == "f":
            suspects |= ~np.isfinite(raw).all(axis=1)
        found = {row: self._of_channel(raw[row], row) for row in np.flatnonzero(suspects).tolist()}
        return {row: flags for row, flags in found.items() if flags.any()}

    def _of_channel(self, values: NDArray[Any], row: int) -> Flags:
        firsts, lasts = runs_of((values == self.lowest[row]) | (values == self.highest[row]))
        long = lasts - firsts >= self._clipped_run
        clipped = flags_of(firsts[long], lasts[long], len(values))
        firsts, lasts = runs_of(values[1:] == values[:-1])
        long = lasts + 1 - firsts >= self.reach
        return np.asarray(clipped | flags_of(firsts[long], lasts[long] + 1, len(values)) | ~np.isfinite(values))


class Stream:
    """Some channels of a signal, at the lowest rate that divides its own and keeps all up to ``highest_hz``.

    The counts of clipping are complete once the blocks have been read.
    """

    def __init__(self, signal: Signal, columns: Sequence[int], highest_hz: float, min_clipped_s: float) -> None:
        self.signal = signal
        self.channels = [signal.channels[column] for column in columns]
        self.factor = int(np.clip(signal.rate_hz * USABLE / highest_hz + 1e-9, 1, _MOST_FACTOR))
        self.rate_hz = signal.rate_hz / self.factor
        self.clipping = Clipping(len(columns), signal.rate_hz, min_clipped_s)
        self.clipped_s, self.n_clipped = np.zeros(len(columns)), np.zeros(len(columns), int)
        self._columns = list(columns)
        self._signs = np.array(
            [[-1 if channel.inverted != (channel.volts_per_step < 0) else 1] for channel in self.channels], np.float32
        )
        self._margin = self.factor * max(_FILTER_REACH, ceil(self.clipping.reach / self.factor))
        rows = max(min(_BLOCK_VALUES // len(signal.channels), _BLOCK_ROWS), 4 * self._margin)
        self._step = rows - rows % self.factor
        self._held_from, self._held = 0, np.empty((len(columns), 0))

    @property
    def n_samples(self) -> int:
        return sum(ceil((rows.stop - rows.start) / self.factor) for _, rows in self.signal.segments)

    def __iter__(self) -> Iterator[Block]:
        for start_s, rows in self.signal.segments:
            for first in range(rows.start, rows.stop, self._step):
                last = min(first + self._step, rows.stop)
                low, high = max(rows.start, first - self._margin), min(rows.stop, last + self._margin)
                steps = self._decimated(self._upright(self._raw(low, high), slice(first - low, last - low)))
                kept = slice((first - low) // self.factor, ceil((last - low) / self.factor))
                yield Block(start_s + (first - rows.start) / self.signal.rate_hz, steps[:, kept], first == rows.start)

    def _raw(self, low: int, high: int) -> NDArray[Any]:
        """Reads ahead, so that thousands of short segments do not cost a read each."""
        if not self._held_from <= low < high <= self._held_from + self._held.shape[1]:
            rows = self.signal.samples[low : max(high, low + self._step)]
            self._held_from, self._held = low, np.ascontiguousarray(rows[:, self._columns].T)
        return self._held[:, low - self._held_from : high - self._held_from]

    def _upright(self, raw: NDArray[Any], own: slice) -> Floats:
        steps = np.multiply(raw, self._signs, dtype=np.float32)
        for row, clipped in self.clipping.find(raw).items():
            steps[row, clipped] = np.nan
            firsts = runs_of(clipped)[0]
            self.n_clipped[row] += np.sum((firsts >= own.start) & (firsts < own.stop))
            self.clipped_s[row] += clipped[own].sum() / self.signal.rate_hz
        return np.asarray(steps)

    def _decimated(self, steps: Floats) -> Floats:
        """NaN spreads as far as the filter reaches, so nothing that is left rests on a clipped sample."""
        if self.factor == 1:
            return steps
        weights, n_out = _low_pass(self.factor), ceil(steps.shape[1] / self.factor)
        after = (n_out + _FILTER_REACH) * self.factor - steps.shape[1]
        decimated = np.zeros((len(steps), n_out), np.float32)
        for channel, total in zip(steps, decimated, strict=True):
            terms = (
                weights @ np.pad(channel, (_FILTER_REACH * self.factor, after), mode="edge").reshape(-1, self.factor).T
            )
            for row in range(len(weights)):
                total += terms[row, row : row + n_out]
        return decimated


@cache
def _low_pass(factor: int) -> Floats:
    """A Kaiser-windowed sinc in rows of ``factor``, so that one matrix product gives every term of every output."""
    reach = _FILTER_REACH * factor
    taps = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, 6)
    return np.pad(taps / taps.sum(), (0, factor - 1)).astype(np.float32).reshape(-1, factor)
