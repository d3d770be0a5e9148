"""Small, crowded instances with a fixed number of jobs: random ones, and their neighbours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reconf_gym import Instance

_LOAD = 1.2  # a short episode needs more than full load to build a queue


@dataclass(frozen=True)
class Family:
    """Degrees, sizes, weights, pairs and releases are each uniform and independent."""

    jobs: int
    nodes: int = 5
    max_degree: int = 2
    max_size: int = 5
    weights: Sequence[float] = (1, 2, 4, 8)

    def draw(self, rng: np.random.Generator) -> Instance:
        src = rng.integers(self.nodes, size=self.jobs)
        work = self.jobs * (1 + self.max_size) / 2
        links = self.nodes * (1 + self.max_degree) / 4
        return Instance(
            degrees=rng.integers(1, self.max_degree + 1, self.nodes),
            src=src,
            dst=(src + rng.integers(1, self.nodes, self.jobs)) % self.nodes,
            size=rng.integers(1, self.max_size + 1, self.jobs),
            release=rng.integers(math.ceil(work / links / _LOAD), size=self.jobs),
            weight=rng.choice(np.asarray(self.weights, np.float64), self.jobs),
        )

    def neighbour(self, instance: Instance, rng: np.random.Generator) -> Instance:
        """Return `instance` after a small random change, which may be none."""
        fresh = self.draw(rng)
        names = "src", "dst", "size", "release", "weight"
        jobs = {name: getattr(instance, name).copy() for name in names}
        degrees = instance.degrees.copy()
        job, other = rng.integers(self.jobs, size=2)
        match rng.integers(8):
            case 0:
                node = rng.integers(self.nodes)
                degrees[node] = fresh.degrees[node]
            case 1:
                jobs["src"][job], jobs["dst"][job] = fresh.src[job], fresh.dst[job]
            case 2:
                jobs["size"][job] = fresh.size[job]
            case 3:
                jobs["weight"][job] = fresh.weight[job]
            case 4:
                jobs["release"][job] = max(0, jobs["release"][job] + rng.choice((-2, -1, 1, 2)))
            case 5:  # input order breaks ties
                for column in jobs.values():
                    column[[job, other]] = column[[other, job]]
            case 6:  # bad cases often repeat a job
                for column in jobs.values():
                    column[job] = column[other]
                jobs["release"][job] += rng.integers(jobs["size"][job] + 1)
            case _:
                for name in names:
                    jobs[name][job] = getattr(fresh, name)[job]
        return Instance(degrees, **jobs)
