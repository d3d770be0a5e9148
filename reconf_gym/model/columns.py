"""Check a sequence that holds one number for each job or node."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.model import limits


def checked_column(
    owner: str, name: str, values: Any, low: float, high: float, most: int = limits.MAX_JOBS
) -> np.ndarray:
    """Return a checked copy: int64 if the bounds are integers, else float64."""
    if isinstance(values, str | bytes) or not (isinstance(values, Sequence) or np.ndim(values)):
        raise InputError(f"{name} must be a sequence with one number for each {owner}")
    if len(values) > most:
        raise InputError(f"{len(values):,} {owner}s is more than the limit of {most:,}")
    whole = isinstance(low, int)
    rule = f"a whole number from {low:,} to {high:,}" if whole else f"from {low:g} to {high:g}"

    def refuse(index: int, value: Any) -> InputError:
        shown = value.item() if isinstance(value, np.generic) else value
        return InputError(f"{owner} {index}: {name} must be {rule}, not {shown!r}")

    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        array = np.empty((), dtype=object)
    if array.dtype.kind not in "iuf" or array.ndim != 1:
        for index, value in enumerate(values):
            if not isinstance(value, numbers.Real) or not low <= value <= high:  # type: ignore[operator]
                raise refuse(index, value)
        array = np.array(list(values), dtype=np.float64)
    if array.dtype.kind == "f":
        array = array.astype(np.float64, copy=False)  # the bounds overflow narrower floats
    valid = (array >= low) & (array <= high)
    if whole and array.dtype.kind == "f":
        valid &= array == np.floor(array)
    if not valid.all():
        index = int(valid.argmin())
        raise refuse(index, array[index])
    return array.astype(np.int64 if whole else np.float64)
