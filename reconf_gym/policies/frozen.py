"""Notices when the globals and closure variables that Numba built into a score have changed."""

import dis
import functools
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.extending import is_jitted

from reconf_gym.errors import InputError

_FIXED_PACKAGES = "numpy", "numba", "reconf_gym", "reconf_baselines", "reconf_agents"
_Read = tuple[str, Callable[[], Any]]  # a name, and how to get its value


class FrozenValues:
    """All that a function reads from outside, also through modules and the functions it calls."""

    def __init__(self, function: Any) -> None:
        self._reads: list[tuple[Callable[[], Any], Any, str | None]] = []
        waiting, seen = [] if _is_fixed(function) else [function], {function}
        while waiting:
            reader = waiting.pop()
            for name, read in _reads_of(getattr(reader, "py_func", reader)):
                value = read()
                # We compile only the score itself, so only its own values can be taken anew.
                is_own = reader is function and not is_jitted(reader)
                refusal = None if is_own else f"{name!r} has changed since {reader.__name__}"
                self._reads.append((read, _fingerprint(value), refusal))
                is_function = is_jitted(value) or isinstance(value, types.FunctionType)
                if is_function and value not in seen and not _is_fixed(value):
                    seen.add(value)
                    waiting.append(value)

    def have_changed(self) -> bool:
        if not self._reads:
            return False
        changed = [refusal for read, old, refusal in self._reads if _fingerprint(read()) != old]
        for refusal in filter(None, changed):
            raise InputError(
                f"{refusal} was compiled, and Numba keeps the old value. Make it a Constant of the "
                "rule, and read it from now.constants"
            )
        return bool(changed)


def _reads_of(function: Any) -> Iterator[_Read]:
    if not isinstance(function, types.FunctionType):
        return
    steps = list(_instructions(function.__code__))
    names = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    attributes = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    reads: list[_Read] = [(x, functools.partial(function.__globals__.get, x)) for x in names]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        reads.append((name, functools.partial(getattr, cell, "cell_contents")))
    modules = set()
    while reads:
        yield (each := reads.pop())
        if isinstance(module := each[1](), types.ModuleType) and module not in modules:
            modules.add(module)
            held = vars(module)
            reads += [(x, functools.partial(held.get, x)) for x in attributes & held.keys()]


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _instructions(inner)


def _is_fixed(function: Any) -> bool:
    return (getattr(function, "__module__", None) or "").partition(".")[0] in _FIXED_PACKAGES


def _fingerprint(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(_fingerprint, value))
    is_number = isinstance(value, int | float | complex | np.generic)
    return repr(value) if is_number else (value,)  # a tuple compares by identity first
