"""Policies on the Facebook trace, in CPU seconds once compiled, and the peak memory.

python benchmarks/replay.py FB2010-1Hr-150-0.txt [CASE ...] [share=0.25] [copies=10] [--against REV]

`share` keeps the start of the trace, and `copies` plays it again and again. The case `agent=FOLDER`
plays that agent, or `universal` in a checkout that cannot open it.
"""

import contextlib
import sys
import time
import warnings
from functools import partial

import numpy as np

import reconf_baselines
from comparing import Figures, compare
from measuring import peak_megabytes, seconds
from reconf_agents import load_policy
from reconf_gym import InputError, Instance, Network, TraceWarning, read_trace, simulate

FAST = {"slot": "10ms", "link_rate": "10Gbps", "degree": 1}
CONGESTED = {"slot": "8ms", "link_rate": "1Gbps", "degree": 2}
COFLOWSIM = {"slot": "8ms", "link_rate": "1.048576Gbps", "degree": 1, "duplex": True}
# The trace's settings, and the delay in slots.
CASES = {
    "HDF": (FAST, 0),
    "HDF-congested": (CONGESTED, 0),
    "HDF-delay": (CONGESTED, 1),
    "RemainingDensity": (FAST, 0),
    "Pressure": (FAST, 0),
    "BatchPressure": (FAST, 1),
    "SEBF": (COFLOWSIM, 0),
    "Sincronia": (COFLOWSIM, 0),
    "agent": (FAST, 0),
}


def part_of(trace: Instance, share: float, copies: int, grouped: bool) -> Instance:
    kept = trace.release <= share * trace.release.max()
    src, dst, size, release, group = (
        np.tile(getattr(trace, name)[kept], copies)
        for name in ("src", "dst", "size", "release", "group")
    )
    copy = np.repeat(np.arange(copies), kept.sum())
    release, group = release + copy * (release.max() + 1), group + copy * (group.max() + 1)
    return Instance(trace.degrees, src, dst, size, release, group=group if grouped else None)


def policy_of(case: str, folder: str) -> object:
    if case != "agent":
        return getattr(reconf_baselines, case.partition("-")[0])()
    with contextlib.suppress(InputError):
        return load_policy(folder or "universal")
    print(f"{folder} does not open, so universal plays", file=sys.stderr)
    return load_policy("universal")


def measure(arguments: list[str]) -> Figures:
    warnings.simplefilter("ignore", TraceWarning)
    given, figures = dict(each.partition("=")[::2] for each in arguments[1:]), {}
    share, copies = float(given.pop("share", 1)), int(given.pop("copies", 1))
    for case in given or CASES:
        (settings, delay), policy = CASES[case], policy_of(case, given.get(case, ""))
        trace, grouped = read_trace(arguments[0], **settings), settings is COFLOWSIM
        network = Network(delay=delay) if delay else None
        play = partial(simulate, policy=policy, network=network, progress=False)
        play(part_of(trace, 0.022, 1, grouped))  # large enough to compile all that is needed
        instance = part_of(trace, share, copies, grouped)
        figures[case] = seconds(partial(play, instance), time.process_time)
    return figures | {"peak MB": peak_megabytes()}


if __name__ == "__main__":
    compare(measure, "CPU seconds")
