"""Reads channels a block at a time: upright, with clipped stretches as NaN, low-passed and decimated."""

from collections.abc import Iterator, Sequence
from functools import cache
from math import ceil, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import UsageError, unknown
from spikeloom.model.arrays import Flags
from spikeloom.model.runs import flags_to_runs
from spikeloom.model.signals import Signal
from spikeloom.toolbox.signals.clipping import Clipping

Singles = NDArray[np.float32]

MIN_CLIPPED_S = 0.02
_BLOCK_VALUES = 2**22
_BLOCK_ROWS = 2**18
_FILTER_REACH = 10  # in decimated samples, to each side
_MOST_FACTOR = 2000


class BlockReader:
    """Reads channels of a signal block by block, so that memory does not grow with its length.

    Iterating gives ``(start_s, steps, opens)`` for each block: the time of its first sample in seconds, its samples
    as (channel, sample), and whether it opens a segment of the signal or else continues the block before it. Samples
    are raw steps, with an inverted channel turned upright: ``abs(channel.volts_per_step)`` makes volts of them. Those
    that are clipped, stuck at one value for 0.1 s or missing are NaN, and so is whatever the low-pass filter mixes them
    into.

    Args:
        signal: The signal to read.
        channels: Names of its channels; by default all.
        highest_hz: The highest frequency that is needed, in hertz. The signal is low-passed without delay and decimated
            by the largest whole factor that keeps it. By default every sample is kept.
        min_clipped_s: A stay of this many seconds at a channel's extreme values is clipped. With None, no sample counts
            as clipped or stuck.

    Attributes:
        PASSBAND: The share of ``rate_hz`` up to which the low-pass filter is flat.
        rate_hz: The sampling rate of the blocks.
        channels: The channels that are read.
        clipped_s: For each, the seconds that were clipped, stuck or missing in the blocks so far.
        n_clipped: For each, the number of such stretches.

    Example:
        >>> signal = Signal("wide", rng.normal(size=(60_000, 2)), 30_000)
        >>> reader = BlockReader(signal, highest_hz=100)
        >>> reader.rate_hz, [steps.shape for _, steps, _ in reader]
        (250.0, [(2, 500)])
    """

    PASSBAND = 0.4

    def __init__(
        self,
        signal: Signal,
        channels: Sequence[str] | None = None,
        *,
        highest_hz: float = inf,
        min_clipped_s: float | None = MIN_CLIPPED_S,
    ) -> None:
        self._signal, self._columns = signal, _columns_of(signal, channels)
        if not highest_hz > 0:
            raise UsageError(f"highest_hz must be above 0 Hz, not {highest_hz}.")
        if min_clipped_s is not None and not 0 < min_clipped_s < inf:
            raise UsageError(f"min_clipped_s must be above 0 s, or None to keep all samples, not {min_clipped_s}.")
        self.channels = [signal.channels[column] for column in self._columns]
        self._factor = int(np.clip(signal.rate_hz * self.PASSBAND / highest_hz + 1e-9, 1, _MOST_FACTOR))
        self.rate_hz = signal.rate_hz / self._factor
        self._clipping = Clipping(len(self.channels), signal.rate_hz, min_clipped_s)
        self.clipped_s, self.n_clipped = np.zeros(len(self.channels)), np.zeros(len(self.channels), int)
        self._signs = np.array(
            [[-1 if channel.inverted != (channel.volts_per_step < 0) else 1] for channel in self.channels], np.float32
        )
        self._margin = self._factor * max(_FILTER_REACH, ceil(self._clipping.reach / self._factor))
        rows = max(min(_BLOCK_VALUES // len(signal.channels), _BLOCK_ROWS), 4 * self._margin)
        self._step = rows - rows % self._factor
        self._held_from, self._held = 0, np.empty((len(self.channels), 0))

    @property
    def n_samples(self) -> int:
        """The number of samples of a channel in all blocks together."""
        return sum(ceil((rows.stop - rows.start) / self._factor) for _, rows in self._signal.segments)

    @property
    def is_flat(self) -> Flags:
        """For each channel, whether all its samples so far had one value."""
        return ~(self._clipping.highest > self._clipping.lowest)

    def __iter__(self) -> Iterator[tuple[float, Singles, bool]]:
        self.clipped_s[:], self.n_clipped[:] = 0, 0
        for start_s, rows in self._signal.segments:
            for first in range(rows.start, rows.stop, self._step):
                last = min(first + self._step, rows.stop)
                low, high = max(rows.start, first - self._margin), min(rows.stop, last + self._margin)
                steps = self._decimated(self._upright(self._raw(low, high), slice(first - low, last - low)))
                kept = slice((first - low) // self._factor, ceil((last - low) / self._factor))
                yield start_s + (first - rows.start) / self._signal.rate_hz, steps[:, kept], first == rows.start

    def read(self, rows: slice) -> Singles:
        """One block, (channel, sample), from the ``rows`` of the signal's stored samples, whatever its segments are."""
        return self._decimated(self._upright(self._stored(rows), slice(0, 0)))

    def _stored(self, rows: slice) -> NDArray[Any]:
        samples = self._signal.samples[rows]
        whole = self._columns == list(range(samples.shape[1]))
        return np.ascontiguousarray((samples if whole else samples[:, self._columns]).T)

    def _raw(self, low: int, high: int) -> NDArray[Any]:
        """Reads ahead, so that thousands of short segments do not cost a read each."""
        if not self._held_from <= low < high <= self._held_from + self._held.shape[1]:
            self._held_from, self._held = low, self._stored(slice(low, max(high, low + self._step)))
        return self._held[:, low - self._held_from : high - self._held_from]

    def _upright(self, raw: NDArray[Any], counted: slice) -> Singles:
        steps = np.multiply(raw, self._signs, dtype=np.float32)
        for row, clipped in self._clipping.find(raw).items():
            steps[row, clipped] = np.nan
            firsts = flags_to_runs(clipped)[0]
            self.n_clipped[row] += np.sum((firsts >= counted.start) & (firsts < counted.stop))
            self.clipped_s[row] += clipped[counted].sum() / self._signal.rate_hz
        return np.asarray(steps)

    def _decimated(self, steps: Singles) -> Singles:
        """NaN spreads as far as the filter reaches, so nothing that is left rests on a clipped sample."""
        if (factor := self._factor) == 1:
            return steps
        weights, n_out = _low_pass(factor), ceil(steps.shape[1] / factor)
        after = (n_out + _FILTER_REACH) * factor - steps.shape[1]
        decimated = np.zeros((len(steps), n_out), np.float32)
        for channel, total in zip(steps, decimated, strict=True):
            terms = weights @ np.pad(channel, (_FILTER_REACH * factor, after), mode="edge").reshape(-1, factor).T
            for row in range(len(weights)):
                total += terms[row, row : row + n_out]
        return decimated


def require_signal(signal: Signal) -> None:
    if not isinstance(signal, Signal):
        raise UsageError(f"Expected a Signal, such as recording.signals[0], but got a {type(signal).__name__}.")


def _columns_of(signal: Signal, channels: Sequence[str] | None) -> list[int]:
    require_signal(signal)
    names = [channel.name for channel in signal.channels]
    wanted = names if channels is None else [channels] if isinstance(channels, str) else list(channels)
    if not wanted:
        raise UsageError(f"No channel of the signal {signal.name!r} was chosen. Name at least one.")
    for name in wanted:
        if name not in names:
            if not isinstance(name, str):
                raise UsageError(f"A channel is given by its name, such as {''.join(names[:1])!r}, not as {name!r}.")
            raise unknown("channel", name, names, f" in the signal {signal.name!r}")
    return list(range(len(names))) if channels is None else [names.index(name) for name in wanted]


@cache
def _low_pass(factor: int) -> Singles:
    """A Kaiser-windowed sinc in rows of ``factor``, so that one matrix product gives every term of every output."""
    reach = _FILTER_REACH * factor
    taps = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, 6)
    return np.pad(taps / taps.sum(), (0, factor - 1)).astype(np.float32).reshape(-1, factor)
