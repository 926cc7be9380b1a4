"""Minimises a quadratic model of the loss, plus the penalty."""

import numpy as np

from spikeloom.plugins.connectivity._lasso._quadratic_kernels import sweep_coordinates
from spikeloom.toolbox import Floats, Integers

_MOST_ROUNDS = 50


def minimise_model(
    hessian: Floats, slope: Floats, point: Floats, bounds: Integers, penalties: Floats, tolerance: float
) -> None:
    """Moves ``point`` and its ``slope`` in place. Group g is ``bounds[g]:bounds[g + 1]``."""
    for _ in range(_MOST_ROUNDS):
        # A linear solve costs about as much as this many sweeps.
        n_sweeps = 40 + int(np.count_nonzero(point)) // 4
        if sweep_coordinates(hessian, slope, point, bounds, penalties, tolerance, n_sweeps):
            return
        for _ in range(len(point)):
            if _solve_on_active(hessian, slope, point, bounds, penalties):
                break


def _solve_on_active(hessian: Floats, slope: Floats, point: Floats, bounds: Integers, penalties: Floats) -> bool:
    """Coordinate descent crawls among correlated columns. This moves all that are not zero at once.

    It stops where a lone coefficient reaches zero, and then returns False. A group's norm is replaced by the parabola
    that touches it from above, so the step can only lower the objective.
    """
    sizes = np.diff(bounds)
    norms = np.repeat(np.sqrt(np.add.reduceat(point**2, bounds[:-1])), sizes)
    active = np.flatnonzero(norms)
    stiffness = np.repeat(penalties, sizes)[active] / norms[active]
    lone = np.repeat(sizes == 1, sizes)[active]
    system = hessian[np.ix_(active, active)]
    system[np.diag_indices(len(active))] += np.where(lone, 0, stiffness) + 1e-13 * system.diagonal()
    step = -np.linalg.solve(system, slope[active] + stiffness * point[active])
    shares = np.where(lone & (stiffness > 0), -step / np.where(lone, point[active], 1), 0)
    blocked = bool(shares.max(initial=0) > 1)
    if blocked:
        step /= shares.max()
        step[shares.argmax()] = -point[active[shares.argmax()]]
    point[active] += step
    slope += step @ hessian[active]
    return not blocked
