"""Finds each suite task's reference, and stores it: python benchmarks/references.py [TASK ...]

The rules that suit a task are tuned on training seeds. They then meet the untuned baselines on
validation seeds, and the cheapest wins. All tasks take about a quarter of an hour of one core.
"""

import json
import sys

from reconf_baselines import benchmark, tune
from reconf_baselines.policies import BASELINES
from reconf_baselines.standard.tasks import REFERENCES, TASKS
from reconf_gym.io import write_text

VALIDATION_SEED = 5_400_000
EFFORT_A_CONSTANT = 0.06
TUNED = {
    "paper": ["Pressure", "BatchPressure"],
    "network": ["Pressure", "BatchPressure", "AdaptiveMaxWeight", "Eclipse", "Rotor"],
    "coflow": ["Pressure", "BatchPressure", "SEBF", "Sincronia"],
    "stages": ["BatchPressure", "SEBF", "CriticalPath"],
}
UNTUNED = ["HDF", "ReleaseOrder", "RemainingDensity", "DensityMatching", "MaxWeight", "StickyHDF"]
# Version 1 was fixed before there was a CriticalPath.
LATER = {"circuit-slow": ["CriticalPath"]}

# A weak reference would flatter the agents most on the paper's envs, where margins are thin.
FULL_EFFORT = {(task, "Pressure") for task in ("simple", "weighted", "general", "datacenter")}

# Where BatchPressure's search starts: with a delay, from earlier searches on training seeds.
BATCH_STARTS = {
    "circuit": {"keep": 2.5, "wait": 2.9, "own": 0.43, "weight": 0.31}
    | {"displaced": 0.3, "parallel": 2.8},
    "hybrid": {"work": 0.28, "keep": 0, "wait": 2, "fill": 3, "own": 0.2}
    | {"weight": 0.23, "displaced": 0.44, "parallel": 0},
}


def constants_of(rule):
    return {name: getattr(rule, name) for name in rule.constants()}


def tuned_for(task, start):
    is_full = (task.name, type(start).__name__) in FULL_EFFORT
    effort = 1 if is_full else EFFORT_A_CONSTANT * len(start.constants())
    return tune(start, effort=effort, progress=False, **task.problem())


def reference_for(task, starts):
    rules, tuned = [BASELINES[name]() for name in UNTUNED], {}
    for name in TUNED[task.kind] + LATER.get(task.name, []):
        start = BASELINES[name](**starts.get(name, {}))
        rules += [BASELINES[name](), start, tuned_for(task, start)]
        tuned[name] = constants_of(rules[-1])
    distinct = {f"{type(rule).__name__} {constants_of(rule)}": rule for rule in rules}
    keywords = {"episodes": task.episodes, "seed": VALIDATION_SEED, **task.problem()}
    report = benchmark(distinct, reference=rules[0], progress=False, **keywords)
    costs = {name: result.costs.mean() for name, result in report.items()}
    ranked = sorted(costs, key=costs.get)
    for name in ranked[:4]:
        print(f"{task.name} {costs[name] / costs[ranked[0]]:.4f} {name}", flush=True)
    best = distinct[ranked[0]]
    return {"rule": type(best).__name__, "constants": constants_of(best), "tuned": tuned}


def main(names):
    stored = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
    for name in names or TASKS:
        starts = {"BatchPressure": BATCH_STARTS.get(name, {"parallel": 0})}
        if (parent := name.partition("-")[0]) != name and parent in TASKS:
            starts = stored[parent]["tuned"]  # "general-large" starts from "general"
        stored[name] = reference_for(TASKS[name], starts)
        lines = (f' "{each}": {json.dumps(stored[each])}' for each in TASKS if each in stored)
        write_text(REFERENCES, "{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
