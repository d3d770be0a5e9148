"""The time-indexed grid that the LP and the exact model share: an entry is a job in a round."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from reconf_baselines.offline.problem import Problem


class Grid(NamedTuple):
    job: np.ndarray  # (entries,), each job's together and in order of time
    age: np.ndarray  # (entries,): rounds since the job appeared
    first: np.ndarray  # (jobs,): a job's first entry
    usage: sparse.csr_array  # (cells, entries): 1 where an entry uses a node in a round
    capacity: np.ndarray  # (cells,)


def make_grid(problem: Problem, windows: np.ndarray) -> Grid:
    instance = problem.instance
    job, first = np.arange(len(windows)).repeat(windows), windows.cumsum() - windows
    entry = np.arange(len(job))
    age = entry - first[job]
    times, time = np.unique(problem.appears[job] + age, return_inverse=True)
    ends = np.stack([instance.src[job], instance.dst[job]])
    cells, cell = np.unique((ends * len(times) + time).ravel(), return_inverse=True)
    usage = sparse.csr_array((np.ones(len(cell), np.int64), (cell, np.tile(entry, 2))))
    return Grid(job, age, first, usage, instance.degrees[cells // len(times)])
