"""Consensus modularity clustering (Humphries 2011; Bruno, Frost and Humphries 2015)."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.ensembles._arrays import by_size
from spikeloom.plugins.ensembles._kmeans import vote
from spikeloom.toolbox import Flags, Floats, Integers

_LEAST_EIGENVALUE = 1e-3
_MOST_ROUNDS = 50
# Past these limits on the dimensions, and on those times the points, each number of groups gets fewer runs.
_MOST_COUNTS, _MOST_WORK = 30, 5000


class Consensus(NamedTuple):
    """``joined`` is the share of the first round's partitions that join each pair, and ``best`` the most modular."""

    labels: Integers
    joined: Floats
    best: Integers
    n_dimensions: int
    converged: bool


class Network:
    """Similarities, with none negative and a zero diagonal."""

    def __init__(self, weights: Floats) -> None:
        self.weights = weights
        self.benefit = benefit_of(weights)
        values, vectors = np.linalg.eigh(self.benefit)
        self.eigenvalues, self._vectors = values[::-1], vectors[:, ::-1]
        self.n_dimensions = int(np.sum(values > _LEAST_EIGENVALUE))

    def modularity(self, labels: Integers) -> float:
        """Each point labelled -1 is a group of its own."""
        together = ((labels[:, None] == labels) & (labels >= 0)) | np.eye(len(labels), dtype=bool)
        return float(self.benefit[together].sum() / self.weights.sum()) if self.weights.any() else 0.0

    def consensus(
        self,
        n_repeats: int,
        rng: np.random.Generator,
        most_dimensions: int | None = None,
        most_rounds: int = _MOST_ROUNDS,
    ) -> Consensus:
        """Clusters the network, and then the agreement between its partitions, until they agree."""
        most_dimensions = len(self.weights) if most_dimensions is None else most_dimensions
        joined, best = first = self._vote(n_repeats, rng, most_dimensions)
        for _ in range(most_rounds - 1):
            if _cliques(joined) is not None:
                break
            joined, best = Network(joined)._vote(n_repeats, rng, most_dimensions)
        found = _cliques(joined)
        labels, n_dimensions = best if found is None else found, min(self.n_dimensions, most_dimensions)
        return Consensus(by_size(labels), first[0], by_size(first[1]), n_dimensions, found is not None)

    def _vote(self, n_repeats: int, rng: np.random.Generator, most_dimensions: int) -> tuple[Floats, Integers]:
        n, p = len(self.weights), min(self.n_dimensions, most_dimensions)
        if p:
            n_runs, points = n_repeats * min(p, _MOST_COUNTS, max(_MOST_WORK // n, 2)), self._vectors[:, :p].copy()
            counts = 2 + (2 * np.arange(n_runs) + 1) * p // (2 * n_runs)
            joined, best = vote(points @ points.T, self.benefit, counts, rng.random((n_runs, p + 1)))
            if best.any():
                return joined, best
        return 1 - np.eye(n), np.zeros(n, np.int64)


def benefit_of(weights: Floats) -> Floats:
    """The modularity matrix: each weight less what the strengths of its two ends would lead one to expect."""
    strengths = weights.sum(axis=1)
    return np.asarray(weights - np.outer(strengths, strengths / (strengths.sum() or 1)))


def _cliques(joined: Floats) -> Integers | None:
    """The groups, if the pairs that are mostly joined form disjoint cliques."""
    high = _is_high(joined) | np.eye(len(joined), dtype=bool)
    labels = high.argmax(axis=1)
    return labels if np.array_equal(high, labels[:, None] == labels) else None


def _is_high(joined: Floats) -> Flags:
    """By 2-means on the entries above 0, started at 0.4 and 0.9."""
    shares, low, high, border = joined[joined > 0], 0.4, 0.9, np.nan
    while border != (border := (low + high) / 2):
        below, above = shares[shares < border], shares[shares >= border]
        low, high = below.mean() if len(below) else low, above.mean() if len(above) else high
    return joined >= border
