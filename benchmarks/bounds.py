"""How tight the bounds are, and how `optimum_bound` grows with the horizon.

python benchmarks/bounds.py [--part tightness growth] [--time-limit 10]
"""

import argparse
import time
import tracemalloc

import gymnasium as gym
import numpy as np

from reconf_baselines import HDF, lp_bound, optimum, optimum_bound
from reconf_baselines.evaluation.markup import markdown_table
from reconf_baselines.theory.family import Family
from reconf_gym import Instance, simulate

INSTANCES = {  # how many to draw
    Family(5): 200,
    Family(30, max_size=1): 20,
    Family(30): 10,
    Family(100, max_size=1): 5,
    Family(100): 5,
}
EPISODES = 3
ENVS = {
    "Simple-v0": {"horizon": 200},
    "Weighted-v0": {"horizon": 200},
    "General-v0": {"horizon": 100},
    "General-v0, load 0.6": {"horizon": 100, "load": 0.6},
    "Datacenter-v0": {"horizon": 400},
}


def tightness(time_limit: float) -> str:
    """Where an optimum is not proved, a bound's share of it is known only within a range."""
    rows = []
    for family, count in INSTANCES.items():
        instances = [family.draw(np.random.default_rng(seed)) for seed in range(count)]
        optima = [optimum(instance, time_limit) for instance in instances]
        found = np.array([best.schedule.flow_time for best in optima])
        floor = np.array([best.bound for best in optima])
        row = [f"{family.jobs}", f"1 to {family.max_size}" if family.max_size > 1 else "1"]
        row.append(f"{sum(best.proved for best in optima)} of {count}")
        for bound in optimum_bound, lp_bound:
            values = np.array([bound(instance) for instance in instances])
            shares = (values / found).mean(), (values / np.maximum(floor, values)).mean()
            row.append(" to ".join(dict.fromkeys(f"{share:.3f}" for share in shares)))
        rows.append(row)
    return markdown_table(["jobs", "sizes", "optima proved", "Lagrangian", "LP"], rows)


def growth() -> str:
    optimum_bound(Family(10).draw(np.random.default_rng(0)))  # compile first
    rows = []
    for name, keywords in ENVS.items():
        short, long = (
            np.sum([measure(episode(name, keywords, times, seed)) for seed in range(EPISODES)], 0)
            for times in (1, 10)
        )
        seconds, memory, _, _, bound, hdf = short
        rows.append(
            [name, f"{bound / hdf:.2f}", f"{seconds / EPISODES:.2f}", f"{memory / EPISODES:.2f}"]
            + [f"{ratio:.1f}" for ratio in (long / short)[:4]]
        )
    header = ["env", "bound / HDF", "seconds", "MB"]
    header += [f"{what} at 10x" for what in ("time", "memory", "jobs", "slots alive")]
    return markdown_table(header, rows)


def episode(name: str, keywords: dict, times: int, seed: int) -> Instance:
    longer = keywords | {"horizon": times * keywords["horizon"]}
    env = gym.make(f"Reconf/{name.partition(',')[0]}", **longer)
    env.reset(seed=seed)
    return env.unwrapped.instance


def measure(instance: Instance) -> tuple[float, ...]:
    """Return CPU seconds, peak megabytes, jobs, their slots alive under HDF, the bound and HDF."""
    tracemalloc.start()
    start = time.process_time()
    bound = optimum_bound(instance)
    seconds = time.process_time() - start
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    run = simulate(instance, HDF())
    alive = float((run.completion - instance.release).sum())
    return seconds, peak / 1e6, len(instance), alive, bound, run.flow_time


def main() -> None:
    parts = "tightness", "growth"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=parts, default=parts)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each optimum")
    arguments = parser.parse_args()
    if "tightness" in arguments.part:
        print(tightness(arguments.time_limit), flush=True)
    if "growth" in arguments.part:
        print(growth())


if __name__ == "__main__":
    main()
