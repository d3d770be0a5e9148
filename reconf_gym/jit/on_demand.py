"""Lets a kernel call another that is compiled only when first reached, and never copied into it."""

import functools
import zlib
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from reconf_gym.errors import InputError
from reconf_gym.jit.calling import address_of

_KNOWN: dict[str, tuple[Any, tuple[Any, ...]]] = {}


def on_demand(kernel: Any, *examples: Any) -> Any:
    """Return what a kernel calls as `f(arguments)`, a tuple of the types of `examples`.

    Each place that calls it asks Python for the address once, and keeps it. `kernel` returns
    nothing.
    """
    kinds = tuple(map(numba.typeof, examples))
    name = f"{kernel.__module__}.{kernel.__name__}.{zlib.crc32(repr(kinds).encode())}"
    _KNOWN[name] = kernel, kinds

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        convention = context.call_conv
        kept = cgutils.add_global_variable(
            builder.module, cgutils.intp_t, builder.module.get_unique_name("address")
        )
        kept.linkage, kept.initializer = "internal", cgutils.intp_t(0)
        with builder.if_then(cgutils.is_null(builder, builder.load(kept)), likely=False):
            builder.store(_ask_python(context, builder, name), kept)
        pointer = convention.get_function_type(types.none, kinds).as_pointer()
        callee = builder.inttoptr(builder.load(kept), pointer)
        unpacked = cgutils.unpack_tuple(builder, values[0], len(kinds))
        status, _ = convention.call_function(builder, callee, types.none, kinds, unpacked)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)

    def define(_: Any, arguments: Any) -> Any:
        return types.none(types.Tuple(kinds)), generate

    return intrinsic(define)


def _ask_python(context: Any, builder: Any, name: str) -> Any:
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    question = python.unserialize(python.serialize_object(functools.partial(_address, name)))
    answer = python.call_function_objargs(question, [])
    python.decref(question)
    with builder.if_then(cgutils.is_null(builder, answer), likely=False):
        python.gil_release(gil)
        context.call_conv.return_exc(builder)
    address = python.number_as_ssize_t(answer)
    python.decref(answer)
    python.gil_release(gil)
    return address


def _address(name: str) -> int:
    if name not in _KNOWN:
        raise InputError("a function was compiled for another reconf-gym; delete its Numba cache")
    kernel, kinds = _KNOWN[name]
    return address_of(kernel, *kinds)
