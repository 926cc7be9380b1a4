"""Whether a population has more structure than shifted trains, and how finely it can be divided."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, eigsh

from spikeloom import Context
from spikeloom.numerics import monte_carlo_p
from spikeloom.plugins.ensembles._arrays import Floats, Integers, Singles
from spikeloom.plugins.ensembles._consensus import Network, benefit_of
from spikeloom.plugins.ensembles._smoothing import Traces, similarity_of

# Planted groups leave a repeatability of about 0.1 at most, and the groups of real ganglia 0.5 or more.
_REPEATABLE = 0.25
_SEARCH_REPEATS, _SEARCH_ROUNDS = 10, 4


class Structure(NamedTuple):
    """``shifted_eigenvalues`` holds the largest eigenvalue of the modularity matrix of each surrogate."""

    p_value: float
    shifted_eigenvalues: Floats


class Leftover(NamedTuple):
    """How well correlations within groups, less each group's common signal, repeat in the other half of the time."""

    repeatability: float
    z: float

    @property
    def is_strong(self) -> bool:
        return self.repeatability >= _REPEATABLE and self.z >= 2


def structure_of(traces: Traces, n_shuffles: int, context: Context, key: int) -> Structure:
    """Tests the most extreme of three statistics, which is picked again for each surrogate."""
    surrogates = context.map(lambda one: _statistics(traces.shifted(context.rng(key, one))), range(n_shuffles))
    values = np.array([_statistics(traces.level), *surrogates])
    # The data are scaled along with the surrogates, so under independence their rank is uniform.
    scores = ((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9)).max(axis=1)
    return Structure(monte_carlo_p(scores[0], scores[1:]), values[1:, 0])


def supported_dimensions(
    network: Network, traces: Traces, structure: Structure, rng: np.random.Generator
) -> int | None:
    """The fewest eigenvectors whose groups leave nothing repeatable within them; None if that takes them all.

    Further ones are sampling noise, along which k-means would cut true ensembles to pieces.
    """

    def leftover(dimensions: int) -> Leftover:
        labels = network.consensus(_SEARCH_REPEATS, rng, dimensions, _SEARCH_ROUNDS).labels
        return leftover_of(traces, labels)

    whole = leftover(0)
    if not network.n_dimensions or (whole.z < 2 and whole.repeatability < _REPEATABLE):
        return 0
    above_chance = np.sum(network.eigenvalues > np.quantile(structure.shifted_eigenvalues, 0.95))
    dimensions = int(np.clip(above_chance, 1, network.n_dimensions))
    left = leftover(dimensions)
    while dimensions < network.n_dimensions and (left.is_strong or left.z >= 3):
        more = min(dimensions + max(1, dimensions // 4), network.n_dimensions)
        finer = leftover(more)
        if not left.is_strong and finer.repeatability > left.repeatability / 2:
            break
        dimensions, left = more, finer
    return dimensions if dimensions < network.n_dimensions else None


def leftover_of(traces: Traces, labels: Integers) -> Leftover:
    n_samples, n_parts = traces.level.shape[1], 2 * int(np.clip(traces.length_sd / 100, 2, 10))
    is_even = np.arange(n_samples) * n_parts // n_samples % 2 == 0
    # One signal can explain any correlations among three units.
    groups = [traces.level[labels == label] for label in np.flatnonzero(np.bincount(labels) > 3)]
    first, second = (
        np.concatenate([[], *(_unexplained(group[:, half]) for group in groups)]) for half in (is_even, ~is_even)
    )
    if np.abs(products := first * second).max(initial=0) < 1e-10:
        return Leftover(0.0, 0.0)
    total = products.sum()
    return Leftover(total / np.sqrt((first @ first) * (second @ second)), total / np.sqrt(products @ products))


def _unexplained(traces: Singles) -> Floats:
    """Each pair's covariance, less that of one common signal on which no unit loads negatively."""
    covariance = (traces @ traces.T).astype(np.float64)
    most = np.sqrt(covariance.diagonal())
    np.fill_diagonal(covariance, 0)
    loadings = most / 2
    for _ in range(60):
        fitted = covariance @ loadings / (loadings @ loadings - loadings**2 + 1e-12)
        loadings = (loadings + fitted.clip(0, most)) / 2
    return np.asarray((covariance - np.outer(loadings, loadings))[np.triu_indices(len(traces), 1)])


def _statistics(traces: Singles) -> tuple[float, float, float]:
    """They find one ensemble among many units, many ensembles, and one ensemble of all the units."""
    weights = similarity_of(traces)
    benefit = benefit_of(weights)
    return _largest_eigenvalue(benefit), float(np.linalg.norm(benefit)), float(weights.sum())


def _largest_eigenvalue(matrix: Floats) -> float:
    if len(matrix) > 200:
        with suppress(ArpackError):
            start = np.cos(np.arange(len(matrix)))
            return float(eigsh(matrix, 1, which="LA", v0=start, tol=1e-4, return_eigenvectors=False)[0])
    return float(np.linalg.eigvalsh(matrix)[-1])
