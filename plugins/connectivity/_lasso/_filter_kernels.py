"""The inner loops of a design that is spike trains passed through filters.

All terms' filters lie end to end in one table, and row k of ``shapes`` is that table for each term's k-th column.
``terms`` has each term's first column and first place in the table, and then their ends. A run, (row, place, length,
term), says that so many rows of its stretch, from that row on, get the table's values from that place on.
``stretches`` has each stretch's first row and first run, and then their ends.
"""

import numpy as np

from spikeloom.plugins.connectivity._lasso._elementary import EXTREME, VECTORISED, odds_of
from spikeloom.toolbox import Flags, Floats, Integers, compiled

_FACTORS = 512


@compiled(fastmath=VECTORISED, inline="always")
def _add(to: Floats, start: int, values: Floats, first: int, length: int, factor: float) -> None:
    """Unsigned indices need no check for counting from the end, which would keep the loop from being vectorised."""
    for i in range(np.uint64(length)):
        to[np.uint64(start) + i] += factor * values[np.uint64(first) + i]


@compiled(fastmath=VECTORISED)
def _to_probabilities(values: Floats, seen: Flags) -> float:
    """Turns log odds into probabilities, and returns the sum of log(1 + odds), both for the rows that are seen.

    One logarithm serves the product of them all, unless that overflows.
    """
    product, excess = 1.0, 0.0
    for i in range(len(values)):
        odds = odds_of(values[i]) * seen[i]
        excess += max(values[i] - EXTREME, 0.0) * seen[i]
        product *= 1 + odds
        values[i] = odds
    total = np.log(product)
    if not product < 1e300:
        total = 0.0
        for i in range(len(values)):
            total += np.log1p(values[i])
    for i in range(len(values)):
        values[i] /= 1 + values[i]
    return float(total + excess)


@compiled(fastmath=VECTORISED)
def pass_over(
    chosen: Integers,
    wanted: Flags,
    terms: Integers,
    shapes: Floats,
    stretches: Integers,
    runs: Integers,
    seen: Flags,
    coefficients: Floats,
    sums: Floats,
    room: Floats,
) -> float:
    """Over the ``chosen`` stretches and ``wanted`` terms: returns the sum of log(1 + odds), and sets ``sums`` to that
    of x times the probability."""
    table, reached = np.zeros(shapes.shape[1]), np.zeros(shapes.shape[1])
    for term in range(len(wanted)):
        place, length = terms[term, 1], terms[term + 1, 1] - terms[term, 1]
        for column in range(terms[term, 0], terms[term + 1, 0] * wanted[term]):
            _add(table, place, shapes[column - terms[term, 0]], place, length, coefficients[column])
    total = 0.0
    for stretch in chosen:
        first, n_rows = stretches[stretch, 0], stretches[stretch + 1, 0] - stretches[stretch, 0]
        for i in range(n_rows):
            room[i] = 0
        for run in range(stretches[stretch, 1], stretches[stretch + 1, 1]):
            if wanted[runs[run, 3]]:
                _add(room, runs[run, 0], table, runs[run, 1], runs[run, 2], 1.0)
        for start in range(0, n_rows, _FACTORS):
            stop = min(start + _FACTORS, n_rows)
            total += _to_probabilities(room[start:stop], seen[first + start : first + stop])
        for run in range(stretches[stretch, 1], stretches[stretch + 1, 1]):
            if wanted[runs[run, 3]]:
                _add(reached, runs[run, 1], room, runs[run, 0], runs[run, 2], 1.0)
    for term in range(len(wanted)):
        for column in range(terms[term, 0], terms[term + 1, 0] * wanted[term]):
            shape, inner = shapes[column - terms[term, 0]], 0.0
            for place in range(np.uint64(terms[term, 1]), np.uint64(terms[term + 1, 1])):
                inner += shape[place] * reached[place]
            sums[column] = inner
    return total


@compiled(fastmath=VECTORISED)
def fill_columns(terms: Integers, shapes: Floats, runs: Integers, out: Floats) -> None:
    """The design of one stretch, transposed, from its runs."""
    for run in range(len(runs)):
        first = terms[runs[run, 3], 0]
        for column in range(first, terms[runs[run, 3] + 1, 0]):
            _add(out[column], runs[run, 0], shapes[column - first], runs[run, 1], runs[run, 2], 1.0)
