"""What kind of fine timing a jitter-corrected correlogram shows: one peak or trough, and where, or a rhythm."""

import numpy as np

from spikeloom.toolbox import Floats

RHYTHM, UNCLEAR = "rhythm", "unclear"
_WIDTHS = (0.5, 1.0, 2.0, 4.0)  # the SDs of peaks, in bins
_ENVELOPE_CYCLES = 1.5  # the SD of a rhythm's envelope, which is centred on zero
_CYCLE_BINS = np.geomspace(4, 250, 80)
_CLEAR_Z = 4.0
_SYNCHRONY_S, _MONOSYNAPTIC_S = 0.0005, 0.005


class Timing:
    """Matches shapes to the lags from -n_lags to n_lags, each as jitter's correction would leave it."""

    def __init__(self, n_lags: int, bin_s: float, jitter_bins: int) -> None:
        self._lags, self._bin_s = np.arange(-n_lags, n_lags + 1), bin_s
        box = np.ones(jitter_bins) / jitter_bins
        self._correction = -np.convolve(box, box)
        self._correction[jitter_bins - 1] += 1
        offsets = np.arange(-4 * _WIDTHS[-1], 4 * _WIDTHS[-1] + 1)
        self._peaks = [np.convolve(np.exp(-((offsets / width) ** 2) / 2), self._correction) for width in _WIDTHS]
        cycles = self._lags / _CYCLE_BINS[:, None]
        waves = np.exp(2j * np.pi * cycles - (cycles / _ENVELOPE_CYCLES) ** 2 / 2)
        self._waves = np.stack([waves.real, waves.imag])

    def of(self, excess: Floats, variance: Floats) -> str:
        """From the counts less their mean under jitter, and their variance, which is 0 at lags that are not seen."""
        seen = variance > 0
        # One variance for all lags, as a peak raises its own.
        z = excess * seen / np.sqrt(variance[seen].mean() + 0.5)
        peaks = np.array(
            [
                _matched(z, shape) ** 2 / np.maximum(_matched(seen.astype(np.float64), shape**2), 1e-9)
                for shape in self._peaks
            ]
        )
        # A peak beside lags that are not seen would be matched as well by a trough among them.
        width, lag = np.unravel_index((peaks * seen).argmax(), peaks.shape)
        rhythm = np.max(np.sum((self._waves @ z) ** 2 / np.maximum(self._waves**2 @ seen, 1e-9), axis=0))
        if max(rhythm, peaks[width, lag]) < _CLEAR_Z**2:
            return UNCLEAR
        if rhythm > peaks[width, lag]:
            return RHYTHM
        lag_s = self._lags[lag] * self._bin_s
        if abs(lag_s) <= max(_SYNCHRONY_S, _WIDTHS[width] * self._bin_s / 2):
            return "synchrony"
        return "target leads" if lag_s < 0 else "monosynaptic" if lag_s <= _MONOSYNAPTIC_S + 1e-9 else "delayed"


def _matched(values: Floats, shape: Floats) -> Floats:
    """The sum of the values times a symmetric shape that is centred on each in turn."""
    return np.convolve(values, shape)[len(shape) // 2 :][: len(values)]
