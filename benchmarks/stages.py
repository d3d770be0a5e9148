"""Time and memory of building and playing staged instances under HDF, at two sizes.

python benchmarks/stages.py
"""

import multiprocessing
import time

import numpy as np

from measuring import peak_megabytes, seconds
from reconf_baselines import HDF
from reconf_gym import Instance, Network, simulate

NODES, SIZES = 64, (100_000, 1_000_000)
# The depth of each chain, and the slots between the starts of two chains.
SHAPES = {
    "one chain": (10**9, 0),
    "chains of 10,000, all at once": (10_000, 0),
    "chains of 4, one a slot": (4, 1),
    "chains of 3, all at once": (3, 0),
}


def chains(jobs: int, depth: int, apart: int) -> Instance:
    rng, job = np.random.default_rng(0), np.arange(jobs)
    src = rng.integers(NODES, size=jobs)
    dst, size = (src + rng.integers(1, NODES, jobs)) % NODES, rng.integers(1, 4, jobs)
    waiters = job[job % depth > 0]
    stages = {"stage": job, "after": np.column_stack([waiters, waiters - 1]), "gap": job % 3}
    return Instance([2] * NODES, src, dst, size, job // depth * apart, **stages)


def measure(jobs: int, depth: int, apart: int, delay: int) -> tuple[float, float]:
    def play(count: int) -> None:
        instance = chains(count, depth, apart)
        assert simulate(instance, HDF(), network=Network(delay), progress=False).flow_time < np.inf

    play(100)
    before = peak_megabytes()
    return seconds(lambda: play(jobs), time.process_time), peak_megabytes() - before


if __name__ == "__main__":
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:  # so that each peak is its own
        for name, shape in SHAPES.items():
            (few, small), (many, large) = (pool.apply(measure, (n, *shape, 2)) for n in SIZES)
            print(
                f"{name:32}{SIZES[1]:,} jobs in {many:5.1f} s and {large:4.0f} MB: "
                f"{many / few:4.1f} and {large / small:4.1f} times those of {SIZES[0]:,}"
            )
