"""From distances between units to cells that span sessions."""

from collections.abc import Sequence

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals


def one_to_one(distances: Reals, limit: float) -> list[tuple[int, int]]:
    """The (row, column) pairs under the limit that fit best together. A unit stays single rather than spoil a pair."""
    from scipy.optimize import linear_sum_assignment

    # The reward falls steeply with distance, so that one close pair outweighs two doubtful ones.
    rewards = np.square(1 - np.minimum(distances, limit) / limit)
    rows, columns = linear_sum_assignment(rewards, maximize=True)
    return [(int(row), int(column)) for row, column in zip(rows, columns, strict=True) if rewards[row, column] > 0]


def cells_of(sessions: Sequence[str], links: Sequence[tuple[float, int, int]]) -> list[int]:
    """A number from 1 for each unit. Links, (distance, unit, unit), count closest first, unless a cell would then
    have two units in one session.
    """
    cells = [frozenset([unit]) for unit in range(len(sessions))]
    for _, first, second in sorted(links):
        joined = cells[first] | cells[second]
        if len({sessions[unit] for unit in joined}) == len(joined):
            for unit in joined:
                cells[unit] = joined
    numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells), 1)}
    return [numbers[cell] for cell in cells]
