"""Whether a population has more structure than shifted trains, and how finely it can be divided."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, eigsh

from spikeloom import Context
from spikeloom.plugins.ensembles._consensus import Consensus, Network, benefit_of
from spikeloom.plugins.ensembles._smoothing import Traces, similarity_of
from spikeloom.toolbox import Flags, Floats, Integers, monte_carlo_p

# Planted groups leave a repeatability near 0, and the groups of real ganglia over 0.5.
_REPEATABLE = 0.25
_SEARCH_REPEATS, _SEARCH_ROUNDS = 10, 4
_FEW_GAPS, _SIGN_BLOCKS = 3, 10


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
    """Against shifted trains and, where there are many gaps, also against blocks with random signs.

    A shift moves a train's jumps at the gaps away from those of the others. If rates change slowly, that alone makes
    the surrogates less alike than independent trains are.
    """
    n_units = len(traces.level)

    def shifted(shuffle: int) -> list[float]:
        """These find one ensemble among many units, many ensembles, and one ensemble of all the units."""
        weights = similarity_of(traces.shifted(context.rng(key, shuffle).random(n_units) * (shuffle > 0)))
        return [*_sizes(benefit_of(weights)), weights.sum()]

    def flipped(shuffle: int) -> list[float]:
        """Chance correlations are skewed and flipped ones are not, so here the negative ones count too."""
        signs = context.rng(key, shuffle).choice([1, -1 if shuffle else 1], (n_units, _SIGN_BLOCKS))
        moved = traces.flipped(signs)
        return _sizes(moved @ moved.T * (1 - np.eye(n_units)))

    surrogates = [shifted, flipped] if traces.n_gaps > _FEW_GAPS else [shifted]
    nulls = [np.array(context.map(one, range(n_shuffles + 1))) for one in surrogates]  # shuffle 0 is the data
    return Structure(max(map(_p_value, nulls)), nulls[0][1:, 0])


def _p_value(values: Floats) -> float:
    """Of the first row's most extreme statistic. All rows are scaled alike, so by chance its rank is uniform."""
    scores = ((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9)).max(axis=1)
    return monte_carlo_p(scores[0], scores[1:])


def supported_consensus(
    network: Network, traces: Traces, structure: Structure, n_repeats: int, rng: np.random.Generator
) -> Consensus:
    """On the fewest eigenvectors whose groups leave nothing repeatable within them, or else on all.

    Further ones are sampling noise, along which k-means would cut true ensembles to pieces.
    """

    def roughly(dimensions: int) -> Leftover:
        return leftover_of(traces, network.consensus(_SEARCH_REPEATS, rng, dimensions, _SEARCH_ROUNDS).labels)

    left = roughly(0)
    if left.z < 2 and left.repeatability < _REPEATABLE:
        return network.consensus(n_repeats, rng, 0)
    dimensions = max(1, int(np.sum(network.eigenvalues > np.quantile(structure.shifted_eigenvalues, 0.95))))
    left = roughly(dimensions)
    while dimensions < network.n_dimensions:
        more = dimensions + max(1, dimensions // 4)
        finer = roughly(more)
        # A weak leftover may still be two ensembles in one of many groups. If so, more dimensions remove it.
        if not left.is_strong and (left.z < 3 or finer.repeatability > left.repeatability / 2):
            found = network.consensus(n_repeats, rng, dimensions)
            if not leftover_of(traces, found.labels).is_strong:
                return found
        dimensions, left = more, finer
    return network.consensus(n_repeats, rng)


def leftover_of(traces: Traces, labels: Integers) -> Leftover:
    n_samples, n_parts = traces.level.shape[1], 2 * int(np.clip(traces.length_sd / 100, 2, 10))
    is_even = np.arange(n_samples) * n_parts // n_samples % 2 == 0
    # One signal can explain any correlations among three units.
    groups = [traces.only(labels == label) for label in np.flatnonzero(np.bincount(labels) > 3)]
    first, second = np.hstack([np.empty((2, 0)), *(_unexplained(group, is_even) for group in groups)])
    if np.abs(products := first * second).max(initial=0) < 1e-10:
        return Leftover(0.0, 0.0)
    total = products.sum()
    return Leftover(total / np.sqrt((first @ first) * (second @ second)), total / np.sqrt(products @ products))


def _unexplained(group: Traces, is_even: Flags) -> Floats:
    """Each pair's covariance in each half, less what one signal common to the group explains."""
    halves = [half @ half.T / group.overlap for half in (group.level[:, is_even], group.level[:, ~is_even])]
    # Both halves must lose the same signal, or two ensembles in one group could each lose a different one.
    direction = _common_direction(halves[0] + halves[1])
    rests = []
    for covariance in halves:
        for _ in range(10):  # the diagonal holds each unit's own noise, so it is replaced by its fit
            along = covariance @ direction
            along -= direction * (along @ direction) / 2
            np.fill_diagonal(covariance, 2 * along * direction)
        rest = covariance - np.outer(along, direction) - np.outer(direction, along)
        rests.append(rest[np.triu_indices(len(rest), 1)])
    return np.array(rests)


def _common_direction(correlation: Floats) -> Floats:
    """The loadings of one factor, with none negative, scaled to length 1."""
    np.fill_diagonal(correlation, 0)
    loadings = np.full(len(correlation), 0.5)
    for _ in range(40):
        fitted = correlation @ loadings / (loadings @ loadings - loadings**2 + 1e-12)
        loadings = (loadings + fitted.clip(0, 1)) / 2
    return np.asarray(loadings / np.linalg.norm(loadings))


def _sizes(matrix: Floats) -> list[float]:
    return [_largest_eigenvalue(matrix), float(np.linalg.norm(matrix))]


def _largest_eigenvalue(matrix: Floats) -> float:
    if len(matrix) > 200:
        with suppress(ArpackError):
            start = np.cos(np.arange(len(matrix)))
            return float(eigsh(matrix, 1, which="LA", v0=start, tol=1e-4, return_eigenvectors=False)[0])
    return float(np.linalg.eigvalsh(matrix)[-1])
