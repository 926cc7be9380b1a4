"""The inner loops of the solver."""

import numpy as np

from spikeloom.toolbox import Floats, Integers, compiled

_MOST_GROUP_STEPS = 100


@compiled(fastmath=True)
def sweep_coordinates(
    hessian: Floats, slope: Floats, point: Floats, bounds: Integers, penalties: Floats, tolerance: float, most: int
) -> bool:
    """Coordinate descent on a quadratic plus the groups' penalised norms. Moves ``point`` and its ``slope`` in place.

    Group g is ``bounds[g]:bounds[g + 1]``. For a group of one, a step is the lasso's soft threshold. Between sweeps
    over all groups, it sweeps only those that are not zero. Returns whether ``most`` sweeps were enough.
    """
    size = len(point)
    local, moved, aim = np.empty(size), np.empty(size), np.empty(size)
    everything = True
    for _ in range(most):
        largest = 0.0
        for group in range(len(penalties)):
            first, last = bounds[group], bounds[group + 1]
            active, bound = everything, 0.0
            for j in range(first, last):
                active = active or point[j] != 0
            if not active:
                continue
            for j in range(first, last):
                local[j], moved[j] = slope[j], point[j]
                reach = 0.0
                for k in range(first, last):
                    reach += abs(hessian[j, k])
                bound = max(bound, reach)  # Gershgorin's, on the block's eigenvalues
            if bound <= 0:
                continue
            for _ in range(1 if last - first == 1 else _MOST_GROUP_STEPS):
                norm, change = 0.0, 0.0
                for j in range(first, last):
                    aim[j] = bound * moved[j] - local[j]
                    norm += aim[j] * aim[j]
                norm = np.sqrt(norm)
                shrink = (1 - penalties[group] / norm) / bound if norm > penalties[group] * (1 + 1e-11) else 0.0
                for j in range(first, last):
                    step = shrink * aim[j] - moved[j]
                    moved[j] = shrink * aim[j]
                    change = max(change, abs(step) * bound)
                    for k in range(first, last):
                        local[k] += step * hessian[j, k]
                largest = max(largest, change)
                if change < tolerance:
                    break
            for j in range(first, last):
                if moved[j] != point[j]:
                    step, row = moved[j] - point[j], hessian[j]
                    point[j] = moved[j]
                    for k in range(size):
                        slope[k] += step * row[k]
        if everything and largest < tolerance:
            return True
        everything = largest < tolerance
    return False


@compiled(fastmath=True)
def learn_curvature(hessian: Floats, step: Floats, change: Floats) -> None:
    """The BFGS update, in place, from a step and the change of gradient along it."""
    size = len(step)
    expected = np.zeros(size)
    seen, predicted = 0.0, 0.0
    for j in range(size):
        if step[j] != 0:
            for k in range(size):
                expected[k] += step[j] * hessian[j, k]
    for j in range(size):
        seen += step[j] * change[j]
        predicted += step[j] * expected[j]
    if predicted > 1e-22 and seen > 1e-4 * predicted:  # otherwise it is rounding
        for j in range(size):
            gain, loss = change[j] / seen, expected[j] / predicted
            for k in range(size):
                hessian[j, k] += gain * change[k] - loss * expected[k]
