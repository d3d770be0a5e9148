"""Float32 arithmetic on many numbers at once, for small networks.

A call of BLAS or NumPy costs more than a round's products. And these never reorder a sum, so they
round alike on every CPU.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from reconf_gym.jit.compiling import in_place_helper

LANES = 8
_ROOT_HALF_BITS, _MANTISSA_BITS = 0x3F3504F3, 23
_LN2, _THIRD, _FIFTH, _SEVENTH, _NINTH = map(np.float32, (np.log(2), 1 / 3, 1 / 5, 1 / 7, 1 / 9))


@in_place_helper
def add_product(out: np.ndarray, x: np.ndarray, weights: np.ndarray, first: int) -> int:
    """Add `x @ matrix` to `out`, whose width is a multiple of `LANES`. The matrix begins at
    `weights[first]`; return where it ends. All are float32, in C order."""
    for row in range(len(x)):
        for column in range(0, out.shape[1], LANES):
            _add_lanes(out, x, weights, first, row, column)
    return first + x.shape[1] * out.shape[1]


@in_place_helper
def take_logarithms(values: np.ndarray) -> None:
    """Replace float32 numbers by their logarithms. Zero and infinity give about -88 and 89."""
    one = np.float32(1)
    for index in range(len(values)):
        bits = np.float32(values[index]).view(np.int32)
        exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
        near_one = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
        ratio = (near_one - one) / (near_one + one)
        square, twice = ratio * ratio, ratio + ratio
        series = square * (_THIRD + square * (_FIFTH + square * (_SEVENTH + square * _NINTH)))
        values[index] = np.float32(exponent) * _LN2 + (twice + twice * series)


def _define_add_lanes(
    _: Any, out: Any, x: Any, weights: Any, first: Any, row: Any, column: Any
) -> Any:
    if any((each.dtype, each.layout) != (types.float32, "C") for each in (out, x, weights)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, source, matrix = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip((out, x, weights), values, strict=False)
        )
        start, place, lane = values[3:]
        width, inputs = (builder.extract_value(each.shape, 1) for each in (target, source))
        vector, index = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
        kind = ir.FunctionType(vector, [vector] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fma.v{LANES}f32")

        def lanes_at(data: Any, line: Any) -> Any:
            offset = builder.add(builder.mul(line, width), lane)
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        result, lines = lanes_at(target.data, place), builder.gep(matrix.data, [start])
        factors = builder.gep(source.data, [builder.mul(place, inputs)])
        total = cgutils.alloca_once_value(builder, builder.load(result, align=4))
        with cgutils.for_range(builder, inputs) as loop:
            factor = builder.load(builder.gep(factors, [loop.index]))
            factor = builder.insert_element(vector(None), factor, index.element(0))
            factor = builder.shuffle_vector(factor, factor, index(None))
            line = builder.load(lanes_at(lines, loop.index), align=4)
            builder.store(builder.call(fused, [factor, line, builder.load(total)]), total)
        builder.store(builder.load(total), result, align=4)

    return types.none(out, x, weights, *[types.int64] * 3), generate


_add_lanes: Any = intrinsic(_define_add_lanes)
