"""Proximal quasi-Newton descent on the penalised logistic loss, for several overlapping sets of rows at once.

A step minimises a quadratic model by coordinate descent, which needs no rows. One pass over the rows then gives the
exact loss and gradient of every fit. The model's Hessian may be stale: that costs steps, but never accuracy.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from spikeloom import UsageError
from spikeloom.plugins.connectivity._lasso._quadratic import minimise_model
from spikeloom.plugins.connectivity._lasso._quadratic_kernels import learn_curvature
from spikeloom.plugins.connectivity._lasso._rows import Rows
from spikeloom.toolbox import Flags, Floats, Integers

_MOST_STEPS = 200
_FEW_COLUMNS = 400  # so few are cheaper to model all at once than to screen
_MOST_HESSIAN_BYTES = 2e9
_STEPS_PER_HESSIAN = 6


class Descent:
    """Fit i uses the parts that ``uses[i]`` marks, and stops within ``tolerances[i]`` of the optimality conditions.

    ``groups`` numbers the columns' groups from 0, the intercept's. Within this class, each fit has its columns centred
    and scaled to unit variance on its own rows, and its loss divided by their number.
    """

    def __init__(self, parts: Sequence[Rows], uses: Flags, groups: Integers, tolerances: Floats) -> None:
        self._parts, self._uses, self._groups = parts, uses, groups
        x, xx, xy = np.tensordot(uses, np.array([part.moments for part in parts]), 1).transpose(1, 0, 2)
        self._n = x[:, 0]
        self._means = x / self._n[:, None]
        variances = xx / self._n[:, None] - self._means**2
        varies = variances > 1e-12 * self._means**2
        self._scales = np.where(varies, 1 / np.sqrt(np.where(varies, variances, 1)), 0)
        self._means[:, 0], self._scales[:, 0] = 0, 1
        self._weights = np.sqrt(np.bincount(groups, varies.any(axis=0)).clip(1))
        self._weights[0] = 0
        self._by_group = np.argsort(groups, kind="stable")
        self._group_starts = _run_bounds(groups[self._by_group])[:-1]

        rate = xy[:, 0] / self._n
        self.variance = rate * (1 - rate)
        self._tolerances = tolerances * self.variance
        self._fits = np.arange(len(uses))
        self._point = np.zeros(x.shape)
        self._point[:, 0] = np.log(rate / (1 - rate))
        self.loss = -(rate * np.log(rate) + (1 - rate) * np.log1p(-rate))
        self._gradient = self._standardised(rate[:, None] * x - xy, self._fits)
        self.lambda_max = float(np.max(self._norms(self._gradient)[0, 1:] / self._weights[1:], initial=0))
        self._previous = self.lambda_max
        self._modelled = np.zeros(len(self._weights), bool)
        self._extra_steps = 0.0
        self.converged = True
        self.last_step = 0.0

    def solve(self, penalty: float) -> Floats:
        """The coefficients of each fit on the columns' own scale, warm-started from the previous penalty."""
        penalties = penalty * self._weights
        # The sequential strong rule (Tibshirani et al. 2012). The optimality check below undoes its mistakes.
        threshold = max(2 * penalty - self._previous, 0.8 * penalty)  # after a long step it would let everything in
        self._widen(np.any(self._norms(self._gradient) >= threshold * self._weights, axis=0))
        self._previous = penalty
        fractions = np.ones(len(self._fits))
        for n_steps in range(_MOST_STEPS + 1):
            violations = self._violations(penalties)
            self._widen(np.any(violations > self._tolerances[:, None], axis=0))
            worst = violations.max(axis=1)
            pending = np.flatnonzero(worst > self._tolerances)
            if not len(pending) or n_steps == _MOST_STEPS:
                break
            self._refresh_if_slow(pending, n_steps)
            steps = self._steps(pending, penalties, worst)
            improved = self._try(pending, fractions[pending, None] * steps, penalties)
            fractions[pending] = np.where(improved, np.minimum(4 * fractions[pending], 1), fractions[pending] / 4)
        self.converged = not len(pending)
        # The last gradient is good for one more step, unless the model is so flat that it would be a leap.
        steps = self._steps(self._fits, penalties, worst)
        sizes = np.abs(steps).max(axis=1)
        self.last_step = float(sizes[0])
        steps[sizes > 100 * self._tolerances / self.variance] = 0
        return self._unstandardised(self._point + steps, self._fits)

    def _steps(self, fits: Integers, penalties: Floats, violations: Floats) -> Floats:
        steps = np.zeros((len(fits), self._point.shape[1]))
        modelled = penalties[self._modelled]
        for step, fit in zip(steps, fits, strict=True):
            point, slope = self._point[fit, self._columns], self._gradient[fit, self._columns]
            tolerance = max(1e-3 * violations[fit], 1e-2 * self._tolerances[fit])
            minimise_model(self._hessians[fit], slope, point, self._bounds, modelled, tolerance)
            step[self._columns] = point - self._point[fit, self._columns]
        return steps

    def _try(self, fits: Integers, steps: Floats, penalties: Floats) -> Flags:
        """Takes those of the steps that lower the objective."""
        points = self._point[fits] + steps
        coefficients = self._unstandardised(points, fits)
        loss, gradient = np.zeros(len(fits)), np.zeros(points.shape)
        for part, used in zip(self._parts, self._uses[fits].T, strict=True):
            if used.any():
                part_loss, part_gradient = part.evaluate(coefficients[used])
                loss[used] += part_loss
                gradient[used] += part_gradient
        loss, gradient = loss / self._n[fits], self._standardised(gradient, fits)
        rise = loss - self.loss[fits] + (self._norms(points) - self._norms(self._point[fits])) @ penalties
        improved: Flags = rise <= 1e-12 * self.variance[fits] + 1e-14
        for index, fit in zip(np.flatnonzero(improved), fits[improved], strict=True):
            change = gradient[index] - self._gradient[fit]
            learn_curvature(self._hessians[fit], steps[index, self._columns], change[self._columns])
            self._point[fit], self._gradient[fit], self.loss[fit] = points[index], gradient[index], loss[index]
        return improved

    def _violations(self, penalties: Floats) -> Floats:
        """How far each group of each fit is from the Karush-Kuhn-Tucker conditions."""
        sizes = self._norms(self._point)
        pull = self._point * (penalties / np.where(sizes > 0, sizes, np.inf))[:, self._groups]
        return np.asarray(self._norms(self._gradient + pull) - np.where(sizes > 0, 0, penalties))

    def _widen(self, needed: Flags) -> None:
        """Takes these groups into the model, and with them the likeliest others, so that it seldom has to grow."""
        if self._modelled[0] and not np.any(needed & ~self._modelled):
            return
        self._modelled |= needed
        self._modelled[0] = True
        promise = np.where(self._modelled, np.inf, self._norms(self._gradient).max(axis=0) / self._weights.clip(1))
        room = len(promise) if len(self._groups) <= _FEW_COLUMNS else int(1.25 * self._modelled.sum()) + 50
        self._modelled[np.argsort(-promise)[:room]] = True
        self._columns = self._by_group[self._modelled[self._groups[self._by_group]]]
        self._bounds = _run_bounds(self._groups[self._columns])
        if 8 * len(self._fits) * len(self._columns) ** 2 > _MOST_HESSIAN_BYTES:
            raise UsageError(
                f"At lambda {self._previous:.3g}, {len(self._columns):,} predictors are in play, which is too many to "
                "hold in memory. Give larger lambdas, or fewer predictors."
            )
        self._refresh_all()

    def _refresh_if_slow(self, pending: Integers, n_steps: int) -> None:
        """Pays for new Hessians once the steps lost to the stale ones have cost about as much."""
        self._extra_steps += len(pending) / len(self._fits) * (n_steps >= 2)
        if n_steps and n_steps % (2 * _STEPS_PER_HESSIAN) == 0:
            for fit in pending.tolist():
                parts = list(compress(self._parts, self._uses[fit]))
                self._set_hessian(fit, np.sum([self._curvature(part, fit) for part in parts], axis=0))
        elif self._extra_steps > _STEPS_PER_HESSIAN and n_steps < _STEPS_PER_HESSIAN:
            self._refresh_all()

    def _refresh_all(self) -> None:
        """Every fit's Hessian from one pass, at the coefficients of the first."""
        self._hessians = np.zeros((len(self._fits), len(self._columns), len(self._columns)))
        total = np.zeros(self._hessians.shape[1:])
        for part, used in zip(self._parts, self._uses.T, strict=True):
            curvature = self._curvature(part, 0)
            total += curvature
            self._hessians[~used] += curvature
        for fit in self._fits.tolist():
            self._set_hessian(fit, total - self._hessians[fit])
        self._extra_steps = 0.0

    def _curvature(self, part: Rows, fit: int) -> Floats:
        coefficients = self._unstandardised(self._point[[fit]], self._fits[[fit]])[0]
        return part.curvature(coefficients, self._columns)

    def _set_hessian(self, fit: int, hessian: Floats) -> None:
        means, scales = self._means[fit, self._columns], self._scales[fit, self._columns]
        hessian -= np.outer(means, hessian[0])
        hessian -= np.outer(hessian[:, 0], means)
        self._hessians[fit] = hessian * np.outer(scales, scales / self._n[fit])
        # Under separation the curvature vanishes, and a step must still be finite.
        self._hessians[fit][np.diag_indices(len(means))] += 1e-10 * self.variance[fit]

    def _norms(self, values: Floats) -> Floats:
        return np.asarray(np.sqrt(np.add.reduceat(values[:, self._by_group] ** 2, self._group_starts, axis=1)))

    def _standardised(self, gradient: Floats, fits: Integers) -> Floats:
        return np.asarray((gradient - gradient[:, :1] * self._means[fits]) * self._scales[fits] / self._n[fits, None])

    def _unstandardised(self, points: Floats, fits: Integers) -> Floats:
        coefficients = points * self._scales[fits]
        coefficients[:, 0] -= np.sum(coefficients * self._means[fits], axis=1)
        return coefficients


def _run_bounds(labels: Integers) -> Integers:
    return np.asarray(np.r_[0, np.flatnonzero(np.diff(labels)) + 1, len(labels)], np.int64)
