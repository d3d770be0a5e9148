"""Time `read_trace` on large CSV files, against a plain Arrow parse of the same file.

python benchmarks/reading.py [--flows 10000000] [--case slots ...] [--trace FILE ...]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from reconf_gym import read_trace

CASES = ("slots", "seconds", "names", "timestamps")
NODES = 10_000
UNITS = {"slot": "100us", "link_rate": "10Gbps"}


def write_case(case: str, flows: int, path: Path) -> None:
    rng = np.random.default_rng(0)
    src = rng.integers(NODES, size=flows)
    dst = (src + rng.integers(1, NODES, size=flows)) % NODES
    # Doubles in full, the hardest case: on one scale their digits overflow 64 bits.
    seconds = np.sort(rng.uniform(0, 3600, size=flows))
    if case == "slots":
        demand = {"size": rng.integers(1, 1000, size=flows), "release": (seconds * 100).astype(int)}
    else:
        stamps = np.datetime64("2024-03-01") + (seconds * 1e6).astype("timedelta64[us]")
        start = stamps if case == "timestamps" else seconds
        demand = {"bytes": rng.integers(1, 10**8, size=flows), "start": start}
    if case == "names":
        names = pa.array([f"rack-{node}" for node in range(NODES)])
        src, dst = names.take(src), names.take(dst)
    weight = rng.choice([0.5, 1, 2, 4], size=flows)
    pyarrow.csv.write_csv(pa.table({"src": src, "dst": dst, **demand, "weight": weight}), path)


def time_plain_parse(path: Path) -> float:
    start = time.perf_counter()
    pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(use_threads=False))
    return time.perf_counter() - start


def time_read_trace(path: Path, options: dict[str, str]) -> tuple[float, float]:
    """Return seconds, and the process's peak memory in GB."""
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    read_trace(path, **options)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def in_new_process(function, *arguments):
    """Keep each measurement's peak memory apart from the others'."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flows", type=int, default=10_000_000)
    parser.add_argument("--case", nargs="*", choices=CASES, default=CASES)
    parser.add_argument("--trace", nargs="*", type=Path, default=[], help="other files to time")
    arguments = parser.parse_args()
    print("| file | MB | seconds | over a plain parse | peak GB |\n| --- | --- | --- | --- | --- |")

    def report(name: str, path: Path, options: dict[str, str], plain: float | None) -> None:
        seconds, peak = in_new_process(time_read_trace, path, options)
        ratio = f"{seconds / plain:.1f}" if plain else ""
        megabytes = path.stat().st_size / 1e6
        print(f"| {name} | {megabytes:.1f} | {seconds:.1f} | {ratio} | {peak:.1f} |", flush=True)

    for path in arguments.trace:
        report(path.name, path, UNITS, None)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flows.csv"
        for case in arguments.case:
            in_new_process(write_case, case, arguments.flows, path)
            plain = in_new_process(time_plain_parse, path)
            report(case, path, {} if case == "slots" else UNITS, plain)


if __name__ == "__main__":
    main()
