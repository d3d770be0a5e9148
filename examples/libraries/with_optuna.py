"""Searches `train`'s settings with Optuna.

python examples/libraries/with_optuna.py [trials] [steps]
"""

import sys
import tempfile

import optuna

from reconf_agents import train
from reconf_baselines import Pressure, benchmark

ENV = "Reconf/Weighted-v0"
trials = int(sys.argv[1]) if len(sys.argv) > 1 else 3
steps = int(sys.argv[2]) if len(sys.argv) > 2 else 300_000
agents = {}


def validation_cost(trial):
    settings = {
        "learning_rate": trial.suggest_float("learning_rate", 0.1, 1, log=True),
        "noise": trial.suggest_float("noise", 0.05, 0.5, log=True),
    }
    with tempfile.TemporaryDirectory() as folder:
        agent = train(ENV, folder, steps=steps, progress=False, **settings)
    agents[trial.number] = agent
    return benchmark({"agent": agent}, ENV, episodes=40, seed=5_500_000)["agent"].ratio


study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
study.optimize(validation_cost, trials)

# The search chose by the validation episodes, so the result is reported on others.
print(study.best_params)
policies = {"best trial": agents[study.best_trial.number], "Pressure": Pressure()}
print(benchmark(policies, ENV, episodes=100, seed=6_300_000))
