"""One decision of the matching on graphs that are hard for it, and on ten times as many jobs.

python benchmarks/matching.py [WORD ...] [--against REVISION]
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from comparing import Figures, compare
from measuring import seconds
from reconf_gym import Instance
from reconf_gym.toolkit import Conditions, Episodes

RNG = np.random.default_rng(0)

Graph = tuple[np.ndarray, np.ndarray, np.ndarray, int, np.ndarray]  # degrees, ends, size, values


def triangles(jobs: int) -> Graph:
    corner = np.arange(jobs)
    return np.full(jobs, 999), corner, corner // 3 * 3 + (corner + 1) % 3, 999, np.ones(jobs)


def star(jobs: int) -> Graph:
    degrees = np.r_[jobs // 2, np.ones(jobs)]
    return degrees, np.zeros(jobs), np.arange(jobs) + 1, 1, RNG.uniform(1, 2, jobs)


def two_hubs(jobs: int) -> Graph:
    degrees, row = np.r_[jobs // 6, jobs // 6, np.ones(jobs // 2)], np.arange(jobs)
    return degrees, row % 2, row // 2 + 2, 1, RNG.uniform(1, 2, jobs)


def one_pair(jobs: int) -> Graph:
    return np.full(2, jobs), np.zeros(jobs), np.ones(jobs), 1, RNG.uniform(1, 2, jobs)


def one_triangle(jobs: int) -> Graph:
    row = np.arange(jobs)
    return np.full(3, jobs // 3 | 1), row % 3, (row + 1) % 3, 1, RNG.uniform(1, 2, jobs)


def sparse(jobs: int) -> Graph:
    nodes = jobs // 10
    src = RNG.integers(nodes, size=jobs)
    dst = (src + RNG.integers(1, nodes, size=jobs)) % nodes
    return np.ones(nodes), src, dst, 1, RNG.uniform(1, 2, jobs)


def sparse_pressure(jobs: int) -> Graph:
    degrees, src, dst, size, _ = sparse(jobs)
    work = np.bincount(np.r_[src, dst])
    return degrees, src, dst, size, np.sqrt(work[src] + work[dst])


def sparse_tied(jobs: int) -> Graph:
    """An odd total of degrees makes one search cross the whole graph."""
    degrees, src, dst, size, _ = sparse(jobs)
    degrees = RNG.choice([1, 2, 4], len(degrees))
    degrees[0] += 1 - degrees.sum() % 2
    return degrees, src, dst, size, np.ones(jobs)


CASES: dict[str, tuple[Callable[[int], Graph], int]] = {
    "disjoint triangles, degree and size 999": (triangles, 300),
    "a star whose hub has room for half": (star, 3_000),
    "two hubs that share their leaves": (two_hubs, 3_000),
    "unit jobs on one pair": (one_pair, 3_000),
    "unit jobs on one triangle": (one_triangle, 3_000),
    "ten jobs a node, random values": (sparse, 10_000),
    "ten jobs a node, Pressure's values": (sparse_pressure, 10_000),
    "ten jobs a node, equal values, mixed degrees": (sparse_tied, 10_000),
}


def milliseconds(graph: Graph) -> float:
    """Return the CPU time of one decision: the least of three, unless it is long."""
    degrees, src, dst, size = (np.asarray(each, int) for each in graph[:4])
    instance = Instance(degrees, src, dst, size + 0 * src, 0 * src)
    episodes = Episodes(None, Conditions(nodes=len(degrees), max_degree=degrees.max()), "matching")
    episodes.start(0, instance)
    decide = partial(episodes.links, graph[4])
    times = [seconds(decide, time.process_time)]
    times += [seconds(decide, time.process_time) for _ in range(2 * (times[0] < 1))]
    return 1e3 * min(times)


def measure(words: list[str]) -> Figures:
    figures = {}
    for name, (build, count) in CASES.items():
        if all(word in name for word in words):
            milliseconds(build(count))  # compiles
            for jobs in count, 10 * count:
                figures[f"{name}: {jobs:,} jobs"] = milliseconds(build(jobs))
    return figures


if __name__ == "__main__":
    compare(measure, "CPU milliseconds")
