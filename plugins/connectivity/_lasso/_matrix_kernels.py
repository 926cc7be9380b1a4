"""One pass over sparse rows, for several fits at once."""

import numpy as np
from numpy.typing import NDArray

from spikeloom.plugins.connectivity._lasso._elementary import EXTREME, VECTORISED, logarithm, odds_of
from spikeloom.plugins.connectivity._lasso._lanes import gather, scatter
from spikeloom.toolbox import Floats, compiled

_ROWS_AT_ONCE = 64


@compiled(fastmath=VECTORISED)
def pass_over_matrix(
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    values: Floats,
    weights: Floats,
    lanes: tuple[int, ...],
    coefficients: Floats,
    totals: Floats,
    sums: Floats,
) -> None:
    """Adds the weighted sums of log(1 + odds) to ``totals``, and those of x times the probability to ``sums``."""
    width = len(lanes)
    log_odds = np.empty(_ROWS_AT_ONCE * width)
    probabilities, losses = np.empty(len(log_odds)), np.empty(len(log_odds))
    for first in range(0, len(weights), _ROWS_AT_ONCE):
        n_rows = min(_ROWS_AT_ONCE, len(weights) - first)
        for row in range(n_rows):
            start, stop = starts[first + row], starts[first + row + 1]
            gather(log_odds, coefficients, columns, values, row, start, stop, 1.0, lanes)
        for i in range(n_rows * width):
            odds = odds_of(log_odds[i])
            losses[i] = logarithm(1 + odds) + max(log_odds[i] - EXTREME, 0.0)
            probabilities[i] = odds / (1 + odds)
        for row in range(n_rows):
            start, stop, weight = starts[first + row], starts[first + row + 1], weights[first + row]
            scatter(probabilities, sums, columns, values, row, start, stop, weight, lanes)
            for lane in range(width):
                totals[lane] += weight * losses[row * width + lane]


@compiled(fastmath=VECTORISED)
def add_losses(log_odds: Floats, weights: Floats, successes: Floats, limit: float, totals: Floats) -> None:
    """Adds each fit's negative log-likelihood to ``totals``. ``log_odds`` is (row, fit), and is kept to ``limit``."""
    for row in range(len(weights)):
        weight, success = weights[row], successes[row]
        for fit in range(len(totals)):
            held = min(max(log_odds[row, fit], -limit), limit)
            totals[fit] += weight * (logarithm(1 + odds_of(held)) + max(held - EXTREME, 0.0)) - success * held
