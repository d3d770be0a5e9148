"""Coflows: number the jobs' group labels, and check that a group's jobs belong together."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reconf_gym.errors import InputError


def from_labels(labels: Any, jobs: int) -> np.ndarray | None:
    """Check a user's labels, and return them as `numbered` does. `None` labels a job alone."""
    listed = isinstance(labels, Sequence) and not isinstance(labels, str | bytes)
    if not (listed or np.ndim(labels) == 1) or len(labels) != jobs:
        raise InputError(f"group must be a sequence with one label for each of the {jobs:,} jobs")
    if not listed and np.asarray(labels).dtype.kind in "iu":
        return numbered(np.array(labels))
    first_with: dict[Any, int] = {}
    firsts = np.empty(jobs, dtype=np.int64)
    for job, label in enumerate(labels):
        if not (label is None or isinstance(label, str) or _is_whole(label)):
            raise InputError(f"job {job}: group must be a whole number or text, not {label!r}")
        firsts[job] = job if label is None else first_with.setdefault(label, job)
    return numbered(firsts)


def numbered(labels: np.ndarray) -> np.ndarray | None:
    """Number whole-number labels from 0 by first appearance; `None` if no two are the same."""
    if len(labels) < 2:
        return None
    highest = np.maximum.accumulate(labels)
    if labels[0] != 0 or labels.min() < 0 or (highest[1:] - highest[:-1]).max() > 1:
        _, firsts, which = np.unique(labels, return_index=True, return_inverse=True)
        labels = firsts.argsort().argsort()[which]
    return None if labels.max() == len(labels) - 1 else labels.astype(np.int64, copy=False)


def first_jobs(group: np.ndarray) -> np.ndarray:
    """Return the first job of each group, given groups numbered by first appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))


def fault(group: np.ndarray, jobs: Mapping[str, np.ndarray]) -> str | None:
    """Say why these jobs cannot form these groups, if they cannot."""
    first = first_jobs(group)[group]
    for name in ("release", "weight"):
        if (differs := jobs[name] != jobs[name][first]).any():
            pair = [first[differs.argmax()], differs.argmax()]
            one, other = jobs[name][pair].tolist()
            return (
                f"jobs {pair[0]} and {pair[1]} are in one group, so they must share a {name}, "
                f"not have {one} and {other}"
            )
    return None


def _is_whole(label: Any) -> bool:
    return isinstance(label, numbers.Real) and label % 1 == 0
