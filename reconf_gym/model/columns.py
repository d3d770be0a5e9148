"""The table of the job columns, and the check of a sequence with one number for each job."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.model import limits


class Column(NamedTuple):
    """The range of a job column: whole numbers if `low` is an int. No `high` is the last node."""

    low: float
    high: float | None = None
    default: float | None = None


# Checking, selecting, joining, comparing and storing all go by this table.
JOB_COLUMNS = {
    "src": Column(0),
    "dst": Column(0),
    "size": Column(1, limits.MAX_SIZE),
    "release": Column(0, limits.MAX_RELEASE),
    "weight": Column(limits.MIN_WEIGHT, limits.MAX_WEIGHT, default=1.0),
}


def checked_jobs(given: Mapping[str, Any], nodes: int) -> dict[str, np.ndarray]:
    """Return checked copies of the job columns among `given`."""
    jobs: dict[str, np.ndarray] = {}
    for name, (low, high, default) in JOB_COLUMNS.items():
        if given[name] is None and default is not None:
            jobs[name] = np.full(len(jobs["src"]), default)
        else:
            shown = name if high else f"{name} node"
            jobs[name] = checked_column("job", shown, given[name], low, high or nodes - 1)
    lengths = {name: len(column) for name, column in jobs.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the job arrays differ in length: {lengths}")
    loops = np.flatnonzero(jobs["src"] == jobs["dst"])
    if len(loops):
        raise InputError(f"job {loops[0]}: a self-loop, both ends are node {jobs['src'][loops[0]]}")
    total = jobs["size"].sum(dtype=np.float64)
    if total > limits.MAX_TOTAL_SIZE:
        raise InputError(f"total size {total:,.0f} is over the limit of {limits.MAX_TOTAL_SIZE:,}")
    return jobs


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
