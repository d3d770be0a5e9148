"""The labels by which a user puts jobs in a group or a stage."""

import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reconf_gym.errors import InputError


def each(column: str, labels: Any, jobs: int) -> Iterator[Any]:
    """Yield each job's label, checked. `None` labels a job that stands alone."""
    listed = isinstance(labels, Sequence) and not isinstance(labels, str | bytes)
    if not (listed or np.ndim(labels) == 1) or len(labels) != jobs:
        raise InputError(
            f"{column} must be a sequence with one label for each of the {jobs:,} jobs"
        )
    for job, label in enumerate(labels):
        if not (label is None or is_label(label)):
            raise InputError(f"job {job}: {column} must be a whole number or text, not {label!r}")
        yield label


def is_label(label: Any) -> bool:
    return isinstance(label, str | int) or (isinstance(label, numbers.Real) and label % 1 == 0)
