"""Trains Stable-Baselines3's stock PPO on a small view, and benchmarks it before and after.

python examples/stock_ppo.py [steps]
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

from reconf_baselines import Pressure, benchmark

ENV = "Reconf/GeneralDiscrete-v0"
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000

# Benchmarks use seeds from 0 up, so train far from them.
untrained, model = (PPO("MlpPolicy", gym.make(ENV), seed=1_000_000) for _ in range(2))
model.learn(steps)

print(benchmark({"untrained": untrained, "PPO": model, "Pressure": Pressure()}, ENV, episodes=20))
