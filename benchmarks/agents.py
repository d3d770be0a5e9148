"""The shipped agents on seeds kept for reporting, at home and away from it.

python benchmarks/agents.py [home unseen drawn delays traces] [--traces FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np

from learning import untrained
from reconf_agents import load_policy
from reconf_baselines import BatchPressure, Pressure, benchmark, tune
from reconf_baselines.standard.tasks import TASKS
from reconf_gym.workloads import (
    BurstyArrivals,
    CdfSizes,
    HotspotPairs,
    IncastPairs,
    PermutationPairs,
    PoissonArrivals,
    PowerLawSizes,
    SkewedPairs,
    Traffic,
    UniformPairs,
    traffic_of,
)

SEED = 6_600_000
DRAWN_KINDS, JOBS_OF_A_KIND = 40, 60_000
SPECIALISTS = ["simple", "weighted", "general", "datacenter"]
BUSIEST = {"load_on": "busiest"}

# None of these is in the mixtures that `universal` was trained on.
UNSEEN = {
    "48 nodes, unit jobs": (Traffic(nodes=48, load=0.85, horizon=80), 100),
    "4 nodes, overloaded": (Traffic(nodes=4, weights=(1, 2), load=1.1, horizon=100), 300),
    "light load": (traffic_of("General-v0", load=0.4), 300),
    "degrees 3, 6 and 12": (traffic_of("General-v0", nodes=10, degrees=(3, 6, 12)), 100),
    "weights from 0.01 to 100": (traffic_of("General-v0", weights=(0.01, 0.3, 1, 7, 100)), 200),
    "sizes uniform up to 100": (
        Traffic(nodes=12, sizes=PowerLawSizes(100, 0), load=0.8, horizon=1000),
        100,
    ),
    "2,000 slots": (traffic_of("Weighted-v0", nodes=10, horizon=2000), 30),
    "two hotspots": (
        Traffic(
            nodes=24, degrees=2, sizes=PowerLawSizes(10), pairs=HotspotPairs(2, 0.25), **BUSIEST
        ),
        200,
    ),
    "incast": (
        Traffic(nodes=20, weights=(1, 5), sizes=PowerLawSizes(6), pairs=IncastPairs(5), **BUSIEST),
        200,
    ),
    "permutation": (
        Traffic(nodes=15, sizes=PowerLawSizes(8), pairs=PermutationPairs(), load=0.8),
        200,
    ),
    "Hadoop sizes, skewed, bursts of 8": (
        Traffic(
            nodes=40,
            sizes=CdfSizes("hadoop", 50_000),
            pairs=SkewedPairs(0.8),
            arrivals=BurstyArrivals(8),
            **BUSIEST,
        ),
        200,
    ),
}
# Each file with its slot, link rate, degree and hosts per node.
TRACES = {
    "sincronia_526.txt": ("1ms", "10Gbps", 2, 1),
    "websearch_1perc_648hosts.htsim": ("1ms", "1Gbps", 1, 6),
    "hpcc_cachefollower.txt": ("10us", "100Gbps", 2, 1),
    "netbench_flow_completion.csv.log": ("100us", "10Gbps", 1, 1),
}


def compare(title, name, env, episodes, keywords=None, references=("Pressure",), **others):
    """Print each policy's cost over each reference's, with its paired interval."""
    policies = others | {name: load_policy(name)}
    if "Pressure" in references:
        policies["Pressure"] = Pressure()
    settings = {"env_kwargs": keywords, "reference": references[0], "progress": False}
    report = benchmark(policies, f"Reconf/{env}-v0", episodes, SEED, **settings)
    if "tuned" in policies and "setups" in report[name].measures:
        print({label: round(report[label].measures["setups"], 1) for label in ("tuned", name)})
    for reference in references:
        against, cells = report.against(reference), []
        for label in filter(reference.__ne__, policies):
            low, high = against[label].interval
            cells.append(f"{label} {against[label].ratio:.4f} ({low:.4f} to {high:.4f})")
        print(
            f"{title}, {episodes or 1} episodes, over {reference}: {'; '.join(cells)}", flush=True
        )
    return report[name]


def at_home(name):
    others = {"tuned": TASKS[name].reference(), "untrained": untrained(load_policy(name))}
    compare(name, name, name.title(), 1000, None, ("HDF", "tuned"), **others)


def universal_on(task):
    others = {"tuned": TASKS[task].reference(), task: load_policy(task)}
    others["untrained"] = untrained(load_policy("universal"))
    compare(task, "universal", task.title(), 1000, None, ("Pressure", "tuned"), **others)


def home(_):
    for name in "circuit", "hybrid", "coflow":
        at_home(name)
    for task in SPECIALISTS:
        universal_on(task)


def unseen(_):
    for title, (traffic, episodes) in UNSEEN.items():
        compare(title, "universal", "Custom", episodes, {"workload": traffic})


def drawn_traffic(rng):
    """Return a random kind of traffic, and what it is made of."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    parts = {
        "nodes": one_of(6, 9, 13, 18, 27, 40, 60),
        "degrees": one_of(1, 1, 2, 3, (1, 2), (1, 3, 5)),
        "weights": one_of(1, 1, (1, 3), (1, 2, 3, 4, 5), (0.2, 1, 20)),
        "sizes": one_of(
            PowerLawSizes(1),
            PowerLawSizes(one_of(3, 10, 30), one_of(0, 1)),
            PowerLawSizes(one_of(10, 50, 200), one_of(1.3, 2)),
            CdfSizes(*one_of(("websearch", 7e5), ("hadoop", 1e5), ("datamining", 1e7))),
        ),
        "pairs": one_of(
            UniformPairs(),
            UniformPairs(),
            SkewedPairs(0.7),
            one_of(HotspotPairs(2, 0.3), IncastPairs(3), PermutationPairs()),
        ),
        "arrivals": one_of(PoissonArrivals(), PoissonArrivals(), BurstyArrivals(3)),
        "load": one_of(0.5, 0.7, 0.85, 1),
        "horizon": one_of(100, 200, 400),
    }
    names = (type(x).__name__ if hasattr(x, "__dict__") else str(x) for x in parts.values())
    return Traffic(**parts, **BUSIEST), " ".join(names)


def drawn(_):
    """Try `universal` on kinds of traffic that nobody chose."""
    rng, results = np.random.default_rng(SEED), []
    for _ in range(DRAWN_KINDS):
        traffic, title = drawn_traffic(rng)
        episodes = int(np.clip(JOBS_OF_A_KIND / traffic.typical_jobs, 20, 300))
        results.append(compare(title, "universal", "Custom", episodes, {"workload": traffic}))
    ratios, (low, high) = [x.ratio for x in results], np.transpose([x.interval for x in results])
    print(f"mean {np.mean(ratios):.4f}, from {min(ratios):.4f} to {max(ratios):.4f}; ", end="")
    print(f"{sum(high < 1)} intervals below 1, and {sum(low > 1)} above")


def other_delays(name):
    env, usual = name.title(), {"circuit": 8, "hybrid": 4}[name]
    for delay in usual // 4, 4 * usual:
        keywords, rule = {"delay": delay}, TASKS[name].reference()
        retuned = tune(rule, f"Reconf/{env}-v0", env_kwargs=keywords, effort=0.25)
        references, others = ("HDF", "tuned", "retuned"), {"tuned": rule, "retuned": retuned}
        compare(f"delay {delay}", name, env, 200, keywords, references, **others)


def delays(_):
    other_delays("circuit")
    other_delays("hybrid")


def traces(folder):
    for file, reading in TRACES.items():
        keywords = dict(
            zip(("slot", "link_rate", "degree", "hosts_per_node"), reading, strict=True)
        )
        compare(file, "universal", "Trace", None, {"trace": folder / file, **keywords})
    circuits_on_a_trace(folder)


def circuits_on_a_trace(folder):
    keywords = {"trace": folder / "websearch_1perc_648hosts.htsim", "hosts_per_node": 6}
    keywords |= {"slot": "200us", "link_rate": "2Gbps", "delay": "800us"}
    for name, more in ("circuit", {}), ("hybrid", {"packet_rate": "200Mbps"}):
        others = {"default": BatchPressure(), "tuned": TASKS[name].reference()}
        compare("web search", name, "Trace", None, keywords | more, ("HDF", "tuned"), **others)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (home, unseen, drawn, delays, traces)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--traces", type=Path, default=Path(__file__).parents[2] / "shared/traces")
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.traces)
