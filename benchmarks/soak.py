"""Long random runs, in which every schedule must pass the checker and memory must stay flat.

python benchmarks/soak.py [steps] [endless every_id wrappers]

`endless` is one endless episode, whose mean charge must agree with Little's law. `every_id` covers
each id and mode, with networks and forks. `wrappers` covers the views' ids and `Residual`.
"""

import itertools
import math
import sys
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
import numpy as np

from measuring import peak_megabytes
from reconf_baselines import HDF, Pressure
from reconf_gym.toolkit import play
from reconf_gym.wrappers import Residual

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from playing import MODES, NAMES, SHORT, make, random_action

MOST_GROWTH = 1.02
NETWORKS = {}, {"delay": 1, "all_stop": True, "speed": 2.2}, {"circuit_rate": 2, "packet_rate": 1}


def require_flat(early: float, summary: str) -> None:
    print(f"{summary}; peak {early:.0f}, then {peak_megabytes():.0f} MB")
    if peak_megabytes() > MOST_GROWTH * early:
        raise SystemExit("memory grew")


def require_cost(env: gym.Env, seed: int, cost: float) -> None:
    core = env.unwrapped
    core.schedule.check()
    if not math.isclose(cost, core.schedule.cost(core.objective), abs_tol=1e-9):
        raise SystemExit(f"{env.spec.id}, seed {seed}: the return does not give the cost")


def episode(env: gym.Env, rng: np.random.Generator, seed: int) -> int:
    """Play at random, fork on the way, and check what was recorded; return the steps."""
    env.reset(seed=seed)
    core, cost = env.unwrapped, 0.0
    for steps in itertools.count(1):
        if steps == 3:
            forks, _ = core.fork(2, seed)
            forks.step(random_action(forks, rng))
        _, reward, terminated, truncated, _ = env.step(random_action(env, rng))
        cost -= reward
        if terminated:
            require_cost(env, seed, cost)
        if terminated or truncated:
            return steps


def wrapped_episode(env: gym.Env, rng: np.random.Generator, seed: int) -> int:
    """As `episode`. A view never idles, and its return is its lead over HDF, in `reward_unit`s."""
    env.reset(seed=seed)
    env.action_space.seed(int(rng.integers(2**32)))
    is_view, core, total = not isinstance(env, Residual), env.unwrapped, 0.0
    for steps in itertools.count(1):
        observation, reward, terminated, truncated, _ = env.step(env.action_space.sample())
        total += reward
        if observation not in env.observation_space:
            raise SystemExit(f"{env.spec.id}, seed {seed}: an observation is outside its space")
        if truncated and is_view:
            raise SystemExit(f"{env.spec.id}, seed {seed}: a view was truncated")
        if terminated:
            cost = -total
            if is_view:
                hdf = next(play(HDF(), [core.script], core.scenario.conditions)).schedule
                cost = hdf.cost(core.objective) - total * env.get_wrapper_attr("reward_unit")
            require_cost(env, seed, cost)
        if terminated or truncated:
            return steps


def every_id(total: int) -> None:
    settings = itertools.product(NAMES, MODES, NETWORKS)
    envs = [make(name, action_mode=mode, record=True, **more) for name, mode, more in settings]
    soak(envs, episode, total)


def wrappers(total: int) -> None:
    envs = []
    for name, more in itertools.product(NAMES, NETWORKS):
        envs.append(Residual(make(name, record=True, **more), Pressure()))
        for view in f"Reconf/{name}Continuous-v0", f"Reconf/{name}Discrete-v0":
            if view in gym.registry:
                envs.append(gym.make(view, record=True, **SHORT[name] | more))
    soak(envs, wrapped_episode, total)


def soak(envs: list[gym.Env], play_one: Callable[..., int], total: int) -> None:
    rng, steps, early = np.random.default_rng(0), 0, None
    for episodes, env in enumerate(itertools.cycle(envs), 1):
        steps += play_one(env, rng, episodes)
        if early is None and steps > total / 10 and episodes > len(envs):
            early = peak_megabytes()
        if early and steps >= total:
            return require_flat(early, f"{steps:,} steps in {episodes:,} episodes")


def endless(total: int) -> None:
    env = gym.make("Reconf/Weighted-v0", horizon=None, load=0.7)
    observation, _ = env.reset(seed=0)
    rule, core, charged, waited, finished = HDF(), env.unwrapped, 0.0, 0.0, 0
    for step in range(total):
        if step == total // 10:
            early = peak_megabytes()
        links = rule.predict(observation)[0]
        _, _, weight, age = observation["jobs"][links > 0].T  # unit jobs: a link finishes one
        waited, finished = waited + weight @ (age + 1), finished + len(age)
        observation, reward, *_ = env.step(links)
        charged -= reward
    measured = charged / observation["time"][0]
    by_law = core.load * core.nodes / 2 * waited / finished  # the stated rate, not a counted one
    require_flat(early, f"{total:,} endless steps: {measured:.3f} a slot, {by_law:.3f} by Little")
    if not math.isclose(measured, by_law, rel_tol=4 / math.sqrt(finished)):
        raise SystemExit("the average disagrees with Little's law")


if __name__ == "__main__":
    runs = {run.__name__: run for run in (endless, every_id, wrappers)}
    for name in sys.argv[2:] or runs:
        runs[name](int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
