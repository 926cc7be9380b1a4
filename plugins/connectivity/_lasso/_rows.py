"""Rows of a logistic regression, as the solvers see them. Column 0 is the intercept."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from spikeloom.plugins.connectivity._lasso._elementary import EXTREME
from spikeloom.toolbox import Floats, Integers


class Chunk(NamedTuple):
    """Some rows, dense or CSR. Each stands for ``weights`` equal rows, of which ``successes`` have y = 1."""

    x: Any
    weights: Floats
    successes: Floats


class Moments(NamedTuple):
    """Sums over the rows of x, of its square, and of x times y. So ``x[0]`` is n, and ``xy[0]`` the sum of y."""

    x: Floats
    xx: Floats
    xy: Floats


class Rows(ABC):
    @abstractmethod
    def chunks(self) -> Iterator[Chunk]: ...

    @property
    @abstractmethod
    def moments(self) -> Moments: ...

    @abstractmethod
    def evaluate(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The negative log-likelihood and its gradient, for each row of ``coefficients``."""

    def curvature(self, coefficients: Floats, columns: Integers) -> Floats:
        """The Hessian of the negative log-likelihood in these columns, exact unless a subclass thins the rows."""
        hessian = np.zeros((len(columns), len(columns)))
        every = np.array_equal(columns, np.arange(len(coefficients)))
        for chunk in self.chunks():
            odds = np.exp((chunk.x @ coefficients).clip(-EXTREME, EXTREME))
            x, variances = self._thinned(chunk.x, chunk.weights * odds / (1 + odds) ** 2)
            scaled = (x if every else x[:, columns]) * np.sqrt(variances)[:, None]
            hessian += scaled.T @ scaled
        return hessian

    def _thinned(self, x: Any, variances: Floats) -> tuple[Any, Floats]:
        return x, variances

    def deviance(self, coefficients: Floats) -> float:
        return 2 * float(self.evaluate(coefficients[None])[0][0])

    def deviances(self, coefficients: Floats) -> Floats:
        """For each row of coefficients."""
        return np.array([self.deviance(fit) for fit in coefficients])


def moments_of(chunk: Chunk) -> Moments:
    return Moments(chunk.weights @ chunk.x, chunk.weights @ (chunk.x * chunk.x), chunk.successes @ chunk.x)


def summed(parts: Sequence[Moments] | Floats) -> Moments:
    return Moments(*np.sum(parts, axis=0))
