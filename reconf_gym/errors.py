"""The project's one error type, and the argument checks that raise it."""

import difflib
import importlib
import math
import numbers
from collections.abc import Collection
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the job, keyword or line at fault."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, refusing fractions and anything outside `low..high`."""
    if not _is_number(value) or not low <= value <= high or value != math.floor(value):
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, refusing NaN and anything outside `low..high`."""
    if not _is_number(value) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def one_of(what: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`; otherwise suggest the nearest one."""
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise InputError(f"unknown {what} {value!r}{hint}; choose from {', '.join(choices)}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the {extra} extra: run pip install '.[{extra}]' in a reconf-gym checkout"
        ) from error


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
