"""Spares a helper its own machine code.

Numba optimises each function and makes machine code for it. It then copies the function into each
caller and does both again, at every level. A helper runs only as such a copy, so here it is just
handed on, and the kernel at the top is optimised once.
"""

from typing import Any

from llvmlite.binding import Linkage, parse_assembly
from numba.core import codegen, compiler


class HelperCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _HandedOn(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _HandedOn(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Callers link the shared module, and the final one becomes machine code. It keeps only
        the common variables, in which Numba stores each function's environment."""
        self._shared_module = whole = self._final_module
        for function in whole.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr  # several helpers may each bring a copy
        kept = (each for each in whole.global_variables if each.linkage == Linkage.common)
        self._final_module = parse_assembly("\n".join(map(str, kept)))
        self._final_module.triple, self._final_module.data_layout = whole.triple, whole.data_layout
