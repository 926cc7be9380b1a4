"""All spikes of one tetrode as points, and how far each cluster of them is from the rest."""

from functools import cached_property

import numpy as np

from spikeloom import SpikeGroup
from spikeloom.plugins.sorting import _features as features
from spikeloom.plugins.sorting._arrays import Reals, Whole, thinned

_FOR_AXES = 5000
_BLOCK = 20_000
_PER_FEATURE = 3  # spikes for each feature, below which a covariance is not estimated
SHOWN = 4


class GroupFeatures:
    """Features of a group with waveforms or, failing those, with the lab's features. Dead wires are left out.

    Attributes:
        shapes: For the overlap of two clusters.
        energies: For isolation distance and L-ratio.
        shown: The first few of ``names``, for figures.
    """

    def __init__(self, group: SpikeGroup) -> None:
        self.group = group
        self._sample = thinned(np.arange(len(group.times_s)), _FOR_AXES)
        if group.waveforms is None:
            given = np.nan_to_num(np.asarray(group.features, np.float32), posinf=0, neginf=0)
            varying = np.flatnonzero(np.ptp(given, axis=0))
            self.shapes = self.energies = self.shown = given[:, varying]
            self.names = [f"Feature {column + 1}" for column in varying]
        else:
            self._from_waveforms()
        widest = np.sort(np.argsort(-self.shown.std(axis=0), kind="stable")[:SHOWN])
        self.shown, self.names = self.shown[:, widest], [self.names[column] for column in widest]

    def _from_waveforms(self) -> None:
        sample = features.read(self.group, self._sample)
        self._live = live = np.flatnonzero(np.ptp(sample, axis=0).any(axis=1))
        shape_axes = features.components(sample[:, live], 2)
        energy_axes = features.components(_normalised(sample[:, live])[0], 1)
        shapes, energies = [], []
        for first in range(0, len(self.group.times_s), _BLOCK):
            waveforms = features.read(self.group, slice(first, first + _BLOCK))[:, live]
            normalised, energy = _normalised(waveforms)
            shapes.append(features.shape_features(waveforms, shape_axes))
            energies.append(np.dstack([energy, features.scores(normalised, energy_axes)]))
        by_wire = np.concatenate(shapes)
        self.shown = by_wire[:, :, 0] - by_wire[:, :, 1]
        self.shapes = by_wire.reshape(len(by_wire), -1)
        self.energies = np.concatenate(energies).reshape(len(by_wire), -1)
        unit = features.scales_of(self.group)[1]
        self.names = [f"Height on wire {wire + 1} ({unit})" for wire in live]
        if len(live) == 1:
            self.shown, self.names = np.column_stack([self.shown, by_wire[:, 0, 3]]), [*self.names, f"PC 2 ({unit})"]

    @property
    def fewest_spikes(self) -> int:
        return _PER_FEATURE * int(self.shapes.shape[1])

    def rows_of(self, cluster: int) -> Whole:
        return np.flatnonzero(self.group.clusters == cluster)

    @cached_property
    def _moments(self) -> dict[int, tuple[Reals, Reals]]:
        clusters, counts = np.unique(self.group.clusters, return_counts=True)
        enough = clusters[(clusters != 0) & (counts >= self.fewest_spikes)].tolist()
        return {cluster: features.moments(self.shapes[self.rows_of(cluster)]) for cluster in enough}

    def overlaps(self, cluster: int) -> dict[int, float]:
        """The Bhattacharyya coefficient with each other cluster that has enough spikes."""
        own = self._moments[cluster]
        return {
            other: features.bhattacharyya(own, theirs) for other, theirs in self._moments.items() if other != cluster
        }

    def isolation(self, cluster: int) -> tuple[float, float]:
        """Isolation distance, which is NaN if the cluster has most of the spikes, and L-ratio."""
        from scipy.special import chdtrc

        inside = self.group.clusters == cluster
        white = _whitened(self.energies[inside], self.energies[~inside])
        squared, count = np.square(white).sum(axis=1), int(inside.sum())
        distance = np.partition(squared, count - 1)[count - 1] if count <= len(squared) else np.nan
        return float(distance), float(chdtrc(white.shape[1], squared).sum() / count) if len(squared) else np.nan

    def drift_sd(self, cluster: int) -> float:
        """The Mahalanobis distance between the first and the last third of the spikes, less what chance gives."""
        points = self.energies[self.rows_of(cluster)]
        early, late = points[: len(points) // 3], points[-(len(points) // 3) :]
        within = np.concatenate([early - early.mean(axis=0), late - late.mean(axis=0)])
        step = _whitened(within, (late.mean(axis=0) - early.mean(axis=0))[None])
        unbiased = np.square(step).sum() * (len(within) - step.size - 3) / (len(within) - 1)
        return float(np.sqrt(max(0.0, unbiased - 2 * step.size / len(early))))

    def heights(self, cluster: int) -> tuple[float, Reals]:
        """Signal to noise, and the height of each spike, on the wire where the mean waveform is tallest."""
        rows = self.rows_of(cluster)
        waveforms = features.read(self.group, thinned(rows, 1000))[:, self._live]
        mean = waveforms.mean(axis=0)
        wire = int(np.ptp(mean, axis=1).argmax())
        noise = 1.4826 * np.median(np.abs(waveforms[:, wire] - mean[wire]))
        peaks, troughs = self.shapes[rows].reshape(len(rows), len(self._live), -1)[:, wire, :2].T
        signal = np.abs(mean[wire]).max()
        return float(signal / noise) if noise > 1e-5 * signal else np.nan, peaks - troughs


def _normalised(waveforms: Reals) -> tuple[Reals, Reals]:
    energy = np.linalg.norm(waveforms, axis=2)
    return waveforms / np.where(energy > 0, energy, 1)[:, :, None], energy


def _whitened(cluster: Reals, points: Reals) -> Reals:
    """The points about the cluster's mean, in its SDs, along the directions in which it varies at all."""
    mean, covariance = features.moments(cluster)
    scales = np.sqrt(np.diag(covariance)) + 1e-30
    variances, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    kept = variances > 1e-9
    return np.asarray((points - mean) / scales @ (axes[:, kept] / np.sqrt(variances[kept])))
