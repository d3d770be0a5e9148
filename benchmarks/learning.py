"""What `train` reaches with no settings, and the CPU time that it takes to pass the tuned rule.

python benchmarks/learning.py [Simple Weighted ...] [--seeds 0 1 2] [--episodes 1000] [--out FOLDER]

A run has passed at the first of its ten evaluations that is below the rule on validation episodes.
Times leave out compiling. Costs are on seeds kept for reporting.
"""

import argparse
import tempfile
import time
from pathlib import Path

from measuring import REPORTING_SEED
from reconf_agents import Agent, train
from reconf_agents.heads import Heads
from reconf_baselines import benchmark
from reconf_baselines.standard.tasks import TASKS

NAMES = "Simple", "Weighted", "General", "Datacenter", "Circuit", "Hybrid", "Coflow", "Collective"


def timed_run(env, out, **settings):
    """Return the agent, and the CPU seconds until it passed the rule and until it ended."""
    passed, began = [], time.process_time()

    def note(row):
        if row["steps"] and row["over_rule"] < 1:
            passed.append(time.process_time() - began)

    agent = train(env, out, callback=note, progress=False, **settings)
    return agent, min(passed, default=float("inf")), time.process_time() - began


def untrained(agent):
    if isinstance(agent, Heads):
        return Heads({name: untrained(x) for name, x in agent.heads.items()}, agent.action_mode)
    weights = {name: 0 * matrix for name, matrix in agent.weights.items()}
    return Agent(weights, agent.normalisation, agent.action_mode)


def measure(name, seeds, episodes, out):
    env, agents = f"Reconf/{name}-v0", {}
    with tempfile.TemporaryDirectory() as folder:
        timed_run(env, folder, steps=1, eval_episodes=2)
    for seed in seeds:
        agents[f"seed {seed}"], passed, ended = timed_run(env, out / name / str(seed), seed=seed)
        print(f"{name}, seed {seed}: passed in {passed:.0f} s, ended in {ended:.0f} s", flush=True)
    agents["untrained"] = untrained(agents[f"seed {seeds[0]}"])
    settings = {"reference": TASKS[name.lower()].reference(), "progress": False}
    report = benchmark(agents, env, episodes, REPORTING_SEED, **settings)
    for label in agents:
        low, high = report[label].interval
        print(f"{name}, {label}: {report[label].ratio:.4f} ({low:.4f} to {high:.4f})", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--episodes", type=int, default=1000)
    parser.add_argument("--out", type=Path, default=Path("runs/learning"))
    arguments = parser.parse_args()
    for each in arguments.names:
        measure(each, arguments.seeds, arguments.episodes, arguments.out)
