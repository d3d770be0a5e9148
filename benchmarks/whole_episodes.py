"""`benchmark` on General-v0 in CPU time, with drawing the episodes, HDF and the report.

python benchmarks/whole_episodes.py [--against REVISION]
"""

import time
from functools import partial

import gymnasium as gym
import torch
from stable_baselines3 import PPO

from comparing import Figures, compare
from measuring import interleaved
from reconf_agents import GraphPolicy, load_policy
from reconf_baselines import Pressure, RemainingDensity, benchmark
from reconf_gym import Policy

ENV, EPISODES = "Reconf/General-v0", 100


def measure(_: list[str]) -> Figures:
    torch.set_num_threads(1)
    model = PPO(GraphPolicy, gym.make(ENV, action_mode="matching"), seed=1_000_000)
    policies = {
        "RemainingDensity": RemainingDensity(),
        "Pressure": Pressure(),
        "universal": load_policy("universal"),
        "SB3 with GraphPolicy": Policy(model, "matching"),
    }
    works = {
        name: partial(benchmark, {name: policy}, ENV, EPISODES, progress=False)
        for name, policy in policies.items()
    }
    seconds = interleaved(works, 3, time.process_time)
    return {name: 1e3 * each / EPISODES for name, each in seconds.items()}


if __name__ == "__main__":
    compare(measure, "CPU milliseconds an episode", turns=2)
