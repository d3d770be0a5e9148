"""Trains with RL Baselines3 Zoo's command, and benchmarks the files that it leaves in logs/.

python examples/libraries/with_zoo.py [steps]
"""

import subprocess
import sys
from pathlib import Path

ENV = "Reconf/GeneralContinuous-v0"
steps = sys.argv[1] if len(sys.argv) > 1 else "8000"


def run(module, *arguments):
    subprocess.run([sys.executable, "-m", module, *map(str, arguments)], check=True)


run(
    "rl_zoo3.train",
    *("--algo", "ppo", "--env", ENV, "--gym-packages", "reconf_gym"),
    *("--conf-file", Path(__file__).with_name("zoo.yml"), "--n-timesteps", steps),
    *("--seed", 1_000_000, "--verbose", 0, "--log-interval", -2),
)

# The model saw normalised observations, so it is named together with their statistics.
folder = max(Path("logs/ppo").iterdir(), key=lambda path: path.stat().st_mtime)
[model], [statistics] = folder.glob("Reconf*.zip"), folder.glob("*/vecnormalize.pkl")
policies = "Pressure", f"zoo={model}:{statistics}"
flags = "--env", ENV, "--episodes", 20, "--trust-pickle"  # both files are our own
run("reconf_cli", "benchmark", *flags, "--policy", *policies)
