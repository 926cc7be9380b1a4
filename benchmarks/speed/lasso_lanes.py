"""What the inner loops in LLVM gain over plain numba, on the lasso's speed benchmark at a fifth of its size."""

import time
from unittest.mock import patch

import numba
import numpy as np

from benchmarks.speed import lasso
from spikeloom.plugins.connectivity import lasso_path
from spikeloom.plugins.connectivity._lasso import _stored
from spikeloom.plugins.connectivity._lasso._elementary import EXTREME, VECTORISED, logarithm, odds_of

N_TRIALS, ROWS_AT_ONCE = 57, 64


@numba.njit(fastmath=VECTORISED, error_model="numpy")
def plain_pass(starts, columns, values, weights, lanes, coefficients, totals, sums):
    width = np.uint64(len(lanes))
    log_odds, losses = np.empty(ROWS_AT_ONCE * len(lanes)), np.empty(ROWS_AT_ONCE * len(lanes))
    for first in range(0, len(weights), ROWS_AT_ONCE):
        n_rows = min(ROWS_AT_ONCE, len(weights) - first)
        log_odds[:] = 0
        for row in range(n_rows):
            own = np.uint64(row) * width
            for at in range(np.uint64(starts[first + row]), np.uint64(starts[first + row + 1])):
                column, value = np.uint64(columns[at]) * width, values[at]
                for lane in range(width):
                    log_odds[own + lane] += value * coefficients[column + lane]
        for i in range(n_rows * len(lanes)):
            odds = odds_of(log_odds[i])
            losses[i] = logarithm(1 + odds) + max(log_odds[i] - EXTREME, 0.0)
            log_odds[i] = odds / (1 + odds)
        for row in range(n_rows):
            own, weight = np.uint64(row) * width, weights[first + row]
            for at in range(np.uint64(starts[first + row]), np.uint64(starts[first + row + 1])):
                column, value = np.uint64(columns[at]) * width, weight * values[at]
                for lane in range(width):
                    sums[column + lane] += value * log_odds[own + lane]
            for lane in range(width):
                totals[lane] += weight * losses[own + lane]


def problem():
    with patch.object(lasso, "N_TRIALS", N_TRIALS):
        return lasso.matrix(lasso.session())


def main():
    x, y, trial = problem()
    for name, kernel in (("LLVM", _stored.pass_over_matrix), ("plain numba", plain_pass)):
        with patch.object(_stored, "pass_over_matrix", kernel):
            lasso_path(x[:20_000], y[:20_000], folds=3)  # compiles the loops
            started = time.process_time()
            fit = lasso_path(x, y, folds=trial % 10)
            print(f"{name}: {time.process_time() - started:.1f} s, lambda_1se {fit.lambda_1se:.4g}", flush=True)


if __name__ == "__main__":
    main()
