"""The decorator behind every compiled function."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
_CONFIG: Any = numba.config

# Numba compiles a function anew for each integer type and literal it is given. This makes them one.
wide = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile on first call, cached on disk and without holding the GIL."""
    return _compile(function)


def helper(function: Function) -> Function:
    """A kernel that only kernels call. Leaving out Python's entry points shortens compiling."""
    return _compile(function, no_cpython_wrapper=True)


def fast_math_kernel(function: Function) -> Function:
    """A kernel whose float sums may be reordered, so that they vectorise. Never for costs."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan"})


def entry_point(compiled: Any, *example: Any) -> Callable[..., Any]:
    """Return a kernel's machine code for arguments typed like `example`.

    Calling it skips Numba's look at each argument's type, which is half the time of an env's
    step. The caller must then keep to those dtypes and dimensions, and to C order.
    """
    if _CONFIG.DISABLE_JIT:
        return cast(Callable[..., Any], compiled)
    return cast(Callable[..., Any], compiled.compile(tuple(map(numba.typeof, example))))


def _compile(function: Function, **options: Any) -> Function:
    # Numba checks only the function's own file, so a caller's cache would outlive a change to
    # its callees. It names cache files after the function: the digest retires them all together.
    function.__qualname__ += "_" + _source_digest(Path(inspect.getfile(function)).parent)
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


@functools.cache
def _source_digest(folder: Path) -> str:
    """Hash the files that hold kernels or records, in `folder` and in the engine."""
    digest = hashlib.sha256(str(_CONFIG.BOUNDSCHECK).encode())
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parent.rglob("*.py")}):
        source = path.read_bytes()
        if b"engine.compiling import" in source or path.name in ("compiling.py", "state.py"):
            digest.update(source)
    return digest.hexdigest()[:8]
