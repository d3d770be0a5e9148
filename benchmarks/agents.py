"""The shipped agents on seeds kept for reporting, at home and away from it.

python benchmarks/agents.py [name ...]
"""

import sys

from measuring import REPORTING_SEED
from reconf_agents import load_policy
from reconf_baselines import DensityMatching, MaxWeight, Pressure, benchmark
from reconf_gym.envs.settings import preset_keywords

SHIPPED = ["simple", "weighted", "general", "datacenter"]


def compare(name: str, episodes: int, keywords: dict, *others: object, on: str = "") -> None:
    policies = {type(rule).__name__: rule for rule in (*others, Pressure())}
    policies[name] = load_policy(name)
    env = f"Reconf/{(on or name).title()}-v0"
    report = benchmark(policies, env, episodes, REPORTING_SEED, env_kwargs=keywords, progress=False)
    paired = report.against("Pressure")[name]
    print(report)
    print("over Pressure: {:.4f} ({:.4f} to {:.4f})".format(paired.ratio, *paired.interval), end="")
    print(f"; over HDF: {report[name].ratio:.4f}\n", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or SHIPPED:
        compare(name, 1000, {}, DensityMatching(), MaxWeight())
        home = preset_keywords(f"{name.title()}-v0")
        compare(name, 100, {"nodes": 4 * home["nodes"]})
        compare(name, 200, {"load": 0.5})
        compare(name, 200, {"load": 0.95})
        compare(name, 40, {"horizon": 10 * home["horizon"]})
        for other in SHIPPED:
            if other != name:
                compare(name, 100, {}, on=other)
