"""The decorator behind every compiled function."""

import functools
import hashlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.jit.caching import harden
from reconf_gym.jit.linking import HelperCompiler
from reconf_gym.jit.sources import digest_of

Function = TypeVar("Function", bound=Callable[..., Any])
_CONFIG: Any = numba.config
_HELPER = {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}

# Numba compiles a function anew for each integer type and literal it is given. This makes them one.
as_int64 = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile on first call, cached on disk and without holding the GIL."""
    return _compile(function)


def helper(function: Function) -> Function:
    """A part of the kernels that call it by name. It has no machine code or address of its own."""
    return _compile(function, **_HELPER)


def in_place_kernel(function: Function) -> Function:
    """A kernel that makes no array and is returned none, and so can skip reference counting."""
    return _compile(function, _nrt=False)


def in_place_helper(function: Function) -> Function:
    """Both of the above, and always inlined."""
    return _compile(function, _nrt=False, forceinline=True, **_HELPER)


def checked_kernel(function: Function) -> Function:
    """A kernel in which an index out of range raises `IndexError`, as a rule's `score` must."""
    return _compile(function, boundscheck=True)


def users_kernel(function: Function) -> Function:
    """Like `checked_kernel`, but never cached: we cannot tell when its globals have changed."""
    compiled = numba.njit(boundscheck=True, nogil=True, error_model="numpy")(function)
    harden(compiled, cached=False)
    return cast(Function, compiled)


def compiled_for(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """Return Numba's record of a kernel's machine code for these types."""
    if _CONFIG.DISABLE_JIT:
        _refuse_to_interpret()
    function.compile(argument_types)
    return function.overloads[argument_types]


class EntryPoints:
    """Kernels by name, each bound to its machine code for the types of its first call.

    Later calls skip Numba's look at each argument's type, which is half the time of an env's
    step. They must then keep to the same dtypes and dimensions, and to C order.
    """

    def __init__(self, **kernels: Any) -> None:
        for name, compiled in kernels.items():
            setattr(self, name, functools.partial(self._bind, name, compiled))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Callable[..., Any]: ...

    def _bind(self, name: str, compiled: Any, *arguments: Any) -> Any:
        code = compiled_for(compiled, tuple(map(numba.typeof, arguments))).entry_point
        setattr(self, name, code)
        return code(*arguments)


def _refuse_to_interpret(*_: Any) -> None:
    raise InputError("reconf-gym runs only compiled; unset NUMBA_DISABLE_JIT")


def _compile(function: Function, **options: Any) -> Function:
    if _CONFIG.DISABLE_JIT:  # kernels rely on machine integers and addresses
        return cast(Function, _refuse_to_interpret)
    # Numba checks only the function's own file, so a caller's cache would outlive a change to
    # its callees or constants. It names cache files after the function, so a digest retires them.
    function.__qualname__ += "_" + _source_digest(function.__module__)
    options = {"_nrt": True, "forceinline": False, **options}  # or the first caller's would apply
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    compiled = numba.njit(**options)(function)
    harden(compiled, cached=True)
    return cast(Function, compiled)


@functools.cache
def _source_digest(module: str) -> str:
    return hashlib.sha256(digest_of(module) + str(_CONFIG.BOUNDSCHECK).encode()).hexdigest()[:8]
