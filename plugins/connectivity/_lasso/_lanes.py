"""Sparse rows times ``LANES`` vectors at once, each in a lane of one of the processor's vectors.

Numba would unroll a loop over so few lanes into single numbers, which takes twice as long, so the two inner loops are
written in LLVM's own terms. Arrays of lanes are flat, with ``LANES`` values to a row.

Numba's cache does not notice a change here or in ``_elementary``: after one, delete spikeloom's cache folder.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spikeloom.numerics import Floats

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def aligned_zeros(size: int) -> Floats:
    """No row of it lies across two lines of the cache."""
    room = np.zeros(size + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + size]


def _over_sparse_row(*, gathers: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        by_row, by_column, columns, values = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], arguments, strict=False)
        )
        row, start, stop, weight = arguments[4:]

        def place(data: Any, index: Any) -> Any:
            return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index])

        def repeated(value: Any) -> Any:
            vector = _VECTOR(ir.Undefined)
            for lane in range(LANES):
                vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
            return vector

        own = builder.fmul(builder.load(place(by_row, row), align=8), repeated(weight))
        held = cgutils.alloca_once_value(builder, _VECTOR(None) if gathers else own)
        with cgutils.for_range(builder, stop, start=start) as loop:
            column = place(by_column, builder.load(builder.gep(columns, [loop.index])))
            to, source = (held, column) if gathers else (column, held)
            value = repeated(builder.load(builder.gep(values, [loop.index])))
            scaled = builder.fmul(builder.load(source, align=8), value, flags=["contract"])
            builder.store(builder.fadd(builder.load(to, align=8), scaled, flags=["contract"]), to, align=8)
        if gathers:
            builder.store(builder.fmul(builder.load(held), repeated(weight)), place(by_row, row), align=8)
        return context.get_dummy_value()

    def typed(
        _: Any, by_row: Any, by_column: Any, columns: Any, values: Any, row: Any, start: Any, stop: Any, weight: Any
    ) -> Any:
        return types.none(by_row, by_column, columns, values, *[types.intp] * 3, types.float64), generate

    return intrinsic(typed)


# by_row[row] = weight * sum(values[at] * by_column[columns[at]] for at in range(start, stop))
gather: Any = _over_sparse_row(gathers=True)
# by_column[columns[at]] += weight * values[at] * by_row[row], for at in range(start, stop)
scatter: Any = _over_sparse_row(gathers=False)
