"""A lasso path with its cross-validation."""

from dataclasses import dataclass

import numpy as np

from spikeloom import UsageError
from spikeloom.toolbox import Floats


@dataclass(frozen=True, eq=False)
class LassoPath:
    """What ``lasso_path`` returns. Without cross-validation, all that rests on it is NaN.

    Attributes:
        lambdas: The penalties.
        coefficients: A row per lambda, intercept first, on the predictors' own scale.
        deviance: Per lambda, the deviance per row on the rows that were fitted.
        cv_mean_deviance: Per lambda, the held-out deviance per row.
        cv_standard_error: Its standard error across the folds.

    Example:
        >>> from spikeloom.plugins.connectivity import lasso_path
        >>> x = rng.normal(size=(500, 3))
        >>> path = lasso_path(x, x[:, 0] + rng.normal(size=500) > 0, lambdas=[0.3, 0.03], folds=5)
        >>> path.coefficients.shape, path.lambda_min
        ((2, 4), 0.03)
    """

    lambdas: Floats
    coefficients: Floats
    deviance: Floats
    cv_mean_deviance: Floats
    cv_standard_error: Floats

    @property
    def lambda_min(self) -> float:
        """The lambda with the lowest held-out deviance; of equals, the largest."""
        return self._largest_within(self.cv_mean_deviance.min())

    @property
    def lambda_1se(self) -> float:
        """The largest lambda whose held-out deviance is within one standard error of the lowest."""
        best = np.argmax(self.lambdas == self.lambda_min)
        return self._largest_within(self.cv_mean_deviance[best] + self.cv_standard_error[best])

    def coefficients_at(self, penalty: float) -> Floats:
        """The row of ``coefficients`` for ``penalty``, one of the ``lambdas``, such as ``lambda_min``."""
        if penalty not in self.lambdas:
            raise UsageError(f"{penalty} is not among the lambdas of this path.")
        return np.asarray(self.coefficients[np.argmax(self.lambdas == penalty)])

    def _largest_within(self, deviance: float) -> float:
        return float("nan") if np.isnan(deviance) else float(self.lambdas[self.cv_mean_deviance <= deviance].max())
