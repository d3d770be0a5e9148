"""The shipped agents on seeds kept for reporting, at home and away from it.

python benchmarks/agents.py [home away traces] [--traces FOLDER] [--agent universal] [--seed N]
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from learning import NAMES, untrained
from reconf_agents import load_policy
from reconf_agents.storage import shipped_names
from reconf_baselines import benchmark
from reconf_baselines.policies import BASELINES
from reconf_baselines.standard.tasks import TASKS
from reconf_gym.workloads import (
    BurstyArrivals,
    CdfSizes,
    HotspotPairs,
    IncastPairs,
    PermutationPairs,
    PowerLawSizes,
    SkewedPairs,
    Traffic,
)

HOPELESS = "ReleaseOrder RandomOrder StretchedHDF Rotor"
RULES = {name: rule() for name, rule in BASELINES.items() if name not in HOPELESS.split()}
FINALISTS, FIRST_LOOK = 3, 4


def custom(**traffic):
    return "Custom", {"workload": Traffic(load_on="busiest", **traffic)}


def on(kind, **network):
    return kind[0], kind[1] | network


MINING = custom(nodes=24, degrees=2, sizes=CdfSizes("datamining", 2e6), load=0.7, horizon=300)
PERMUTATION = custom(nodes=15, sizes=PowerLawSizes(8), pairs=PermutationPairs(), load=0.8)
INCAST = custom(nodes=20, weights=(1, 5), sizes=PowerLawSizes(60), pairs=IncastPairs(5))
HOTSPOTS = custom(nodes=64, degrees=2, sizes=PowerLawSizes(10), pairs=HotspotPairs(4, 0.25))
BURSTS = custom(
    nodes=48, sizes=CdfSizes("hadoop", 20_000), pairs=SkewedPairs(2), arrivals=BurstyArrivals(16)
)
# Each has a value, or a combination of settings, that the mix "broad" never draws.
AWAY = {
    "no network": {
        "96 nodes, unit jobs": ("Simple", {"nodes": 96, "horizon": 40}),
        "3 nodes, overloaded": ("Weighted", {"nodes": 3, "load": 1.3, "horizon": 100}),
        "light load": ("General", {"load": 0.3}),
        "degrees 3, 6 and 12": ("General", {"nodes": 10, "degrees": (3, 6, 12)}),
        "weights from 0.01 to 100": ("General", {"weights": (0.01, 0.3, 1, 7, 100)}),
        "sizes up to 200": ("General", {"max_size": 200, "size_exponent": 0, "horizon": 1000}),
        "speed 3": ("General", {"speed": 3, "load": 2.6, "horizon": 40}),
        "completion time": ("General", {"objective": "completion", "nodes": 12}),
        "data mining": MINING,
        "permutation": PERMUTATION,
        "incast": INCAST,
        "hotspots": HOTSPOTS,
        "bursts of 16": BURSTS,
    },
    "a delay": {
        "delay 100": ("Circuit", {"delay": 100, "load": 0.5}),
        "delay 1, 64 nodes": ("Circuit", {"delay": 1, "nodes": 64}),
        "degree 6": ("Circuit", {"degrees": 6, "nodes": 10, "horizon": 200}),
        "unit jobs": ("Weighted", {"delay": 3, "load": 0.5, "horizon": 100}),
        "rate 16": ("Hybrid", {"packet_rate": 0, "circuit_rate": 16}),
        "speed 3": ("Circuit", {"speed": 3, "delay": 2}),
        "data mining": on(MINING, delay=10),
        "permutation": on(PERMUTATION, delay=5),
        "incast": on(INCAST, delay=2),
        "bursts of 16": on(BURSTS, delay=6),
    },
    "packets": {
        "delay 50": ("Hybrid", {"delay": 50}),
        "rate 100": ("Hybrid", {"circuit_rate": 100, "unit_bytes": 125, "packet_rate": 5}),
        "packets as fast as circuits": ("Circuit", {"packet_rate": 1, "load": 1.2}),
        "no delay, degree 6": ("Hybrid", {"delay": 0, "degrees": 6, "nodes": 8, "horizon": 100}),
        "data mining": ("Hybrid", {"sizes": "datamining", "unit_bytes": 200_000}),
        "permutation": on(PERMUTATION, delay=2, circuit_rate=3, packet_rate=1),
    },
    "all_stop": {
        "delay 40": ("Circuit", {"all_stop": True, "delay": 40, "load": 0.3}),
        "unit jobs": ("Simple", {"all_stop": True, "delay": 1, "load": 0.4, "horizon": 100}),
        "64 nodes": ("Hybrid", {"all_stop": True, "nodes": 64, "horizon": 100}),
        "data mining": on(MINING, all_stop=True, delay=2),
        "permutation": on(PERMUTATION, all_stop=True, delay=3),
    },
    "coflows": {
        "32 racks": ("Coflow", {"nodes": 32, "horizon": 60}),
        "degree 4, weights to 100": ("Coflow", {"degrees": 4, "weights": (1, 100)}),
        "wide": ("Coflow", {"width_exponent": 0.5, "nodes": 8, "max_size": 4}),
        "speed 2": ("Coflow", {"speed": 2, "load": 1.6, "horizon": 50}),
        "single jobs": ("General", {"objective": "coflow", "nodes": 48, "horizon": 40}),
        "delay 24": ("Coflow", {"delay": 24, "load": 0.3}),
        "packets": ("Coflow", {"delay": 3, "circuit_rate": 2, "packet_rate": 1}),
        "all_stop": ("Coflow", {"delay": 1, "all_stop": True, "degrees": 4, "nodes": 8}),
    },
    "stages": {
        "32 racks": ("Collective", {"nodes": 32, "racks": (8, 12), "arrival_rate": 0.02}),
        "pipelines": ("Collective", {"kinds": "pipeline", "arrival_rate": 0.06}),
        "delay 32": ("Collective", {"delay": 32, "arrival_rate": 0.02}),
        "no delay, degree 4": ("Collective", {"delay": 0, "degrees": 4, "arrival_rate": 0.1}),
        "no gaps": ("Collective", {"gap": 0}),
        "packets": ("Collective", {"circuit_rate": 2, "packet_rate": 1}),
    },
    "objectives that it cannot see": {
        "makespan": ("General", {"objective": "makespan"}),
        "makespan, a delay": ("Circuit", {"objective": "makespan"}),
        "fractional": ("General", {"objective": "fractional"}),
        "makespan, stages": ("Collective", {"objective": "makespan"}),
        "flow time, stages": ("Collective", {"objective": "flow"}),
    },
}
# Each file with its slot, link rate, degree and hosts per node.
TRACES = {
    "sincronia_526.txt": ("1ms", "10Gbps", 2, 1),
    "websearch_1perc_648hosts.htsim": ("1ms", "1Gbps", 1, 6),
    "hpcc_cachefollower.txt": ("10us", "100Gbps", 2, 1),
    "netbench_flow_completion.csv.log": ("100us", "10Gbps", 1, 1),
}


def costs(policies, env, keywords, episodes, seed):
    settings = {"env_kwargs": keywords, "reference": next(iter(policies)), "progress": False}
    return benchmark(policies, f"Reconf/{env}-v0", episodes, seed, **settings)


def cell(result):
    low, high = result.interval
    return f"{result.ratio:.3f}" + (f" ({low:.3f} to {high:.3f})" if low < high else "")


def over_best_rule(title, given, env, keywords, episodes, rules):
    """The rule is chosen on the same episodes, which can only count against the agent."""
    report = costs(rules | {"agent": load_policy(given.agent)}, env, keywords, episodes, given.seed)
    best = min(rules, key=lambda name: report[name].costs.mean())
    result = report.against(best)["agent"]
    print(f"{title}: {cell(result)} of {best}", flush=True)
    return result.ratio


def home(given):
    """Each id's agent and `universal` over its tuned rule, and the worst of all eight over HDF."""
    agents = {name: load_policy(name) for name in shipped_names()}
    for env in NAMES:
        own = {name: agents[name] for name in ("universal", env.lower()) if name in agents}
        own["untrained"] = untrained(agents["universal"])
        report = costs({"rule": TASKS[env.lower()].reference(), **own}, env, {}, 1000, given.seed)
        print(f"{env}: " + "; ".join(f"{name} {cell(report[name])}" for name in own))
        report = costs({"HDF": RULES["HDF"], **agents}, env, {}, 30, given.seed)
        worst = max(agents, key=lambda name: report[name].ratio)
        print(f"{env}, over HDF: {worst} {cell(report[worst])}", flush=True)


def away(given):
    """The agent over the best untuned rule of each kind."""
    for family, kinds in AWAY.items():
        ratios = []
        for title, (env, keywords) in kinds.items():
            look = costs(RULES, env, keywords | {"max_rounds": 50_000}, FIRST_LOOK, given.seed)
            ranked = sorted(RULES, key=lambda name: look[name].costs.mean())
            rules = {name: RULES[name] for name in ranked[:FINALISTS]}
            ratios += [over_best_rule(f"  {title}", given, env, keywords, given.episodes, rules)]
        mean, spread = np.exp(np.log(ratios).mean()), f"{min(ratios):.3f} to {max(ratios):.3f}"
        print(f"{family}, {len(ratios)} kinds: {mean:.3f}, from {spread}", flush=True)


def traces(given):
    """The same on public traces: with no network, a delay of two slots, and their coflows."""
    names = (
        "HDF RemainingDensity DensityMatching Pressure BatchPressure CriticalPath SEBF Sincronia"
    )
    rules = {name: RULES[name] for name in names.split()}
    for file, reading in TRACES.items():
        keywords = dict(
            zip(("slot", "link_rate", "degree", "hosts_per_node"), reading, strict=True)
        )
        more = [{}, {"delay": 2}] + [{"objective": "coflow"}] * file.startswith("sincronia")
        for each in more:
            trace = {"trace": given.traces / file, **keywords, **each}
            over_best_rule(f"{file} {each}", given, "Trace", trace, None, rules)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (home, away, traces)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--traces", type=Path, default=Path(__file__).parents[2] / "shared/traces")
    parser.add_argument("--agent", default="universal")
    parser.add_argument("--seed", type=int, default=6_600_000)
    parser.add_argument("--episodes", type=int, default=100, help="of each kind, away")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        parts[part](arguments)
