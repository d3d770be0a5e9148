"""The time to a first step with a cold and a warm compile cache, and to `--help`.

python benchmarks/starting.py
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from measuring import interleaved, seconds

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

if __name__ == "__main__":
    for name, arguments in COMMANDS.items():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            command = [sys.executable, *arguments]
            run = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
            cold, warm = seconds(run), interleaved({name: run}, 3)[name]
        print(f"{name:24} cold {cold:5.2f} s, warm {warm:5.2f} s, {cold / warm:4.1f} times")
