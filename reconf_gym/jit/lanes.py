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

from reconf_gym.jit.compiling import as_int64, in_place_helper

LANES = 8
_ROWS = 4  # are multiplied together, so that one sum need not wait for its last term
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ROOT_HALF_BITS, _MANTISSA_BITS = 0x3F3504F3, 23
_LN2, _THIRD, _FIFTH, _SEVENTH, _NINTH = map(np.float32, (np.log(2), 1 / 3, 1 / 5, 1 / 7, 1 / 9))


@in_place_helper
def add_product(out: np.ndarray, x: np.ndarray, weights: np.ndarray, first: int) -> int:
    """Add `x @ matrix` to `out`, whose width is a multiple of `LANES`. The matrix begins at
    `weights[first]`; return where it ends. All are float32, in C order."""
    for row in range(0, len(x), _ROWS):
        for column in range(0, out.shape[1], LANES):
            _add_lanes(out, x, weights, first, row, column)
    return first + x.shape[1] * out.shape[1]


@in_place_helper
def add_rows_and_rectify(out: np.ndarray, x: np.ndarray, pairs: np.ndarray) -> None:
    """Add to each row of `out` the two rows of `x` that its pair names, and raise what is then
    negative to zero. The width is a multiple of `LANES`."""
    for row in range(len(out)):
        one, other = as_int64(pairs[row, 0]), as_int64(pairs[row, 1])
        for column in range(0, out.shape[1], LANES):
            _rectify_lanes(out, x, row, one, other, column)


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
        vector, index = _VECTOR, ir.VectorType(ir.IntType(32), LANES)
        kind = ir.FunctionType(vector, [vector] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fma.v{LANES}f32")

        def lanes_at(data: Any, line: Any) -> Any:
            return _lanes_at(builder, data, line, width, lane)

        # Past the end, the last row is worked out again, to the same result.
        last = builder.sub(builder.extract_value(source.shape, 0), place.type(1))
        rows = [builder.add(place, place.type(offset)) for offset in range(_ROWS)]
        rows = [builder.select(builder.icmp_signed("<", x, last), x, last) for x in rows]
        results, lines = [lanes_at(target.data, x) for x in rows], builder.gep(matrix.data, [start])
        factors = [builder.gep(source.data, [builder.mul(x, inputs)]) for x in rows]
        totals = [cgutils.alloca_once_value(builder, builder.load(x, align=4)) for x in results]
        with cgutils.for_range(builder, inputs) as loop:
            line = builder.load(lanes_at(lines, loop.index), align=4)
            for own, total in zip(factors, totals, strict=True):
                factor = builder.load(builder.gep(own, [loop.index]))
                factor = builder.insert_element(vector(None), factor, index.element(0))
                factor = builder.shuffle_vector(factor, factor, index(None))
                builder.store(builder.call(fused, [factor, line, builder.load(total)]), total)
        for total, result in zip(totals, results, strict=True):
            builder.store(builder.load(total), result, align=4)

    return types.none(out, x, weights, *[types.int64] * 3), generate


def _define_rectify_lanes(
    _: Any, out: Any, x: Any, row: Any, one: Any, other: Any, column: Any
) -> Any:
    if any((each.dtype, each.layout) != (types.float32, "C") for each in (out, x)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, source = (context.make_array(x)(context, builder, each) for each in values[:2])
        width = builder.extract_value(target.shape, 1)
        places = [
            _lanes_at(builder, array.data, line, width, values[5])
            for array, line in zip((target, source, source), values[2:5], strict=True)
        ]
        own, first, second = (builder.load(place, align=4) for place in places)
        total, zero = builder.fadd(own, builder.fadd(first, second)), _VECTOR(None)
        is_positive = builder.fcmp_ordered(">", total, zero)
        builder.store(builder.select(is_positive, total, zero), places[0], align=4)

    return types.none(out, x, *[types.int64] * 4), generate


def _lanes_at(builder: Any, data: Any, row: Any, width: Any, column: Any) -> Any:
    offset = builder.add(builder.mul(row, width), column)
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


_add_lanes: Any = intrinsic(_define_add_lanes)
_rectify_lanes: Any = intrinsic(_define_rectify_lanes)
