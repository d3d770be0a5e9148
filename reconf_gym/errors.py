"""The project's one error type, and the argument checks that raise it."""

import contextlib
import difflib
import importlib
import numbers
import traceback
from collections.abc import Collection, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

_Kind = TypeVar("_Kind")


class InputError(ValueError):
    """Bad input. The message names the job, keyword or line at fault.

    Examples:
        >>> from reconf_gym import Network
        >>> try:
        ...     Network(circuit_rate=0)
        ... except InputError as error:
        ...     print(error)
        circuit_rate must be a whole number from 1 to 1,000,000, not 0
    """


class PolicyFailure(InputError):
    """A policy raised, or gave an unusable action."""


@contextlib.contextmanager
def policy_errors(subject: str) -> Iterator[None]:
    """Turn what a policy raises into a `PolicyFailure` that starts with `subject`, and says where
    if that was outside this project."""
    try:
        yield
    except (Exception, SystemExit) as error:
        file, line, *_ = traceback.extract_tb(error.__traceback__)[-1]
        where = "" if isinstance(error, InputError) else f" ({Path(file).name}:{line})"
        raise PolicyFailure(f"{subject}: {type(error).__name__}: {error}{where}") from error


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, refusing fractions and anything outside `low..high`."""
    if not _is_number(value) or not low <= value <= high or value % 1:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, refusing NaN and anything outside `low..high`."""
    if not _is_number(value) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def truth_value(name: str, value: Any) -> bool:
    if np.ndim(value) or value not in (False, True):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def of_type(name: str, value: Any, kind: type[_Kind]) -> _Kind:
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise InputError(f"{name} must be {article} {kind.__name__}, not {type(value).__name__}")
    return value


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
