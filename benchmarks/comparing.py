"""Runs a benchmark on this checkout and on an older one, in turns.

A script passes `compare` a function that returns its figures by name. Each side runs that function
in a process of its own, so it may use only what both versions make public.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from tabulate import tabulate

ROOT = Path(__file__).resolve().parents[1]
Figures = dict[str, float]


def compare(measure: Callable[[list[str]], Figures], unit: str, turns: int = 1) -> None:
    """Print the least of each figure over the turns. `measure` gets the other arguments."""
    parser = argparse.ArgumentParser(usage=sys.modules["__main__"].__doc__)
    parser.add_argument("arguments", nargs="*")
    parser.add_argument("--against", help="a git revision, or the folder of another checkout")
    parser.add_argument("--turns", type=int, default=turns)
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.json:
        print(json.dumps(measure(given.arguments)))
        return
    with _checkout(given.against) if given.against else contextlib.nullcontext() as other:
        sides = [ROOT, other] if other else [ROOT]
        runs = [[_measured(side, given.arguments) for side in sides] for _ in range(given.turns)]
    rows = []
    for name in runs[0][0]:
        own, *old = (min(turn[side][name] for turn in runs) for side in range(len(sides)))
        rows.append([name, own, *old, *(each / own for each in old)])
    print(
        tabulate(
            rows, [unit, "this checkout", given.against or "", "times faster"], floatfmt=",.2f"
        )
    )


def _measured(checkout: Path, arguments: list[str]) -> Figures:
    path = os.pathsep.join(str(checkout / part) for part in ("", "baselines", "agents"))
    inherited = [os.environ["PYTHONPATH"]] if "PYTHONPATH" in os.environ else []
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([path, *inherited])}
    command = [sys.executable, sys.argv[0], "--json", *arguments]
    return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])


@contextlib.contextmanager
def _checkout(against: str) -> Iterator[Path]:
    if Path(against, "reconf_gym").is_dir():
        yield Path(against).resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", against], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        yield Path(folder)
