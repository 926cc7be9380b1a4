"""One pass over sparse rows that serves ``LANES`` fits at once, each in a lane of the processor's vectors."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from spikeloom.numerics import compiled
from spikeloom.plugins.connectivity._lasso._arrays import Floats
from spikeloom.plugins.connectivity._lasso._elementary import EXTREME, VECTORISED, logarithm, odds_of

LANES = 12
_ROWS_AT_ONCE = 64


def _lanewise(typing: Any, to: Any, to_row: Any, values: Any, row: Any, factor: Any) -> Any:
    """``to[to_row] += values[row] * factor``, for flat arrays with ``LANES`` to a row.

    Numba would unroll so short a loop into single numbers, which takes three times as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def place(which: int) -> Any:
            data = context.make_array(signature.args[which])(context, builder, arguments[which]).data
            offset = builder.mul(arguments[which + 1], arguments[which + 1].type(LANES))
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        factors = vector(ir.Undefined)
        for lane in range(LANES):
            factors = builder.insert_element(factors, arguments[4], ir.IntType(32)(lane))
        scaled = builder.fmul(builder.load(place(2), align=8), factors, flags=["contract"])
        builder.store(builder.fadd(builder.load(place(0), align=8), scaled, flags=["contract"]), place(0), align=8)
        return context.get_dummy_value()

    return types.none(to, types.intp, values, types.intp, types.float64), generate


_add_scaled: Any = intrinsic(_lanewise)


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
        for i in range(n_rows * LANES):
            log_odds[i] = 0
        for row in range(n_rows):
            for at in range(np.uint32(starts[first + row]), np.uint32(starts[first + row + 1])):
                _add_scaled(log_odds, row, coefficients, columns[at], values[at])
        for i in range(n_rows * LANES):
            odds = odds_of(log_odds[i])
            losses[i] = logarithm(1 + odds) + max(log_odds[i] - EXTREME, 0.0)
            probabilities[i] = odds / (1 + odds)
        for row in range(n_rows):
            weight = weights[first + row]
            _add_scaled(totals, 0, losses, row, weight)
            for at in range(np.uint32(starts[first + row]), np.uint32(starts[first + row + 1])):
                _add_scaled(sums, columns[at], probabilities, row, weight * values[at])
