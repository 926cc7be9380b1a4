"""Density peaks (Rodriguez and Laio 2014) on a graph of nearest neighbours."""

import numpy as np
from scipy.spatial import KDTree

from spikeloom.plugins.sorting._arrays import Reals, Whole, thinned
from spikeloom.plugins.sorting._sorter.space import principal_axes
from spikeloom.toolbox import Flags

_COMPONENTS = 6
_NEIGHBOURS = 12
_MOST_POINTS = 2500
_MOST_PEAKS = 10
_FOR_SKEW = 10_000
_STARTS = 12


def basins(features: Reals) -> Whole:
    """Labels each point with the peak that it climbs to, on these points' own principal components."""
    sample = thinned(np.arange(len(features)), _MOST_POINTS)
    centred = features - features[sample].mean(axis=0)
    winsorised = _winsorised(centred[sample], 0.8)
    points = centred @ principal_axes(winsorised.T @ winsorised)[1][:, :_COMPONENTS]
    labels = _climbed(points[sample])
    if len(sample) == len(points) or not labels.any():
        return labels if labels.any() else np.zeros(len(points), int)
    return np.asarray(labels[KDTree(points[sample]).query(points, eps=2)[1]])


def _climbed(points: Reals) -> Whole:
    found = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)), eps=0.7)
    distances, neighbours = np.asarray(found[0]), np.asarray(found[1])
    radius = distances.mean(axis=1) + 1e-9
    rank = np.argsort(np.argsort(radius, kind="stable"))  # 0 is the densest
    denser = rank[neighbours] < rank[:, None]
    everyone = np.arange(len(points))
    parents = np.where(denser.any(axis=1), neighbours[everyone, denser.argmax(axis=1)], everyone)
    tops = np.flatnonzero(parents == everyone)
    apart = np.linalg.norm(points[tops, None] - points, axis=2)
    apart[rank >= rank[tops, None]] = np.inf
    # A peak stands out by how far the nearest denser point is, in units of its own neighbourhood.
    lesser = np.argsort(-apart.min(axis=1) / radius[tops], kind="stable")[min(_MOST_PEAKS, 2 + len(points) // 100) :]
    parents[tops[lesser]] = apart[lesser].argmin(axis=1)
    while (parents != parents[parents]).any():
        parents = parents[parents]
    return np.unique(parents, return_inverse=True)[1]


def shoulders(features: Reals) -> list[Flags]:
    """Sets of points that stick out to one side: a small cluster against a large one makes no peak of its own.

    They lie along the directions of greatest skew, which a power iteration on the third moments finds.
    """
    sample = features[thinned(np.arange(len(features)), _FOR_SKEW)]
    centre = sample.mean(axis=0)
    winsorised = _winsorised(sample - centre, 0.95)
    variances, axes = principal_axes(winsorised.T @ winsorised / len(winsorised))
    rounding = (axes / np.sqrt(variances.clip(min=1))).astype(np.float32)
    winsorised = winsorised @ rounding
    far = np.argsort(-np.square(winsorised).sum(axis=1), kind="stable")[: max(_STARTS, len(winsorised) // 10)]
    leading = np.eye(winsorised.shape[1], dtype=np.float32)[:2]
    directions = np.vstack([leading, -leading, winsorised[thinned(far, _STARTS)]]).T
    for _ in range(12):
        lines = winsorised @ (directions / (np.linalg.norm(directions, axis=0) + 1e-30))
        pulls = np.square(lines.clip(0, 5))
        # What a Gaussian cloud would give is taken off, or the iteration would hardly move.
        directions = winsorised.T @ (pulls - pulls.mean(axis=0) - lines * np.float32(0.7))
    directions /= np.linalg.norm(directions, axis=0) + 1e-30
    skew = np.mean((winsorised @ directions).clip(-5, 5) ** 3, axis=0)
    kept: list[int] = []
    for index in np.argsort(-skew, kind="stable"):
        if len(kept) < 3 and np.all(directions[:, kept].T @ directions[:, index] < 0.8):
            kept.append(index)
    lines = (features - centre) @ (rounding @ directions[:, kept])
    first_component = (features - centre) @ axes[:, 0]
    return [first_component > 0, *(lines.T > 2.2)]


def _winsorised(centred: Reals, share: float) -> Reals:
    """Pulls in all but this share of the points, so that overlaps and artefacts do not claim the components."""
    lengths = np.linalg.norm(centred, axis=1, keepdims=True) + 1e-30
    return np.asarray(centred * np.minimum(1, np.quantile(lengths, share) / lengths))
