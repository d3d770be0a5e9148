"""Rules on the Facebook trace. HDF is timed against a compiled scan of every job in every slot.

python benchmarks/replay.py FB2010-1Hr-150-0.txt [HDF RemainingDensity Pressure SEBF Sincronia]
"""

import sys
import time
from functools import partial

import numba
import numpy as np

from measuring import interleaved, peak_megabytes
from reconf_baselines import HDF, SEBF, Pressure, RemainingDensity, Sincronia
from reconf_gym import Instance, read_trace, simulate
from reconf_gym.toolkit import Rule

RULES: dict[str, Rule] = {
    type(rule).__name__: rule for rule in (RemainingDensity(), Pressure(), SEBF(), Sincronia())
}


@numba.njit
def scan(
    degrees: np.ndarray, src: np.ndarray, dst: np.ndarray, size: np.ndarray, release: np.ndarray
) -> np.ndarray:
    """Return completion times. Jobs come in HDF's order, and the alive ones are kept sorted."""
    arrivals, remaining = np.argsort(release, kind="mergesort"), size.copy()
    alive, completion = np.empty(len(src), np.int64), np.empty(len(src))
    count = arrived = now = 0
    while count or arrived < len(src):
        if count == 0:
            now = release[arrivals[arrived]]
        first = arrived
        while arrived < len(src) and release[arrivals[arrived]] == now:
            arrived += 1
        old, new = count - 1, arrived - 1
        count += arrived - first
        while new >= first:  # merge from the back
            place = old + new - first + 1
            if old >= 0 and alive[old] > arrivals[new]:
                alive[place], old = alive[old], old - 1
            else:
                alive[place], new = arrivals[new], new - 1
        free, kept = degrees.copy(), 0
        for job in alive[:count]:
            links = min(remaining[job], free[src[job]], free[dst[job]])
            if links:
                free[src[job]] -= links
                free[dst[job]] -= links
                remaining[job] -= links
                completion[job] = now + 1
            if remaining[job]:
                alive[kept] = job
                kept += 1
        count, now = kept, now + 1
    return completion


def scanned_flow_time(instance: Instance) -> float:
    order = np.lexsort((instance.release, -instance.weight / instance.size))
    columns = (instance.src, instance.dst, instance.size, instance.release)
    completion = scan(instance.degrees, *(column[order] for column in columns))
    return float(instance.weight[order] @ (completion - instance.release[order]))


def replayed_flow_time(instance: Instance) -> float:
    return simulate(instance, HDF()).flow_time


def report_hdf(path: str) -> None:
    for link_rate, degree in ("10Gbps", 1), ("1Gbps", 2):
        trace = read_trace(path, slot="10ms", link_rate=link_rate, degree=degree)
        if (cost := replayed_flow_time(trace)) != scanned_flow_time(trace):
            raise SystemExit("the two disagree")
        works = {
            "scan": partial(scanned_flow_time, trace),
            "ours": partial(replayed_flow_time, trace),
        }
        times = interleaved(works, 3, time.process_time)
        print(
            f"{link_rate}, degree {degree}: cost {cost:,.0f}; scan {times['scan']:.2f} s, simulate "
            f"{times['ours']:.2f} s, {times['scan'] / times['ours']:.1f} times faster; "
            f"peak {peak_megabytes():.0f} MB"
        )


def report_rule(path: str, rule: Rule) -> None:
    """Coflow rules get CoflowSim's ports, which each move 1 MiB in 8 ms."""
    if isinstance(rule, SEBF | Sincronia):
        trace = read_trace(path, slot="8ms", link_rate="1.048576Gbps", degree=1, duplex=True)
        objective, scale, unit = "coflow", 8, "ms"
    else:
        trace = read_trace(path, slot="10ms", link_rate="10Gbps", degree=1)
        objective, scale, unit = "flow", 1, "slots"
    star = Instance([1] * 301, [0] * 300, np.arange(1, 301), [200] * 300, [0] * 300)
    simulate(star, rule)  # large enough to compile all that the trace needs
    start = time.process_time()
    cost = scale * simulate(trace, rule).cost(objective)
    print(f"{rule}: total {cost:,.0f} {unit} in {time.process_time() - start:.2f} s of CPU time")


if __name__ == "__main__":
    for name in sys.argv[2:] or ["HDF", *RULES]:
        if name == "HDF":
            report_hdf(sys.argv[1])
        else:
            report_rule(sys.argv[1], RULES[name])
