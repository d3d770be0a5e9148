"""Stable-Baselines3's learners on the small views, at their default settings.

python benchmarks/libraries.py [FOLDER]           trains what FOLDER lacks, then prints the table
python benchmarks/libraries.py FOLDER --table     prints the table of the finished runs

Each finished run stays in FOLDER (runs/libraries unless given), so a stopped script loses one.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from measuring import REPORTING_SEED
from reconf_baselines import HDF, benchmark
from reconf_baselines.standard.tasks import TASKS
from reconf_gym.io import write_text

EPISODES = 500
STEPS = {"PPO": 100_000, "A2C": 30_000, "DQN": 30_000, "SAC": 3_000}
CONTINUOUS = "WeightedContinuous", "GeneralContinuous"
DISCRETE = "WeightedDiscrete", "GeneralDiscrete"
RUNS = [
    *(("PPO", "WeightedContinuous", seed) for seed in range(3)),
    ("A2C", "WeightedContinuous", 0),
    *(("PPO", "GeneralContinuous", seed) for seed in range(3)),
    *(("SAC", view, 0) for view in CONTINUOUS),
    *((algorithm, view, 0) for algorithm in ("PPO", "DQN") for view in DISCRETE),
]


def costs(view: str, act: Callable[[np.ndarray, gym.Space], Any]) -> list[float]:
    """Play all the episodes at once, which is far quicker than `benchmark` is through a view."""
    envs = gym.make_vec(f"Reconf/{view}-v0", EPISODES, threads=1)
    envs.action_space.seed(0)
    observation, _ = envs.reset(seed=REPORTING_SEED)
    totals, playing = np.zeros(EPISODES), np.ones(EPISODES, bool)
    while playing.any():
        observation, _, terminated, truncated, info = envs.step(act(observation, envs.action_space))
        assert not truncated.any()
        totals += info["cost"] * playing
        playing &= ~terminated
    return totals.tolist()


def trained(algorithm: str, view: str, seed: int, path: Path) -> dict[str, Any]:
    import stable_baselines3 as sb3
    import torch

    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)  # it changes no result
    env = gym.make(f"Reconf/{view}-v0")
    model = getattr(sb3, algorithm)("MlpPolicy", env, seed=1_000_000 + seed, device="cpu")

    def act(observation: np.ndarray, _: gym.Space) -> np.ndarray:
        return model.predict(observation, deterministic=True)[0]

    untrained, start = costs(view, act), time.process_time()
    model.learn(STEPS[algorithm])
    seconds = time.process_time() - start
    model.save(path.with_suffix(".zip"))
    return {"untrained": untrained, "trained": costs(view, act), "seconds": seconds}


def kept(path: Path, make: Callable[[], Any]) -> Any:
    if not path.exists():
        write_text(path, json.dumps(make()))
    return json.loads(path.read_text())


def rule_costs(folder: Path, name: str, rule: Any) -> list[float]:
    def play() -> list[float]:
        report = benchmark({"rule": rule}, f"Reconf/{name}-v0", EPISODES, REPORTING_SEED)
        return report["rule"].costs.tolist()

    return kept(folder / f"{name}-{rule!r}.json", play)


def row(folder: Path, algorithm: str, view: str) -> str | None:
    runs = [
        json.loads(path.read_text()) for path in sorted(folder.glob(f"{algorithm}-{view}-*.json"))
    ]
    if not runs:
        return None
    name = view.removesuffix("Continuous").removesuffix("Discrete")
    reference = sum(rule_costs(folder, name, HDF()))
    random = kept(folder / f"random-{view}.json", lambda: costs(view, lambda _, x: x.sample()))
    columns = [
        [random],
        *([run[stage] for run in runs] for stage in ("untrained", "trained")),
        [rule_costs(folder, name, TASKS[name.lower()].reference())],
    ]
    cells = [", ".join(f"{sum(each) / reference:.3f}" for each in column) for column in columns]
    seconds = np.mean([run["seconds"] for run in runs])
    return "| " + " | ".join([view, algorithm, *cells, f"{seconds:.0f}"]) + " |"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/libraries")
    folder.mkdir(parents=True, exist_ok=True)
    for run in () if "--table" in sys.argv else RUNS:
        path = folder / "{}-{}-{}.json".format(*run)
        kept(path, lambda run=run, path=path: trained(*run, path))
    print("| view | learner | random actions | untrained | trained | tuned rule | CPU seconds |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for view in dict.fromkeys(view for _, view, _ in RUNS):
        for line in filter(None, (row(folder, algorithm, view) for algorithm in STEPS)):
            print(line)
