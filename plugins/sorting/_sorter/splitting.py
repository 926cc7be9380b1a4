"""Splits at density peaks, joins what is not distinct, and does the same again inside each cluster."""

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals, Whole, thinned
from spikeloom.plugins.sorting._sorter.peaks import basins, shoulders
from spikeloom.plugins.sorting._sorter.separation import compare
from spikeloom.plugins.sorting._sorter.spikes import Spikes

SMALLEST = 12
_DEEPEST = 6
_NEAREST = 3


def split(spikes: Spikes, rows: Whole, depth: int = 0) -> list[Whole]:
    if len(rows) < 4 * SMALLEST or depth >= _DEEPEST:
        return [rows]
    labels = basins(spikes.features[rows])
    parts = joined(spikes, [rows[labels == label] for label in np.unique(labels)])
    if len(parts) == 1:
        # Real noise has tails from which shoulders could be pared without end, so these splits count for more.
        parts, depth = _split_at_shoulder(spikes, rows), depth + 2
    if len(parts) == 1:
        return [rows]
    return [leaf for part in parts for leaf in split(spikes, part, depth + 1)]


def joined(spikes: Spikes, parts: list[Whole], *, fitted: bool = False) -> list[Whole]:
    """Compares neighbours, the nearest first, until all that are left are distinct."""
    clusters = dict(enumerate(parts))
    centres = {key: _centre(spikes, rows) for key, rows in clusters.items()}
    distinct: set[tuple[int, int]] = set()
    while pair := _next_pair(centres, distinct):
        first, second = (clusters[key] for key in pair)
        if min(len(first), len(second)) >= SMALLEST:
            comparison = compare(spikes, first, second, fitted=fitted)
            if comparison.distinct and min(map(len, comparison.sides)) >= SMALLEST:
                distinct.add(pair)
                clusters.update(zip(pair, comparison.sides, strict=True))
                continue
        new = max(clusters) + 1
        clusters[new] = np.sort(np.concatenate([first, second]))
        centres[new] = _centre(spikes, clusters[new])
        for key in pair:
            del clusters[key], centres[key]
    return list(clusters.values())


def _split_at_shoulder(spikes: Spikes, rows: Whole) -> list[Whole]:
    for outside in shoulders(spikes.features[rows]):
        sides = (rows[outside], rows[~outside])
        for _ in range(3):
            if min(map(len, sides)) < SMALLEST:
                break
            distinct, promising, sides = compare(spikes, *sides)
            if distinct and min(map(len, sides)) >= SMALLEST:
                return list(sides)
            if not promising:
                break
    return [rows]


def _centre(spikes: Spikes, rows: Whole) -> Reals:
    return np.asarray(spikes.features[thinned(rows, 500)].mean(axis=0))


def _next_pair(centres: dict[int, Reals], distinct: set[tuple[int, int]]) -> tuple[int, int] | None:
    keys = list(centres)
    points = np.array(list(centres.values()))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    near = apart <= np.sort(apart, axis=1)[:, [min(_NEAREST, len(keys) - 1)]]
    pairs = [
        (apart[one, other], (keys[one], keys[other]))
        for one, other in zip(*np.nonzero(np.triu(near | near.T, 1)), strict=True)
        if (keys[one], keys[other]) not in distinct
    ]
    return min(pairs)[1] if pairs else None
