"""How time and memory grow at ten times the jobs, nodes and horizon.

python benchmarks/scaling.py
"""

import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import gymnasium as gym
import numpy as np

from measuring import interleaved, peak_megabytes, seconds
from reconf_baselines import HDF, Pressure
from reconf_gym import simulate
from reconf_gym.workloads import PowerLawSizes, Traffic

CHANGES = {
    "General-v0": {},
    "10 x jobs (load 8.5)": {"load": 8.5},
    "10 x nodes": {"nodes": 160},
    "10 x horizon": {"horizon": 1000},
}
EPISODES = 3


def play(way: str, keywords: dict) -> None:
    env = gym.make("Reconf/General-v0", action_mode="priority", **keywords)
    for seed in range(EPISODES):
        observation, done = env.reset(seed=seed)[0], way != "env"
        while not done:
            observation, _, done, _, _ = env.step(-observation["jobs"][:, 0])
        if way != "env":
            simulate(env.unwrapped.instance, HDF() if way == "HDF" else Pressure())


def allocated_peak(way: str, keywords: dict) -> int:
    tracemalloc.start()  # NumPy and Numba both report their arrays to it
    play(way, keywords)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def largest() -> str:
    traffic = Traffic(nodes=10_000, degrees=2, sizes=PowerLawSizes(4), load=0.7, horizon=2400)
    instance = traffic(np.random.default_rng(0))
    replay = seconds(partial(simulate, instance, HDF()))
    report = f"{instance}: HDF {replay:.1f} s"
    for mode in "priority", "matching":
        env = gym.make("Reconf/Trace-v0", instance=instance, max_jobs=50_000, action_mode=mode)
        env.reset()
        values = np.random.default_rng(0).uniform(0.1, 1, (20, 50_000))
        step = sum(seconds(partial(env.step, action)) for action in values) / len(values)
        report += f"; a {mode} step {step * 1e3:.1f} ms"
        del env
    return f"{report}; peak {peak_megabytes():,.0f} MB"


if __name__ == "__main__":
    for way in "env", "HDF", "Pressure":
        times = interleaved({name: partial(play, way, each) for name, each in CHANGES.items()}, 3)
        memory = {name: allocated_peak(way, each) for name, each in CHANGES.items()}
        for name in list(CHANGES)[1:]:
            growth = (each[name] / each["General-v0"] for each in (times, memory))
            print("{:10}{:24} time x {:6.1f}, memory x {:5.1f}".format(way, name, *growth))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        print(pool.submit(largest).result())
