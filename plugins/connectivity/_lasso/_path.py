"""Follows the lasso from large penalties to small ones, on all rows and without each fold."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spikeloom.plugins.connectivity._lasso._descent import Descent
from spikeloom.plugins.connectivity._lasso._result import LassoPath
from spikeloom.plugins.connectivity._lasso._rows import Rows
from spikeloom.toolbox import Floats, Integers

# A warm start is little help across a wider gap between two penalties.
_WIDEST_RATIO = 0.45


class Fit(NamedTuple):
    """The fit to all rows at one penalty. ``held_out`` has the deviance of each fold under the fit without it."""

    penalty: float
    coefficients: Floats
    deviance: float
    held_out: Floats
    converged: bool
    last_step: float


class Folds:
    """Rows in folds, of which the first ``n_held`` are held out in turn.

    ``tolerances`` are those of the fit to all rows and of the others, in standardised coefficients.
    """

    def __init__(self, parts: Sequence[Rows], n_held: int, groups: Integers, tolerances: tuple[float, float]) -> None:
        self._held = parts[:n_held]
        uses = ~np.eye(n_held + 1, len(parts), -1, bool)
        self._descent = Descent(parts, uses, groups, np.repeat(tolerances, [1, n_held]))
        self.sizes = np.array([part.moments.x[0] for part in self._held])
        self.lambda_max = self._descent.lambda_max
        self.variance = float(self._descent.variance[0])

    def follow(
        self, penalties: Floats, stop: Callable[[list[Fit]], bool] = lambda fits: False, *, score_last: bool = False
    ) -> list[Fit]:
        """A fit for each of the falling penalties, until ``stop`` is true of the fits so far.

        With ``score_last``, one pass over the folds scores all penalties at the end, so ``stop`` sees no ``held_out``.
        """
        fits: list[Fit] = []
        unscored: list[list[Floats]] = []
        descent = self._descent
        for previous, penalty in zip([self.lambda_max, *penalties], penalties.tolist(), strict=False):
            for between in self._between(previous, penalty):
                descent.solve(between)
            whole, *others = descent.solve(penalty)
            unscored.append([fit.copy() for fit in others])
            held_out = np.array(
                [part.deviance(fit) for part, fit in zip(self._held, others, strict=True) if not score_last]
            )
            fits.append(Fit(penalty, whole, 2 * descent.loss[0], held_out, descent.converged, descent.last_step))
            if stop(fits):
                break
        if not (score_last and self._held and fits):
            return fits
        scores = [part.deviances(own) for part, own in zip(self._held, np.swapaxes(unscored, 0, 1), strict=True)]
        return [fit._replace(held_out=own) for fit, own in zip(fits, np.transpose(scores), strict=True)]

    def _between(self, previous: float, penalty: float) -> Iterator[float]:
        previous = min(previous, self.lambda_max)
        while (previous := previous * _WIDEST_RATIO) > max(penalty, 1e-5 * self.lambda_max):
            yield previous


def path_of(fits: Sequence[Fit], fold_sizes: Floats) -> LassoPath:
    mean = error = np.full(len(fits), np.nan)
    if len(fold_sizes):
        per_row = np.array([fit.held_out for fit in fits]) / fold_sizes
        mean = np.average(per_row, axis=1, weights=fold_sizes)
        error = np.sqrt(np.average((per_row - mean[:, None]) ** 2, axis=1, weights=fold_sizes) / (len(fold_sizes) - 1))
    return LassoPath(
        lambdas=np.array([fit.penalty for fit in fits]),
        coefficients=np.array([fit.coefficients for fit in fits]),
        deviance=np.array([fit.deviance for fit in fits]),
        cv_mean_deviance=mean,
        cv_standard_error=error,
    )
