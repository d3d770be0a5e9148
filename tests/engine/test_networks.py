"""The engine on every kind of network, against the slow reference, under random actions."""

import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from oracles.network import Episode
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


def keywords(instance, network, mode, speed, objective, max_jobs):
    settings = {"speed": speed, "objective": objective, "max_jobs": max_jobs, "record": True}
    return {"instance": instance, "action_mode": mode, **vars(network), **settings}


class Referee:
    """Draws actions for one episode, and holds what the env does against the reference."""

    def __init__(self, episode, mode, rng):
        self.episode, self.mode, self.rng = episode, mode, rng
        self.picks, self.action = [], None

    def choose(self, space):
        if self.mode == "sequential":
            self.action = self.rng.integers(min(len(self.episode.rows) + 2, space.n))
        elif self.action is None or self.rng.random() < 0.3:  # or circuits would seldom get ready
            counts = self.rng.integers(0, 4, space.shape)
            values = self.rng.integers(-1, 5, space.shape) / 4
            self.action = (counts if self.mode == "links" else values).astype(space.dtype)
        return self.action

    def follow(self, reward, played):
        """Play the last action. `played()` gives the env's links by job, for a matching's ties."""
        episode, action = self.episode, self.action
        if self.mode == "sequential":
            links = episode.grant((row, 1) for row in self.picks)
            if action < len(links):
                self.picks.append(action)
                if episode.grant((row, 1) for row in self.picks) != links:
                    assert reward == 0
                    return
            self.picks = []
        elif self.mode == "links":
            links = action
        else:
            offered, other = action[: episode.max_jobs], action[-episode.max_jobs :]
            links = episode.by_priority(offered, other)
            if self.mode == "matching":
                links = [played().get(job, 0) for job in episode.rows]
                values = offered.tolist(), other.tolist()
                assert episode.grant(enumerate(links)) == links
                assert episode.worth_of(links, *values) == episode.best_worth(*values)
        assert reward == pytest.approx(float(episode.step(links)), rel=1e-6)

    def check(self, observation):
        episode, rows = self.episode, self.episode.rows
        assert observation["alive"].sum() == len(rows)
        assert observation["jobs"][: len(rows), 0].tolist() == [episode.remaining[j] for j in rows]
        assert observation["time"][0] == pytest.approx(float(episode.round / episode.speed))
        if episode.network.delay:
            circuits = episode.observed_circuits()
            padding = [[0] * 4] * (len(observation["circuits"]) - len(circuits))
            assert observation["circuits"].tolist() == circuits + padding
            assert observation["offers"][: len(rows)].tolist() == episode.offers()
        if episode.objective == "coflow":
            groups = [episode.group[job] for job in rows]
            assert observation["groups"][: len(rows)].tolist() == list(map(groups.index, groups))


def settings(seed):
    """Every network at both speeds, with the objectives and hidden rows taking turns."""
    rng = np.random.default_rng(seed)
    for turn, (network, speed) in enumerate(itertools.product(NETWORKS, (1, 2.2))):
        yield rng, draw(rng), network, speed, OBJECTIVES[turn % 5], (7, 7, 3)[turn % 3]


@pytest.mark.parametrize("mode", MODES)
def test_an_env_does_what_the_reference_does(mode):
    finished = 0
    for rng, instance, network, *rest in settings(MODES.index(mode)):
        env = gym.make("Reconf/Trace-v0", **keywords(instance, network, mode, *rest)).unwrapped
        referee = Referee(episode := Episode(instance, network, *rest), mode, rng)
        observation, _ = env.reset(seed=0)
        while not (episode.terminated or episode.truncated):
            referee.check(observation)
            observation, reward, *ends, _ = env.step(referee.choose(env.action_space))
            referee.follow(reward, lambda env=env: env.last_links)
            assert ends == [episode.terminated, episode.truncated]
        schedule = env.schedule
        assert schedule.last_round.tolist() == episode.last_round
        assert schedule.setups == episode.setups
        if schedule.finished:
            schedule.check()
            finished += 1
    assert finished >= 24


def follow_copies(envs, observation, referees):
    """Step a vector env until the first of its episodes ends."""
    while not any(each.episode.terminated or each.episode.truncated for each in referees):
        for index, referee in enumerate(referees):
            referee.check({name: array[index] for name, array in observation.items()})
        actions = np.array([referee.choose(envs.single_action_space) for referee in referees])
        observation, rewards, terminated, truncated, _ = envs.step(actions)
        for referee, reward, *ends in zip(referees, rewards, terminated, truncated, strict=True):
            referee.follow(reward, None)
            assert ends == [referee.episode.terminated, referee.episode.truncated]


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
