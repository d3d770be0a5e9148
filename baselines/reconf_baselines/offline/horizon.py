"""How long a job can stay in a schedule that never leaves a usable link idle, as some optimum."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from reconf_baselines.offline.problem import Problem, refuse_over

ALTERNATIVE = "optimum_bound gives a lower bound on larger ones"


class _Node:
    """The work at one node that can meet a job. Jobs must be asked about in order of appearance."""

    def __init__(self) -> None:
        self.appearances: list[int] = []
        self.work_so_far = [0]
        self.leaving: list[tuple[int, int]] = []  # a heap of (horizon, size)
        self.work_gone = 0

    def work_between(self, start: int, stop: int) -> int:
        while self.leaving and self.leaving[0][0] <= start:
            self.work_gone += heapq.heappop(self.leaving)[1]
        return self.work_so_far[bisect_left(self.appearances, stop)] - self.work_gone


def safe_windows(problem: Problem, limit: int, method: str) -> np.ndarray:
    """Return the rounds that each job needs at most, refusing more than `limit` in all."""
    refusal = "pairs of a job and a round", method, ALTERNATIVE
    refuse_over(limit, problem.fewest_rounds.sum(dtype=float), *refusal)
    windows, needed = np.empty_like(problem.appears), 0
    for job, window in _windows(problem):
        windows[job] = window
        needed += window
        refuse_over(limit, needed, *refusal)
    return windows


def _windows(problem: Problem) -> Iterator[tuple[int, int]]:
    instance, order = problem.instance, problem.appears.argsort(kind="stable")
    columns = instance.src, instance.dst, instance.size, problem.appears
    jobs = list(zip(*(column[order].tolist() for column in columns), strict=True))
    degrees = instance.degrees.tolist()
    nodes: dict[int, _Node] = defaultdict(_Node)
    for u, v, size, start in jobs:
        for node in nodes[u], nodes[v]:
            node.appearances.append(start)
            node.work_so_far.append(node.work_so_far[-1] + size)

    for job, (u, v, size, start) in zip(order.tolist(), jobs, strict=True):
        d_u, d_v = degrees[u], degrees[v]
        window, needed = 0, 1
        while needed > window:
            # In each round before the job's last, one of its ends is full.
            window = needed
            at_u, at_v = (nodes[x].work_between(start, start + window) - size for x in (u, v))
            needed = 1 + (at_u * d_v + at_v * d_u + (size - 1) * max(d_u, d_v)) // (d_u * d_v)
        for node in nodes[u], nodes[v]:
            heapq.heappush(node.leaving, (start + window, size))
        yield job, window
