"""Lets Ctrl-C stop a long kernel."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _define_answer_signals(_: Any) -> Any:
    """Run Python's signal handlers, and raise what they raise. It waits for the GIL, so call it
    seldom. The arrays that the kernel made are not freed."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        python, kind = context.get_python_api(builder), ir.FunctionType(cgutils.int32_t, [])
        gil = python.gil_ensure()
        check = cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        failed = builder.call(check, [])
        python.gil_release(gil)
        with builder.if_then(cgutils.is_not_null(builder, failed), likely=False):
            context.call_conv.return_exc(builder)

    return types.none(), generate


answer_signals: Any = intrinsic(_define_answer_signals)
