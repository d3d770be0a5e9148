"""Random steps over every id and mode: each schedule is checked, and memory must stay flat.

python benchmarks/soak.py [steps]
"""

import itertools
import math
import sys
from pathlib import Path

import numpy as np

from measuring import peak_megabytes
from reconf_gym import Schedule

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from playing import MODES, NAMES, make, play_recorded

MOST_GROWTH = 1.02

if __name__ == "__main__":
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    envs = [make(name, action_mode=mode) for name in NAMES for mode in MODES]
    rng, rounds, episodes, early = np.random.default_rng(0), 0, 0, None
    for env in itertools.cycle(envs):
        gained, terminated, runs = play_recorded(env, rng, episodes)
        checked = Schedule.from_links(env.unwrapped.instance, runs)  # raises if infeasible
        if terminated and not math.isclose(-gained, checked.flow_time):
            raise SystemExit(f"{env.spec.id}, seed {episodes}: the return is not minus the cost")
        rounds += len({run[0] for run in runs})  # no more than the steps taken
        episodes += 1
        if early is None and rounds > total / 10:
            early = peak_megabytes()
        if rounds >= total:
            break
    late = peak_megabytes()
    print(
        f"{rounds:,} rounds in {episodes:,} feasible episodes; peak {early:.0f}, then {late:.0f} MB"
    )
    if late > MOST_GROWTH * early:
        raise SystemExit("memory grew")
