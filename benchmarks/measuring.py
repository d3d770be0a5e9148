"""What the benchmarks share."""

import resource
import statistics
import sys
import time
from collections.abc import Callable, Mapping

REPORTING_SEED = 6_200_000  # no training or tuning sees the episodes from here on


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved(works: Mapping[str, Callable[[], object]], repeats: int = 7) -> dict[str, float]:
    """Return each work's median seconds. Taking turns shares out the machine's slow spells."""
    for work in works.values():
        work()
    turns = [{name: seconds(work) for name, work in works.items()} for _ in range(repeats)]
    return {name: statistics.median(turn[name] for turn in turns) for name in works}


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
