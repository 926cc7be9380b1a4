"""Leaves out the wires that are dead, brings the others to one scale, and restores clipped peaks."""

from itertools import combinations

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals, Whole, thinned
from spikeloom.toolbox import Flags

_FOR_LEVELS = 4000
_FOR_MEAN = 300
_HEAVILY_CLIPPED = 0.1  # as a share of the samples
_SAME_RECORDED = 0.5  # the squared distance between two means, over the total variance about them


class Wires:
    """Learns from a ``sample`` of raw waveforms, (spike, wire, sample)."""

    def __init__(self, sample: Reals) -> None:
        some = sample[:: max(1, len(sample) // _FOR_LEVELS)]
        middles = np.median(some, axis=(0, 2))
        scales = np.quantile(np.abs(some - middles[:, None]), 0.9, axis=(0, 2))
        self.live = scales > 0
        # Filtered signals rest at 0. Only a level far from that is an offset of the converter.
        self._offsets = np.where(np.abs(middles) > scales, middles, 0)[self.live, None].astype(np.float32)
        self._scales = scales[self.live, None].astype(np.float32)
        self._floors, self._ceilings = (
            -_ceilings(-sample.min(axis=2))[self.live],
            _ceilings(sample.max(axis=2))[self.live],
        )
        raw = some[:, self.live]
        whole = ((raw - self._offsets) / self._scales)[~self._clipped(raw).any(axis=2)].astype(np.float64)
        moments = whole.T @ whole / max(1, len(whole))
        self._precision = np.linalg.inv(moments + 1e-3 * np.eye(len(moments)))

    def levelled(self, waveforms: Reals) -> Reals:
        raw = np.ascontiguousarray(waveforms[:, self.live], np.float32)
        levelled = np.asarray((raw - self._offsets) / self._scales)
        clipped = self._clipped(raw).reshape(-1, raw.shape[2])
        if len(rows := np.flatnonzero(clipped.any(axis=1))):
            traces = levelled.reshape(clipped.shape)
            traces[rows] = self._restored(traces[rows], clipped[rows])
        return levelled

    def clipped_alike(self, sample: Reals, clusters: list[Whole]) -> set[tuple[int, int]]:
        """Pairs of clusters of the raw ``sample`` that are so clipped that only their restored parts differ."""
        moments = {}
        for index, rows in enumerate(clusters):
            raw = sample[thinned(rows, _FOR_MEAN)][:, self.live]
            if self._clipped(raw).mean() > _HEAVILY_CLIPPED:
                moments[index] = (raw.mean(axis=0) / self._scales, np.sum(raw.var(axis=0) / self._scales**2))
        return {
            (first, second)
            for (first, (one, spread)), (second, (other, other_spread)) in combinations(moments.items(), 2)
            if np.square(one - other).sum() < _SAME_RECORDED * (spread + other_spread) / 2
        }

    def _clipped(self, raw: Reals) -> Flags:
        return np.asarray((raw >= self._ceilings) | (raw <= self._floors))

    def _restored(self, traces: Reals, clipped: Flags) -> Reals:
        """Clipping bends a cluster until it breaks. So clipped samples get what the rest of their trace predicts."""
        counts = clipped.sum(axis=1)
        for count in np.unique(counts[counts < traces.shape[1] / 2]):
            rows = np.flatnonzero(counts == count)[:, None]
            gaps = np.nonzero(clipped[rows[:, 0]])[1].reshape(len(rows), count)
            pulls = np.take_along_axis(traces[rows[:, 0]] @ self._precision, gaps, axis=1)
            changes = -np.linalg.solve(self._precision[gaps[:, :, None], gaps[:, None]], pulls[:, :, None])[:, :, 0]
            traces[rows, gaps] += np.where(changes * traces[rows, gaps] > 0, changes, 0)
        return traces


def _ceilings(peaks: Reals) -> Reals:
    """For each wire, the level at which its peaks, (spike, wire), pile up, or infinity."""
    tops = peaks.max(axis=0)
    piled = (peaks == tops).sum(axis=0) >= 10
    return np.where(piled, tops, np.inf)[:, None]
