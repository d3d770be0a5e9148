"""Trains Stable-Baselines3's stock PPO in priority mode, and benchmarks it.

It learns almost nothing from the full observation; docs/libraries.md has views on which it does.

python examples/stock_ppo.py [steps]
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

from reconf_baselines import Pressure, RandomOrder, benchmark
from reconf_gym import Policy

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
env = gym.make("Reconf/Weighted-v0", action_mode="priority")

# Benchmarks use seeds from 0 up, so train far from them.
model = PPO("MultiInputPolicy", env, seed=1_000_000).learn(steps)

policies = {
    "PPO": Policy(model, action_mode="priority"),
    "RandomOrder": RandomOrder(),
    "Pressure": Pressure(),
}
print(benchmark(policies, "Reconf/Weighted-v0", episodes=20))
