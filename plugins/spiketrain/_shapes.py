"""Measures of waveforms that have been turned so that their main peak points up. Times are in samples."""

from typing import NamedTuple

import numpy as np

from spikeloom.toolbox import Floats, Integers

# The after-wave of a narrow spike can outgrow its peak, so the earlier extreme wins if it is nearly as large.
_EARLIER_WINS = 0.7


class Features(NamedTuple):
    amplitude: Floats
    height: Floats
    width: Floats


def points_up(wave: Floats) -> bool:
    top, bottom = wave.max(), -wave.min()
    return bool(top >= _EARLIER_WINS * bottom if wave.argmax() < wave.argmin() else bottom < _EARLIER_WINS * top)


def features(waves: Floats, expected: int, reach: int, level: float) -> Features:
    """Each wave's peak is its highest point within ``reach`` of where it is expected."""
    samples = np.arange(waves.shape[1])
    first = max(0, expected - reach)
    peaks = first + np.argmax(waves[:, first : expected + reach + 1], axis=1)
    tops = waves[np.arange(len(waves)), peaks]
    lowest_before = np.where(samples < peaks[:, None], waves, 0).min(axis=1)
    return Features(tops - lowest_before, tops - waves.min(axis=1), widths(waves, peaks, level))


def widths(waves: Floats, peaks: Integers, level: float) -> Floats:
    """The width of each peak at this share of its height. NaN unless the wave falls that low on both sides."""
    rows, samples = np.arange(len(waves)), np.arange(waves.shape[1])
    above = waves - level * waves[rows, peaks][:, None]
    left = np.where((above <= 0) & (samples < peaks[:, None]), samples, -1).max(axis=1)
    right = np.where((above <= 0) & (samples > peaks[:, None]), samples, len(samples)).min(axis=1)
    closed = (left >= 0) & (right < len(samples)) & (above[rows, peaks] > 0)
    rows, left, right = rows[closed], left[closed], right[closed]
    rise = left + above[rows, left] / (above[rows, left] - above[rows, left + 1])
    fall = right - above[rows, right] / (above[rows, right] - above[rows, right - 1])
    found = np.full(len(waves), np.nan)
    found[closed] = fall - rise
    return found


def peak_to_trough(wave: Floats) -> float:
    """NaN if the wave is still falling at its last sample."""
    peak = int(wave.argmax())
    trough = peak + int(wave[peak:].argmin())
    if peak == 0 or trough in (peak, len(wave) - 1):
        return float("nan")
    return _vertex(wave, trough) - _vertex(wave, peak)


def _vertex(wave: Floats, sample: int) -> float:
    before, at, after = wave[sample - 1 : sample + 2]
    return sample + float((before - after) / (2 * (before - 2 * at + after)))
