"""Lets one kernel call another through its address.

Numba copies a callee into each caller and optimises it again, and cannot cache a kernel that is
handed another. Through an address, each is compiled once, and only if it is used.
"""

from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

from reconf_gym.jit.compiling import compiled_for

VALUES = types.Array(types.float64, 1, "A", readonly=True)


def address_of(kernel: Any, *examples: Any) -> int:
    """Compile for the types of `examples`, which may be types themselves. Callers must match."""
    if kernel.targetoptions.get("no_cpython_wrapper"):
        raise TypeError(f"{kernel.__name__} is a helper, and so has no address; make it a kernel")
    given = tuple(x if isinstance(x, types.Type) else numba.typeof(x) for x in examples)
    result = compiled_for(kernel, given)
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def caller_for(returned: Any) -> Any:
    """Return what a kernel calls as `f(address, arguments)`, for a result of this type."""

    def define(_: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            convention, kinds = context.call_conv, tuple(arguments)
            pointer = convention.get_function_type(returned, kinds).as_pointer()
            unpacked = [builder.extract_value(values[1], index) for index in range(len(kinds))]
            status, result = convention.call_function(
                builder, builder.inttoptr(values[0], pointer), returned, kinds, unpacked
            )
            with builder.if_then(status.is_error, likely=False):
                convention.return_status_propagate(builder, status)
            return result

        return returned(types.int64, arguments), generate

    return intrinsic(define)


call = caller_for(types.none)
call_for_values = caller_for(VALUES)
