"""Sparse rows times several vectors at once, each in a lane of one of the processor's vectors.

Numba would unroll a loop over so few lanes into single numbers, which takes twice as long, so the two inner loops are
written in LLVM's own terms. Arrays of lanes are flat. The lanes are given as a tuple, whose length is part of its type
and so is known to the compiler.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spikeloom.toolbox import Floats

_FEW, _MANY = tuple(range(2)), tuple(range(12))
_PER_VECTOR = 4  # LLVM takes a vector of 12 apart at every turn of a loop


def lanes_for(n_fits: int) -> tuple[int, ...]:
    """Most passes serve ten folds at once, or only the fit to all rows, which has to be the most exact."""
    return _FEW if n_fits <= len(_FEW) else _MANY


def aligned_zeros(size: int) -> Floats:
    """No vector in it lies across two lines of the cache."""
    room = np.zeros(size + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + size]


def _over_sparse_row(*, gathers: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        by_row, by_column, columns, values = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], arguments, strict=False)
        )
        row, start, stop, weight = arguments[4:8]
        width = len(signature.args[8])
        vector_type = ir.VectorType(ir.DoubleType(), min(width, _PER_VECTOR))

        def places(data: Any, index: Any) -> list[Any]:
            first = builder.gep(data, [builder.mul(builder.sext(index, row.type), row.type(width))])
            vectors = builder.bitcast(first, vector_type.as_pointer())
            return [builder.gep(vectors, [row.type(offset)]) for offset in range(width // vector_type.count)]

        def repeated(value: Any) -> Any:
            vector = vector_type(ir.Undefined)
            for lane in range(vector_type.count):
                vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
            return vector

        def weighted(place: Any) -> Any:
            return builder.fmul(builder.load(place, align=8), repeated(weight))

        own = places(by_row, row)
        held = [cgutils.alloca_once_value(builder, vector_type(None) if gathers else weighted(place)) for place in own]
        with cgutils.for_range(builder, stop, start=start) as loop:
            column = places(by_column, builder.load(builder.gep(columns, [loop.index])))
            value = repeated(builder.load(builder.gep(values, [loop.index])))
            for to, source in zip(held, column, strict=True) if gathers else zip(column, held, strict=True):
                scaled = builder.fmul(builder.load(source, align=8), value, flags=["contract"])
                builder.store(builder.fadd(builder.load(to, align=8), scaled, flags=["contract"]), to, align=8)
        if gathers:
            for place, total in zip(own, held, strict=True):
                builder.store(weighted(total), place, align=8)
        return context.get_dummy_value()

    def typed(
        _: Any,
        by_row: Any,
        by_column: Any,
        columns: Any,
        values: Any,
        row: Any,
        start: Any,
        stop: Any,
        weight: Any,
        lanes: Any,
    ) -> Any:
        return types.none(by_row, by_column, columns, values, *[types.intp] * 3, types.float64, lanes), generate

    return intrinsic(typed)


# by_row[row] = weight * sum(values[at] * by_column[columns[at]] for at in range(start, stop))
gather: Any = _over_sparse_row(gathers=True)
# by_column[columns[at]] += weight * values[at] * by_row[row], for at in range(start, stop)
scatter: Any = _over_sparse_row(gathers=False)
