"""Small envs of every id, and ways to play them."""

from pathlib import Path

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from reconf_gym import Instance
from reconf_gym.toolkit import ACTION_MODES
from reconf_gym.workloads import BurstyArrivals, IncastPairs, PowerLawSizes, Traffic

STORED = Path(__file__).parent / "data" / "released"
MODES = ACTION_MODES
TOY = Instance.from_jobs(
    [1, 2, 3, 1],
    [(0, 1, 3, 0, 2), (1, 2, 5, 0, 0.5), (2, 3, 1, 40, 1), (2, 1, 2, 1, 3), (0, 2, 2, 1, 1)],
)
REQUIRED = {
    "Trace": {"instance": TOY},
    "Custom": {
        "workload": Traffic(
            degrees=(1, 3),
            sizes=PowerLawSizes(5),
            pairs=IncastPairs(3),
            arrivals=BurstyArrivals(),
            load=0.4,
            horizon=12,
        )
    },
}
SHORT = {
    "Simple": {"horizon": 12},
    "Weighted": {"horizon": 12},
    "General": {"horizon": 8},
    "Datacenter": {"horizon": 15, "unit_bytes": 2e6, "nodes": 12},
    "Circuit": {"horizon": 12, "unit_bytes": 2e6, "nodes": 5, "delay": 2},
    "Hybrid": {"horizon": 8, "unit_bytes": 2e5, "nodes": 5, "circuit_rate": 3},
    "Coflow": {"horizon": 8, "nodes": 3, "max_size": 2},
    "Collective": {
        "horizon": 12,
        "arrival_rate": 0.4,
        "nodes": 3,
        "racks": (2, 3),
        "iterations": 2,
        "gap": (0, 2),
        "size": (1, 2),
        "delay": 1,
    },
    "LowerBound": {"L": 9},
    "Adversary": {"L": 9},
    **REQUIRED,
}
NAMES = tuple(SHORT)


def make(name, **keywords):
    return gym.make(f"Reconf/{name}-v0", **SHORT[name] | keywords)


def make_vec(name, count, **keywords):
    return gym.make_vec(f"Reconf/{name}-v0", count, **SHORT[name] | keywords)


def random_action(env, rng):
    """A random action that tends to get work done, so that most episodes terminate."""
    core = env.unwrapped
    if core.action_mode == "sequential":
        masks = core.action_masks()
        chances = np.where(masks, 1, 0.002) * rng.random(masks.shape)
        return np.where(
            rng.random(masks.shape[:-1]) < 0.05,
            rng.integers(masks.shape[-1], size=masks.shape[:-1]),
            (chances * np.append(np.ones(masks.shape[-1] - 1), 0.1)).argmax(-1),
        )
    if core.action_mode == "links":
        return rng.integers(core.workload.max_degree + 1, size=env.action_space.shape)
    return rng.uniform(-0.3, 1, env.action_space.shape).astype(np.float32)


def play(env, act, seed=0):
    """Return each step's `(observation, reward, terminated, truncated, info)`, reset first."""
    observation, info = env.reset(seed=seed)
    steps = [(observation, 0.0, False, False, info)]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(act(steps[-1][0])))
    return steps


def play_recorded(env, rng, seed):
    """Play at random; return the return, whether it terminated, and rows for `from_links`."""
    core = env.unwrapped
    observation, _ = env.reset(seed=seed)
    total, runs, terminated, truncated = 0.0, [], False, False
    while not (terminated or truncated):
        now = observation["time"][0]
        observation, reward, terminated, truncated, _ = env.step(random_action(env, rng))
        total += reward
        if observation["time"][0] > now:
            this_round = round(now * core.scenario.conditions.speed)
            runs += [(this_round, 1, job, links) for job, links in core.last_links.items()]
    return total, terminated, runs


def assert_same(one, other):
    assert data_equivalence(one, other, exact=True)
