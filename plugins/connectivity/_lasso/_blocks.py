"""Cross-validation over blocks of time."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from spikeloom import CannotCompute
from spikeloom.plugins.connectivity._lasso._path import Fit, Folds, path_of
from spikeloom.plugins.connectivity._lasso._result import LassoPath
from spikeloom.plugins.connectivity._lasso._rows import Rows
from spikeloom.toolbox import Floats, Integers

MOST_LAMBDAS = 40
# The path ends at this share of the penalty that noise alone would just overcome.
_BELOW_NOISE = 0.05


class Blocked(Protocol):
    """Rows in blocks. ``peaks`` has, for each column, the most that one spike or trial adds to it."""

    peaks: Floats

    @property
    def block_moments(self) -> Floats:
        """Each block's ``Moments``, as (block, moment, column)."""

    def rows(self, blocks: Integers | None = None, columns: Integers | None = None) -> Rows: ...

    def scores(self, blocks: Integers, columns: Integers, coefficients: Floats) -> Floats:
        """The gradient of each block's log-likelihood, as (block, column)."""


def spikes_per_block(data: Blocked) -> Floats:
    return data.block_moments[:, 2, 0]


def cross_validated(
    data: Blocked,
    blocks: Integers,
    groups: Integers,
    n_folds: int,
    rough_rows: Callable[[Integers], Rows] | None = None,
) -> LassoPath:
    """The path until the held-out deviance has passed its minimum. On ``rough_rows`` it is coarse, for selection."""
    spikes, rows = spikes_per_block(data)[blocks], data.block_moments[blocks, 0, 0]
    if min(np.count_nonzero(spikes), np.count_nonzero(rows - spikes)) < 2:
        raise CannotCompute("All spikes, or all bins without one, lie in one trial or block")
    # Dealt out by spike count, so that no fold takes all of a unit that is seldom active.
    dealt = blocks[np.argsort(-spikes, kind="stable")]
    dealt = dealt[data.block_moments[dealt, 0, 0] > 0]
    n_folds = min(n_folds, len(dealt))
    parts = [(rough_rows or data.rows)(dealt[fold::n_folds]) for fold in range(n_folds)]
    standard_error = 1 / np.sqrt(spikes.sum())
    if rough_rows:
        ratio, patience, tolerances = 0.6, 1, (0.3 * standard_error, 0.3 * standard_error)
    else:
        ratio, patience, tolerances = 0.75, 4, (1e-3 * standard_error, 0.2 * standard_error)
    folds = Folds(parts, n_folds, groups, tolerances)
    lambdas = folds.lambda_max * ratio ** np.arange(MOST_LAMBDAS)
    n_lambdas = max(2, np.count_nonzero(lambdas >= _BELOW_NOISE * folds.variance * standard_error))

    def past_minimum(fits: list[Fit]) -> bool:
        return not fits[-1].converged or int(np.argmin([fit.held_out.sum() for fit in fits])) < len(fits) - patience

    # The first fit is the constant rate, which needs no step.
    return path_of([fit for fit in folds.follow(lambdas[:n_lambdas], past_minimum) if fit.converged], folds.sizes)
