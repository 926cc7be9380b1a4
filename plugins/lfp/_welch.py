"""Periodograms of overlapping windows, summed as the blocks of a signal go by."""

from math import ceil

import numpy as np

from spikeloom.plugins.lfp._common import Floats
from spikeloom.toolbox import BlockReader, Integers

PADDING = 2  # frequencies per step of the window's own resolution
_CHUNK_VALUES = 2**19


class Welch:
    """Densities are in steps² per hertz, at ``hertz``. Windows that hold a NaN are left out, channel by channel.

    ``columns_s`` are the evenly spaced times of the spectrogram, which reaches up to ``top_hz``.
    """

    def __init__(
        self,
        reader: BlockReader,
        window_s: float,
        overlap: float,
        theta_hz: tuple[float, float],
        columns_s: Floats,
        top_hz: float,
    ) -> None:
        self._size = max(4, round(window_s * reader.rate_hz))
        self._hop = max(1, self._size - int(overlap * self._size))
        self._rate_hz, self._columns_s = reader.rate_hz, columns_s
        taper = np.hanning(self._size + 1)[:-1]
        self._taper = (taper * np.sqrt(2 / reader.rate_hz / np.sum(taper**2))).astype(np.float32)
        self.step_hz = reader.rate_hz / (PADDING * self._size)
        self.hertz = np.arange(PADDING * self._size // 2 + 1) * self.step_hz
        self._theta = np.flatnonzero((self.hertz >= theta_hz[0]) & (self.hertz <= theta_hz[1]))
        n_channels, n_rows = len(reader.channels), min(len(self.hertz), ceil(top_hz / self.step_hz) + 1)
        self._sums = np.zeros((n_channels, len(self.hertz)))
        self._column_sums = np.zeros((n_channels, len(columns_s), n_rows), np.float32)
        self._column_counts = np.zeros((n_channels, len(columns_s)), np.int64)
        self._per_window: list[tuple[Floats, Floats, Floats]] = [
            (np.empty(0), np.empty((n_channels, 0), np.float32), np.empty((n_channels, 0), np.float32))
        ]
        self._read(reader)
        self.n_windows = self._column_counts.sum(axis=1)
        self.centres_s, self.theta_hz, self.theta_power = (
            np.concatenate(parts, axis=-1) for parts in zip(*self._per_window, strict=True)
        )

    def density(self, channel: int) -> Floats:
        return np.asarray(self._sums[channel] / self.n_windows[channel])

    def spectrogram(self, channel: int) -> Floats:
        counts = self._column_counts[channel][:, None]
        return np.asarray(self._column_sums[channel] / np.where(counts > 0, counts, np.nan))

    def _read(self, reader: BlockReader) -> None:
        held: Floats = np.empty((len(reader.channels), 0), np.float32)
        for start_s, steps, opens in reader:
            carried = 0 if opens else held.shape[1]
            held = np.concatenate([held[:, :carried], steps], axis=1)
            if held.shape[1] >= self._size:
                windows = np.lib.stride_tricks.sliding_window_view(held, self._size, axis=1)[:, :: self._hop]
                firsts = np.arange(windows.shape[1]) * self._hop - carried
                centres_s = start_s + (firsts + self._size / 2) / self._rate_hz
                step = max(1, _CHUNK_VALUES // (len(held) * self._size))
                for first in range(0, len(firsts), step):
                    self._add(windows[:, first : first + step], centres_s[first : first + step])
                held = held[:, len(firsts) * self._hop :]

    def _add(self, windows: Floats, centres_s: Floats) -> None:
        from scipy.fft import rfft

        means = windows.mean(axis=2, keepdims=True)
        whole = ~np.isnan(means[..., 0])
        spectra = rfft((windows - means) * self._taper, PADDING * self._size)
        power = spectra.real**2 + spectra.imag**2
        power[~whole] = 0
        power[..., [0, -1]] /= 2  # these have no negative twin
        self._sums += power.sum(axis=1)
        columns = np.searchsorted((self._columns_s[1:] + self._columns_s[:-1]) / 2, centres_s)
        for window, column in enumerate(columns.tolist()):
            self._column_sums[:, column] += power[:, window, : self._column_sums.shape[2]]
            self._column_counts[:, column] += whole[:, window]

        theta = power[..., self._theta]
        peaks_hz = np.full(whole.shape, np.nan)
        if len(self._theta) > 2:
            peaks_hz = self.hertz[self._theta[0]] + self.step_hz * vertex(theta, theta.argmax(axis=2))
        theta_power = np.where(whole, theta.sum(axis=2) * self.step_hz, np.nan)
        self._per_window.append((centres_s, peaks_hz.astype(np.float32), theta_power.astype(np.float32)))


def vertex(power: Floats, peaks: Integers) -> Floats:
    """Each peak's place along the last axis, by a parabola through the logarithms. NaN at either end."""
    inner = np.clip(peaks, 1, power.shape[-1] - 2)
    around = np.take_along_axis(power, inner[..., None] + np.arange(-1, 2), axis=-1)
    before, at, after = np.moveaxis(np.log(around.astype(np.float64).clip(min=1e-300)), -1, 0)
    curvature = before - 2 * at + after
    return np.asarray(inner + (before - after) / np.where((inner == peaks) & (curvature < 0), 2 * curvature, np.nan))
