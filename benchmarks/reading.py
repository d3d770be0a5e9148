"""Time `read_trace` on large files of each kind, in CPU seconds, and note its peak memory.

python benchmarks/reading.py [--flows 1000000] [--case slots ...] [--trace FILE ...]

Each file with dependencies is one chain through all its flows, at a tenth of --flows and at all
of them, so that the two rows show how time and memory grow.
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
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from reconf_gym import read_trace

NODES = 10_000
UNITS = {"slot": "100us", "link_rate": "10Gbps"}
CASES = {  # the options that each is read with
    "slots": {},
    "seconds": UNITS,
    "names": UNITS,
    "timestamps": UNITS,
    "parquet": UNITS,
    "conweave": UNITS,
    "htsim": UNITS,
    "basic-sim": UNITS,
    "columns": {**UNITS, "columns": "_ src dst bytes start_us group", "duplex": True, "load": 0.5},
}
CHAINS = ("chain-csv", "chain-htsim", "chain-goal")
CASES |= dict.fromkeys(CHAINS, UNITS)


def write_case(case: str, flows: int, path: Path) -> None:
    rng = np.random.default_rng(0)
    src = rng.integers(NODES, size=flows)
    dst = (src + rng.integers(1, NODES, size=flows)) % NODES
    # Doubles in full, the hardest case: on one scale their digits overflow 64 bits.
    seconds = np.sort(rng.uniform(0, 3600, size=flows))
    ids, ns = np.arange(flows), (seconds * 1e9).astype(int)
    size, weight = rng.integers(1, 10**8, size=flows), rng.choice([0.5, 1, 2, 4], size=flows)
    table = {"src": src, "dst": dst, "bytes": size, "start": seconds, "weight": weight}
    match case:
        case "conweave":
            write_lines(path, f"{flows}\n", src, " ", dst, " 3 ", size, " ", ns / 1e9)
        case "htsim":
            header = f"Nodes {NODES}\nConnections {flows}\n"
            words = (src, "->", dst, " id ", ids + 1, " start ", ns * 1000, " size ", size)
            write_lines(path, header, *words)
        case "basic-sim":
            write_lines(path, "", ids, ",", src, ",", dst, ",", size, ",", ns, ",,")
        case "columns":
            coflow = ids // 10
            start = ns[coflow * 10] / 1000
            write_lines(path, "", ids, " ", src, " ", dst, " ", size, " ", start, " ", coflow)
        case "chain-csv":
            after = pa.array(ids - 1, mask=ids == 0)
            chain = {"src": src, "dst": dst, "bytes": size, "id": ids, "depends_on": after}
            pyarrow.csv.write_csv(pa.table(chain | {"gap_us": size % 1000}), path)
        case "chain-htsim":
            header = f"Nodes {NODES}\nConnections {flows}\nTriggers {flows}\n"
            words = (src, "->", dst, " id ", ids + 1, np.where(ids, " trigger ", " start "), ids)
            fires = (" send_done_trigger ", ids + 1, "\ntrigger id ", ids + 1, " oneshot")
            write_lines(path, header, *words, " size ", size, *fires)
        case "chain-goal":
            write_ping_pong(path, size[: flows // 2])
        case "parquet":
            pyarrow.parquet.write_table(pa.table(table), path)
        case _:
            if case == "slots":
                del table["bytes"], table["start"]
                table |= {"size": size // 10**5 + 1, "release": ns // 10**7}
            elif case == "timestamps":
                table["start"] = np.datetime64("2024-03-01") + (ns // 1000).astype("m8[us]")
            elif case == "names":
                names = pa.array([f"rack-{node}" for node in range(NODES)])
                table |= {"src": names.take(src), "dst": names.take(dst)}
            pyarrow.csv.write_csv(pa.table(table), path)


def write_ping_pong(path: Path, size: np.ndarray) -> None:
    """Write GOAL in which two ranks take turns to receive, compute and send."""
    turn = np.arange(len(size))
    for rank, header in enumerate(["num_ranks 2\nrank 0 {\nr0: calc 0\n", "}\nrank 1 {\n"]):
        peer = str(1 - rank)
        receive = ("r", turn + 1 - rank, ": recv ", size, "b from ", peer)
        compute = ("\nc", turn, ": calc 50000\nc", turn, " requires r", turn)
        send = ("\ns", turn, ": send ", size, "b to ", peer, "\ns", turn, " requires c", turn)
        write_lines(path, header, *receive, *compute, *send)
    with path.open("a") as file:
        file.write("}\n")


def write_lines(path: Path, header: str, *pieces: np.ndarray | str) -> None:
    texts = [each if isinstance(each, str) else pa.array(each).cast(pa.string()) for each in pieces]
    lines = pc.binary_join_element_wise(*texts, "\n", "")
    with path.open("ab") as file:
        file.write(header.encode())
        file.write(lines.buffers()[2])


def time_read_trace(path: Path, options: dict) -> tuple[int, float, float]:
    """Return the jobs read, CPU seconds, and the process's peak memory in GB."""
    warnings.simplefilter("ignore")
    start = time.process_time()
    jobs = len(read_trace(path, **options))
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return jobs, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def in_new_process(function, *arguments):
    """Keep each measurement's peak memory apart from the others'."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flows", type=int, default=1_000_000)
    parser.add_argument("--case", nargs="*", choices=CASES, default=list(CASES))
    parser.add_argument("--trace", nargs="*", type=Path, default=[], help="other files to time")
    arguments = parser.parse_args()
    print("| file | jobs | MB | CPU seconds | peak GB |\n| --- | --- | --- | --- | --- |")

    def report(name: str, path: Path, options: dict) -> None:
        jobs, seconds, peak = in_new_process(time_read_trace, path, options)
        megabytes = path.stat().st_size / 1e6
        print(f"| {name} | {jobs:,} | {megabytes:.0f} | {seconds:.1f} | {peak:.2f} |", flush=True)

    for path in arguments.trace:
        report(path.name, path, UNITS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flows"
        for case in arguments.case:
            for share in (10, 1) if case in CHAINS else (1,):
                path.unlink(missing_ok=True)
                in_new_process(write_case, case, arguments.flows // share, path)
                report(case, path, CASES[case])


if __name__ == "__main__":
    main()
