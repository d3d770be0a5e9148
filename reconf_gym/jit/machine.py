"""Operations for kernels that Numba has no words for, written in LLVM's own."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

from reconf_gym.jit.allocating import array_at

_LANES, _VECTORS = 4, 4
COUNTED = _LANES * _VECTORS


def _define_scratch(_: Any, length: Any, dtype: Any) -> Any:
    """Return a short array on the stack. It lasts only as long as the call that asks for it."""
    if not isinstance(length, types.IntegerLiteral):
        return None
    kind = types.Array(dtype.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item, count = context.get_data_type(kind.dtype), cgutils.intp_t(length.literal_value)
        with builder.goto_entry_block():
            data = builder.alloca(item, count)
        return array_at(context, builder, kind, data, [count])

    return kind(length, dtype), generate


def _define_prefetch(_: Any, values: Any) -> Any:
    """Start fetching `values[0]` into the CPU's cache. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(values)(context, builder, arguments[0]).data
        flag, pointer = cgutils.int32_t, cgutils.voidptr_t
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(prefetch, [builder.bitcast(data, pointer), flag(0), flag(3), flag(1)])

    return types.none(values), generate


def _define_assign(_: Any, target: Any, source: Any) -> Any:
    """Copy a record in one piece. For `records[i] = source`, LLVM splits it at odd bytes."""
    if not isinstance(target, types.Record) or source != target:
        return None

    def generate(context: Any, builder: Any, signature: Any, records: Any) -> None:
        cgutils.raw_memmove(builder, records[0], records[1], cgutils.intp_t(1), target.size)

    return types.none(target, source), generate


def _define_exchange(_: Any, values: Any, new: Any) -> Any:
    """Atomically replace `values[0]`, and return what it held."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(values)(context, builder, arguments[0])
        return builder.atomic_rmw("xchg", array.data, arguments[1], "monotonic")

    return types.int64(values, types.int64), generate


def _define_count_above(_: Any, keys: Any, count: Any, first: Any, above: Any) -> Any:
    """For `COUNTED` keys from `first` on, note how many of the first `count` are greater.

    Left to itself, LLVM would take one key at a time and sum its lanes, which is slower.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        whole, real, lane = (
            ir.VectorType(kind, _LANES)
            for kind in (cgutils.intp_t, ir.DoubleType(), ir.IntType(32))
        )
        source = context.make_array(keys)(context, builder, values[0]).data
        target = context.make_array(above)(context, builder, values[3]).data
        starts = [builder.add(values[2], values[2].type(_LANES * k)) for k in range(_VECTORS)]

        def vector_at(data: Any, start: Any, kind: Any) -> Any:
            return builder.bitcast(builder.gep(data, [start]), kind.as_pointer())

        own = [builder.load(vector_at(source, start, real), align=8) for start in starts]
        totals = [cgutils.alloca_once_value(builder, whole(None)) for _ in starts]
        with cgutils.for_range(builder, values[1]) as loop:
            key = builder.load(builder.gep(source, [loop.index]))
            key = builder.insert_element(real(None), key, lane.element(0))
            key = builder.shuffle_vector(key, key, lane(None))
            for vector, total in zip(own, totals, strict=True):
                minus_one = builder.sext(builder.fcmp_ordered(">", key, vector), whole)
                builder.store(builder.sub(builder.load(total), minus_one), total)
        for start, total in zip(starts, totals, strict=True):
            builder.store(builder.load(total), vector_at(target, start, whole), align=8)

    return types.none(keys, types.int64, types.int64, above), generate


assign: Any = intrinsic(_define_assign)
count_above: Any = intrinsic(_define_count_above)
exchange: Any = intrinsic(_define_exchange)
prefetch: Any = intrinsic(_define_prefetch)
leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros
scratch: Any = intrinsic(prefer_literal=True)(_define_scratch)
