"""The inner loops of a design that is spike trains passed through filters.

All filters lie end to end in one table. A run, (row, place, length, term), says that so many rows of its stretch, from
that row on, get the table's values from that place on.
"""

import numpy as np

from spikeloom.numerics import compiled
from spikeloom.plugins.connectivity._lasso._arrays import Flags, Floats, Integers
from spikeloom.plugins.connectivity._lasso._elementary import EXTREME, VECTORISED, odds_of

_FACTORS = 512


@compiled(fastmath=VECTORISED)
def add_runs(runs: Integers, wanted: Flags, table: Floats, out: Floats) -> None:
    for index in range(len(runs)):
        row, place, length, term = runs[index, 0], runs[index, 1], runs[index, 2], runs[index, 3]
        if wanted[term]:
            to, values = out[row : row + length], table[place : place + length]
            for i in range(length):
                to[i] += values[i]


@compiled(fastmath=VECTORISED)
def _to_expected(values: Floats, seen: Flags) -> float:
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
    stretches: Integers,
    row_bounds: Integers,
    run_bounds: Integers,
    runs: Integers,
    seen: Flags,
    wanted: Flags,
    table: Floats,
    sums: Floats,
    room: Floats,
) -> float:
    """Returns the sum of log(1 + odds), and adds to ``sums`` the probabilities of the rows that each place reaches."""
    total = 0.0
    for stretch in stretches:
        own = runs[run_bounds[stretch] : run_bounds[stretch + 1]]
        first, n_rows = row_bounds[stretch], row_bounds[stretch + 1] - row_bounds[stretch]
        for i in range(n_rows):
            room[i] = 0
        add_runs(own, wanted, table, room)
        for start in range(0, n_rows, _FACTORS):
            stop = min(start + _FACTORS, n_rows)
            total += _to_expected(room[start:stop], seen[first + start : first + stop])
        for index in range(len(own)):
            row, place, length, term = own[index, 0], own[index, 1], own[index, 2], own[index, 3]
            if wanted[term]:
                to, values = sums[place : place + length], room[row : row + length]
                for i in range(length):
                    to[i] += values[i]
    return total


@compiled(fastmath=VECTORISED)
def fill_columns(runs: Integers, column_bounds: Integers, shapes: Floats, out: Floats) -> None:
    """One stretch of the design, transposed. Row k of ``shapes`` is the table of each term's k-th column."""
    for index in range(len(runs)):
        row, place, length, term = runs[index, 0], runs[index, 1], runs[index, 2], runs[index, 3]
        for k in range(column_bounds[term + 1] - column_bounds[term]):
            to, values = out[column_bounds[term] + k][row : row + length], shapes[k][place : place + length]
            for i in range(length):
                to[i] += values[i]
