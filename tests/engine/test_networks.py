"""The engine on every kind of network, against the slow reference, under random actions."""

import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from oracles.network import Episode
from oracles.referee import Referee, follow_copies, follow_env, keywords
from reconf_gym import Instance, Network
from reconf_gym.model.objectives import OBJECTIVES

MODES = "links", "priority", "matching", "sequential"
NETWORKS = [Network(*each) for each in itertools.product((0, 2), (False, True), (1, 3), (0, 2))]


def draw(rng, jobs=7, nodes=4):
    """Few nodes and weights, so that pairs are shared and densities tie. Some time is idle."""
    group = rng.integers(0, jobs, jobs)
    src, dst = np.array([rng.choice(nodes, 2, replace=False) for _ in group]).T
    release, weight = rng.choice([0, 1, 2, 5, 30], jobs), rng.choice([0.1, 0.3, 1, 2], jobs)
    degrees, size = rng.integers(1, 4, nodes), rng.choice([1, 2, 3, 6, 11], jobs)
    return Instance(degrees, src, dst, size, release[group], weight[group], group=group)


def settings(seed):
    """Every network at both speeds, with the objectives and hidden rows taking turns."""
    rng = np.random.default_rng(seed)
    for turn, (network, speed) in enumerate(itertools.product(NETWORKS, (1, 2.2))):
        yield rng, draw(rng), network, speed, OBJECTIVES[turn % 5], (7, 7, 3)[turn % 3]


@pytest.mark.parametrize("mode", MODES)
def test_an_env_does_what_the_reference_does(mode):
    finished = 0
    for rng, instance, network, *rest in settings(MODES.index(mode)):
        finished += follow_env(instance, network, mode, rng, *rest)
    assert finished >= 24


@pytest.mark.parametrize("mode", ["links", "priority", "sequential"])
def test_a_vector_env_does_what_the_reference_does(mode):
    for rng, instance, network, *rest in itertools.islice(settings(10), 1, None, 3):
        given = keywords(instance, network, mode, *rest) | {"record": False}
        envs = gym.make_vec("Reconf/Trace-v0", 3, autoreset_mode=AutoresetMode.SAME_STEP, **given)
        referees = [Referee(Episode(instance, network, *rest), mode, rng) for _ in range(3)]
        follow_copies(envs, envs.reset(seed=0)[0], referees)


@pytest.mark.parametrize("mode", ["links", "priority", "sequential"])
def test_a_fork_carries_on_with_the_same_circuits(mode):
    for rng, instance, network, *rest in itertools.islice(settings(20), 16, None, 2):
        instance = instance.replace(release=0 * instance.release)  # a trace's fork has no arrivals
        env = gym.make("Reconf/Trace-v0", **keywords(instance, network, mode, *rest)).unwrapped
        referee = Referee(Episode(instance, network, *rest), mode, rng)
        env.reset(seed=0)
        for _ in range(3):
            referee.follow(env.step(referee.choose(env.action_space))[1], None)
        referees = [copy.deepcopy(referee) for _ in range(2)]
        referees[1].rng = np.random.default_rng(1)
        follow_copies(*env.fork(2, seed=0), referees)
