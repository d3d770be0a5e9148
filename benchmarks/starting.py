"""The time to a first step with a cold and a warm compile cache, and to `--help`.

python benchmarks/starting.py [WORD ...] [--against REVISION]
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from comparing import Figures, compare
from measuring import seconds

FIRST_STEP = """
import gymnasium
env = gymnasium.make("reconf_gym:Reconf/General-v0", action_mode="{}")
env.reset(seed=0)
env.step(env.action_space.sample())
"""
COMMANDS = {
    "first step, priority": ["-c", FIRST_STEP.format("priority")],
    "first step, matching": ["-c", FIRST_STEP.format("matching")],
    "reconf-gym benchmark": ["-m", "reconf_cli", "benchmark"],
    "reconf-gym --help": ["-m", "reconf_cli", "--help"],
}


def measure(words: list[str]) -> Figures:
    figures = {}
    for name, arguments in COMMANDS.items():
        if not all(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as cache:
            # Python looks for packages in the current folder first.
            where = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "cwd": cache}
            command = [sys.executable, *arguments]
            run = partial(subprocess.run, command, capture_output=True, check=True, **where)
            figures[f"{name}, cold"] = seconds(run)
            figures[f"{name}, warm"] = min(seconds(run) for _ in range(3))
    return figures


if __name__ == "__main__":
    compare(measure, "seconds")
