"""Coflows: number the jobs' group labels, and check that a group's jobs belong together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.model.labels import each


def checked(labels: Any, jobs: Mapping[str, np.ndarray]) -> tuple[np.ndarray | None, np.ndarray]:
    """Check a user's labels. Return them as `numbered` does, and again with -1 for each job that
    has no group: one labelled `None` or, in an array such as `Instance.group`, alone."""
    count = len(jobs["src"])
    if labels is None:
        return None, np.full(count, -1)
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu" and labels.shape == (count,):
        group = numbered(labels.copy())
        if group is None:
            return None, np.full(count, -1)
        named = np.where(np.bincount(group)[group] > 1, group, -1)
    else:
        first_with: dict[Any, int] = {None: -1}
        labelled = enumerate(each("group", labels, count))
        named = np.array([first_with.setdefault(label, job) for job, label in labelled], np.int64)
        group = numbered(np.where(named < 0, np.arange(count), named))
    if group is not None:
        _require_alike(group, jobs)
    return group, named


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


def _require_alike(group: np.ndarray, jobs: Mapping[str, np.ndarray]) -> None:
    first = first_jobs(group)[group]
    for name in ("release", "weight"):
        if (differs := jobs[name] != jobs[name][first]).any():
            pair = [first[differs.argmax()], differs.argmax()]
            one, other = jobs[name][pair].tolist()
            raise InputError(
                f"jobs {pair[0]} and {pair[1]} are in one group, so they must share a {name}, "
                f"not have {one} and {other}; pass group=None for jobs without groups"
            )
