"""New arrays, for kernels. Numba compiles `np.empty` and `np.zeros` again for each dtype and
kind of shape, which adds up to seconds. These are written straight into their caller."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


def array_at(
    context: Any, builder: Any, kind: Any, data: Any, shape: Sequence[Any], owner: Any = None
) -> Any:
    """For an intrinsic: return the array, in C order, whose items start at `data`."""
    strides = _extents(context, builder, kind, shape[1:])[::-1]
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, array.data.type)
    populate_array(array, data, list(shape), strides, strides[-1], meminfo=owner)
    return array._getvalue()


def _extents(context: Any, builder: Any, kind: Any, shape: Sequence[Any]) -> list[Any]:
    """Return the bytes of an item, and then of each larger part."""
    extents = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in reversed(shape):
        extents.append(builder.mul(extents[-1], length))
    return extents


def _maker(zeroed: bool) -> Callable[[int | tuple[int, ...], Any], np.ndarray]:
    def define(_: Any, shape: Any, dtype: Any) -> Any:
        is_tuple = isinstance(shape, types.BaseTuple)
        kind = types.Array(dtype.dtype, len(shape) if is_tuple else 1, "C")

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            lengths = cgutils.unpack_tuple(builder, values[0]) if is_tuple else values[:1]
            size = _extents(context, builder, kind, lengths)[-1]
            alignment = context.get_preferred_array_alignment(kind.dtype)
            owner = context.nrt.meminfo_alloc_aligned(builder, size, alignment)
            data = context.nrt.meminfo_data(builder, owner)
            if zeroed:
                cgutils.memset(builder, data, size, 0)
            return array_at(context, builder, kind, data, lengths, owner)

        whole = types.UniTuple(types.intp, kind.ndim) if is_tuple else types.intp
        return kind(whole, dtype), generate

    return cast(Any, intrinsic(define))


# Each takes a shape, which must not be negative, and a dtype.
empty, zeros = _maker(zeroed=False), _maker(zeroed=True)
