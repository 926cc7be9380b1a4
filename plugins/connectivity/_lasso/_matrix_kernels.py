"""One pass over sparse rows, for ``LANES`` fits at once."""

import numpy as np
from numpy.typing import NDArray

from spikeloom.numerics import Floats, compiled
from spikeloom.plugins.connectivity._lasso._elementary import EXTREME, VECTORISED, logarithm, odds_of
from spikeloom.plugins.connectivity._lasso._lanes import LANES, gather, scatter

_ROWS_AT_ONCE = 64


@compiled(fastmath=VECTORISED)
def pass_over_matrix(
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    values: Floats,
    weights: Floats,
    coefficients: Floats,
    totals: Floats,
    sums: Floats,
) -> None:
    """Adds the weighted sums of log(1 + odds) to ``totals``, and those of x times the probability to ``sums``."""
    log_odds = np.empty(_ROWS_AT_ONCE * LANES)
    probabilities, losses = np.empty(len(log_odds)), np.empty(len(log_odds))
    for first in range(0, len(weights), _ROWS_AT_ONCE):
        n_rows = min(_ROWS_AT_ONCE, len(weights) - first)
        for row in range(n_rows):
            gather(log_odds, coefficients, columns, values, row, starts[first + row], starts[first + row + 1], 1.0)
        for i in range(n_rows * LANES):
            odds = odds_of(log_odds[i])
            losses[i] = logarithm(1 + odds) + max(log_odds[i] - EXTREME, 0.0)
            probabilities[i] = odds / (1 + odds)
        for row in range(n_rows):
            weight = weights[first + row]
            scatter(probabilities, sums, columns, values, row, starts[first + row], starts[first + row + 1], weight)
            for lane in range(LANES):
                totals[lane] += weight * losses[row * LANES + lane]
