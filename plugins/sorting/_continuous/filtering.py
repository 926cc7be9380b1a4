"""Reads a wide-band signal in overlapping blocks, filters them, and cuts waveforms out of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import butter, sosfiltfilt

from spikeloom import Signal, SpikeGroup, UsageError
from spikeloom.plugins.sorting._arrays import Reals, Whole
from spikeloom.plugins.sorting._continuous.shanks import Shank

_BLOCK_SAMPLES = 2**22  # over all channels
_BEFORE_S, _AFTER_S = 0.0005, 0.001
_STEPS_PER_SD = 30
_NOISE_PIECES, _NOISE_PIECE_S = 24, 0.25


@dataclass(frozen=True)
class Block:
    """The rows ``own`` of a signal are this block's. It reads the rows ``padded``, whose first is at ``start_s``."""

    own: range
    padded: range
    start_s: float

    def read(self, signal: Signal) -> Reals:
        return np.asarray(np.nan_to_num(signal.samples[self.padded.start : self.padded.stop], posinf=0, neginf=0))


def blocks_of(signal: Signal, low_hz: float, length: int | None = None) -> Iterator[Block]:
    """No block spans a gap. Segments too short to filter are left out."""
    margin = round(signal.rate_hz * max(0.005, 6 / low_hz))
    length = length or max(4 * margin, _BLOCK_SAMPLES // len(signal.channels))
    for start_s, rows in signal.segments:
        if rows.stop - rows.start > max(32, signal.rate_hz * (_BEFORE_S + _AFTER_S)):
            for first in range(rows.start, rows.stop, length):
                own = range(first, min(first + length, rows.stop))
                padded = range(max(rows.start, own.start - margin), min(rows.stop, own.stop + margin))
                yield Block(own, padded, start_s + (padded.start - rows.start) / signal.rate_hz)


def noise_blocks(signal: Signal, low_hz: float) -> list[Block]:
    """Short blocks from all over the signal."""
    pieces = list(blocks_of(signal, low_hz, round(_NOISE_PIECE_S * signal.rate_hz)))
    return pieces[:: max(1, len(pieces) // _NOISE_PIECES)]


class WaveformExtractor:
    """The filter and the noise of one shank, from ``excerpts`` of its raw signal, and the waveforms cut so far."""

    def __init__(self, shank: Shank, band_hz: tuple[float, float], excerpts: list[Reals]) -> None:
        self.shank, rate_hz = shank, shank.signal.rate_hz
        edges_hz = (band_hz[0], min(band_hz[1], 0.45 * rate_hz))
        if edges_hz[1] <= edges_hz[0]:
            raise UsageError(f"{shank.signal.name!r} is sampled at {rate_hz:g} Hz, too slowly for this spike_band_hz.")
        self._sections = butter(3, edges_hz, "bandpass", fs=rate_hz, output="sos")
        self.before, self.after = max(3, round(_BEFORE_S * rate_hz)), max(5, round(_AFTER_S * rate_hz))
        self.excerpt = np.hstack([np.zeros((len(shank.columns), 1)), *map(self.filtered, excerpts)])
        # Blanked or saturated stretches are flat, and must not pass for quiet ones.
        alive = [np.abs(wire[np.abs(wire) > 1e-9 * np.abs(wire).max()]) for wire in self.excerpt]
        self.noise = np.array([1.4826 * np.median(wire) if len(wire) else 0.0 for wire in alive])
        self._steps = np.where(self.noise > 0, self.noise, 1.0) / _STEPS_PER_SD
        self._times_s: list[Reals] = []
        self._waveforms: list[Whole] = [np.zeros((0, len(shank.columns), self.before + self.after), np.int16)]

    @property
    def n_bytes(self) -> int:
        return sum(waveforms.nbytes for waveforms in self._waveforms)

    def filtered(self, raw: Reals) -> Reals:
        """(wire, sample)."""
        wires = raw[:, self.shank.columns].T.astype(np.float64)
        return np.asarray(sosfiltfilt(self._sections, wires - wires[:, :1]))

    def cut(self, block: Block, filtered: Reals, peaks: Whole) -> None:
        """Keeps the waveforms at these columns of the filtered block. Past its ends they stay level."""
        columns = (peaks[:, None] + np.arange(-self.before, self.after)).clip(0, filtered.shape[1] - 1)
        steps = np.rint(filtered[:, columns].transpose(1, 0, 2) / self._steps[:, None])
        self._waveforms.append(steps.clip(-32767, 32767).astype(np.int16))
        self._times_s.append(block.start_s + peaks / self.shank.signal.rate_hz)

    def group(self, clusters: Whole | None = None) -> SpikeGroup:
        name = self.shank.name
        return SpikeGroup(
            name,
            np.concatenate([[], *self._times_s]),
            clusters=clusters,
            support=self.shank.signal.support,
            waveforms=np.concatenate(self._waveforms),
            channels=[
                replace(channel, volts_per_step=channel.volts_per_step * float(step), group=name)
                for channel, step in zip(self.shank.channels, self._steps, strict=True)
            ],
            rate_hz=self.shank.signal.rate_hz,
            samples_before=self.before,
        )
