"""Moves each waveform, by fractions of a sample, to where it best fits the common spike shape."""

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals, Whole

_STEPS = 24  # on either side of no shift
_LOBES = 4


def shifting(n_samples: int, shift: float) -> Reals:
    """``waveform @ shifting(...)`` is the waveform read ``shift`` samples later. Past its ends it stays level."""
    places = np.arange(n_samples) + shift
    taps = np.floor(places).astype(int)[:, None] + np.arange(1 - _LOBES, _LOBES + 1)
    weights = np.sinc(places[:, None] - taps) * np.sinc((places[:, None] - taps) / _LOBES)
    matrix = np.zeros((n_samples, n_samples), np.float32)
    np.add.at(matrix, (taps.clip(0, n_samples - 1), np.arange(n_samples)[:, None]), weights)
    return np.asarray(matrix / matrix.sum(axis=0))


class Aligner:
    """Learns from ``waveforms``, (spike, wire, sample). Every length follows from the width of their own peak."""

    def __init__(self, waveforms: Reals) -> None:
        n_samples = waveforms.shape[2]
        energy = np.median(np.square(waveforms).sum(axis=1), axis=0)
        self.peak = int(np.argmax(energy))
        # Each trace counts by its value at the peak, which makes them all upright.
        traces = waveforms.reshape(-1, n_samples)
        weights = traces[:, self.peak] / (np.square(traces).sum(axis=1) + energy.sum() + 1e-30)
        shape = weights @ traces
        low = np.flatnonzero(shape < shape[self.peak] / 2)
        start, stop = low[low < self.peak].max(initial=-1), low[low > self.peak].min(initial=n_samples)
        self.width = float(np.clip(stop - start - 1, 2, max(2, n_samples / 3)))
        self.reach = self.width / 2
        self.shifts = np.linspace(-self.reach, self.reach, 2 * _STEPS + 1)
        self.matrices = np.array([shifting(n_samples, shift) for shift in self.shifts])
        # Only the peak counts: the slower rebound differs between cells, and is more often overlapped.
        window = np.exp(-0.5 * ((np.arange(n_samples) - self.peak) / (0.8 * self.width)) ** 2)
        probe = window * (shape - window @ shape / window.sum())
        self._probes = (self.matrices @ probe).T.astype(np.float32)
        self._probes /= np.linalg.norm(self._probes, axis=0) + 1e-30

    def steps(self, waveforms: Reals) -> Whole:
        """For each waveform, which of ``shifts`` aligns it."""
        fits = waveforms.reshape(-1, waveforms.shape[2]) @ self._probes
        fits = np.square(fits, out=fits).reshape(*waveforms.shape[:2], -1).sum(axis=1)
        # Climb from no shift to the nearest maximum, so that a taller spike nearby cannot capture the waveform.
        rising = np.diff(fits, axis=1) > 0
        later = np.cumprod(rising[:, _STEPS:], axis=1, dtype=np.int8).sum(axis=1)
        earlier = np.cumprod(~rising[:, _STEPS - 1 :: -1], axis=1, dtype=np.int8).sum(axis=1)
        return np.asarray(_STEPS + np.where(later > 0, later, -earlier))

    def aligned(self, waveforms: Reals) -> tuple[Reals, Reals]:
        """The aligned waveforms, and how many samples late each one was."""
        steps = self.steps(waveforms)
        moved = np.empty_like(waveforms)
        for step in np.unique(steps):
            chosen = waveforms[steps == step]
            moved[steps == step] = (chosen.reshape(-1, chosen.shape[2]) @ self.matrices[step]).reshape(chosen.shape)
        return moved, self.shifts[steps]
