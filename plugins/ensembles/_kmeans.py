"""Many runs of k-means on the same points, given as their inner products, so that cost does not grow with dimension."""

import numpy as np

from spikeloom.toolbox import Floats, Integers, compiled

_MOST_PASSES = 100


@compiled
def vote(gram: Floats, benefit: Floats, counts: Integers, draws: Floats) -> tuple[Floats, Integers]:
    """Partitions the points once for each of ``counts``, with a row of ``draws`` as its random numbers.

    Returns the share of the partitions with a positive summed ``benefit`` that join each pair, and the best of them.
    """
    n = len(gram)
    joined, best, best_score, n_kept = np.zeros((n, n)), np.zeros(n, np.int64), 0.0, 0
    for run in range(len(counts)):
        labels = _seeded(gram, counts[run], draws[run])
        _settle(gram, labels, counts[run])
        # Each point links to the previous one of its cluster, so only the pairs within clusters are visited.
        previous, last, score = np.zeros(n, np.int64), np.zeros(counts[run], np.int64) - 1, 0.0
        for i in range(n):
            previous[i], last[labels[i]] = last[labels[i]], i
            score += benefit[i, i]
            j = previous[i]
            while j >= 0:
                score += 2 * benefit[i, j]
                j = previous[j]
        if score > 1e-9:
            n_kept += 1
            if score > best_score:
                best, best_score = labels, score
            for i in range(n):
                j = previous[i]
                while j >= 0:
                    joined[i, j] += 1
                    j = previous[j]
    for i in range(n):
        for j in range(i):
            joined[i, j] = joined[j, i] = joined[i, j] / max(n_kept, 1)
    return joined, best


@compiled
def _seeded(gram: Floats, count: int, draws: Floats) -> Integers:
    """Each point's nearest seed. A point becomes the next seed with a chance in proportion to its distance."""
    n = len(gram)
    labels, distances, total = np.zeros(n, np.int64), np.zeros(n) + 1e9, 1e9 * n
    for cluster in range(count):
        seed, left = 0, draws[cluster] * total - distances[0]
        while left > 0 and seed < n - 1:
            seed += 1
            left -= distances[seed]
        total = 0.0
        for i in range(n):
            squared = gram[i, i] + gram[seed, seed] - 2 * gram[seed, i]
            # Rounding must not tell equal points apart.
            distance = np.sqrt(squared) if squared > 1e-12 else 0.0
            if distance < distances[i]:
                labels[i], distances[i] = cluster, distance
            total += distances[i]
    return labels


@compiled
def _settle(gram: Floats, labels: Integers, count: int) -> None:
    """Lloyd's passes, which move all points at once, and then Hartigan's, which move them singly."""
    n = len(gram)
    # Each cluster's size, and the inner products of its sum with each point and with itself.
    sizes, products, norms = np.zeros(count), np.zeros((count, n)), np.zeros(count)
    for i in range(n):
        _add(gram, i, labels[i], 1.0, sizes, products, norms)
    wanted = labels.copy()
    for singly in range(2):
        for _ in range(_MOST_PASSES):
            n_moved = 0
            for i in range(n):
                if sizes[labels[i]] > 1:
                    wanted[i] = _cheapest(gram[i, i], i, labels[i], singly, sizes, products, norms)
                if not singly and i < n - 1:
                    continue
                for point in range(i if singly else 0, i + 1):
                    if wanted[point] != labels[point]:
                        _add(gram, point, labels[point], -1.0, sizes, products, norms)
                        _add(gram, point, wanted[point], 1.0, sizes, products, norms)
                        labels[point] = wanted[point]
                        n_moved += 1
            if not n_moved:
                break


@compiled
def _cheapest(square: float, point: int, own: int, singly: int, sizes: Floats, products: Floats, norms: Floats) -> int:
    """The nearest cluster, with ties to its own. Moved ``singly``, a point also counts how it shifts the centres."""
    best, least = own, np.inf
    for cluster in range(len(sizes)):
        size = sizes[cluster]
        if size > 0:
            after = size - singly if cluster == own else size + singly
            cost = ((square * size - 2 * products[cluster, point]) * size + norms[cluster]) / (size * after)
            cost -= 1e-12 * (cluster == own)
            if cost < least:
                best, least = cluster, cost
    return best


@compiled
def _add(gram: Floats, point: int, cluster: int, sign: float, sizes: Floats, products: Floats, norms: Floats) -> None:
    sizes[cluster] += sign
    norms[cluster] += gram[point, point] + 2 * sign * products[cluster, point]
    for other in range(len(gram)):
        products[cluster, other] += sign * gram[point, other]
