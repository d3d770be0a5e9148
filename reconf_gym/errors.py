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

__all__ = [
    "InputError",
    "PolicyFailure",
    "import_extra",
    "of_type",
    "one_of",
    "policy_errors",
    "real_number",
    "truth_value",
    "whole_number",
]

_Kind = TypeVar("_Kind")


class InputError(ValueError):
    """Bad input. The message names the job, keyword or line at fault.

    Attributes:
        setting: The keyword at fault, where there is one.

    Examples:
        >>> from reconf_gym import Network
        >>> try:
        ...     Network(circuit_rate=0)
        ... except InputError as error:
        ...     print(error.setting, error, sep=": ")
        circuit_rate: circuit_rate must be a whole number from 1 to 1,000,000, not 0
    """

    def __init__(self, *message: object, setting: str | None = None) -> None:
        super().__init__(*message)
        self.setting = setting


class PolicyFailure(InputError):
    """A policy raised, or gave an unusable action.

    Examples:
        >>> issubclass(PolicyFailure, InputError)
        True
    """


@contextlib.contextmanager
def policy_errors(subject: str) -> Iterator[None]:
    """Turn what a policy raises into a `PolicyFailure`, which says where in a user's code it was.

    Args:
        subject: The start of the message.

    Examples:
        >>> with policy_errors("mine"):
        ...     1 / 0
        Traceback (most recent call last):
        reconf_gym.errors.PolicyFailure: mine: ZeroDivisionError: division by zero (...)
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        file, line, *_ = traceback.extract_tb(error.__traceback__)[-1]
        where = "" if isinstance(error, InputError) else f" ({Path(file).name}:{line})"
        raise PolicyFailure(f"{subject}: {type(error).__name__}: {error}{where}") from error


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return a setting as an int, refusing fractions.

    Args:
        name, value: The setting.
        low, high: The least and the most that it may be.

    Examples:
        >>> whole_number("nodes", 8.0, 2, 100)
        8
    """
    if not _is_number(value) or not low <= value <= high or value % 1:
        raise _refusal(name, f"a whole number from {low:,} to {high:,}", repr(value))
    return int(value)


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return a setting as a float, refusing NaN.

    Args:
        name, value: The setting.
        low, high: The least and the most that it may be.

    Examples:
        >>> real_number("load", 1, 0, 2)
        1.0
    """
    if not _is_number(value) or not low <= value <= high:
        raise _refusal(name, f"a number from {low:g} to {high:g}", repr(value))
    return float(value)


def truth_value(name: str, value: Any) -> bool:
    """Return a setting as a bool, refusing what is merely truthy, such as "no".

    Args:
        name, value: The setting.

    Examples:
        >>> truth_value("record", 1)
        True
    """
    if np.ndim(value) or value not in (False, True):
        raise _refusal(name, "True or False", repr(value))
    return bool(value)


def of_type(name: str, value: Any, kind: type[_Kind]) -> _Kind:
    """Return a setting, refusing one of another class.

    Args:
        name, value: The setting.
        kind: The class that it must have.

    Examples:
        >>> of_type("title", "mine", str)
        'mine'
    """
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise _refusal(name, f"{article} {kind.__name__}", type(value).__name__)
    return value


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return a setting if it is among the choices. The refusal suggests the nearest one.

    Args:
        name, value: The setting.
        choices: What it may be.

    Examples:
        >>> one_of("objective", "flow", ["flow", "makespan"])
        'flow'
    """
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    message = f"unknown {name} {value!r}{hint}; choose from {', '.join(choices)}"
    raise InputError(message, setting=name)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it.

    Args:
        module: What to import.
        extra: The project's extra that brings it.

    Examples:
        >>> import_extra("absent", "dask")
        Traceback (most recent call last):
        reconf_gym.errors.InputError: this needs the dask extra: ...
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the {extra} extra: run pip install '.[{extra}]' in a reconf-gym checkout"
        ) from error


def _refusal(name: str, wanted: str, given: str) -> InputError:
    return InputError(f"{name} must be {wanted}, not {given}", setting=name)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
