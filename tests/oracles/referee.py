"""Holds an env against the slow reference, step by step, under random actions."""

import math

import gymnasium as gym
import numpy as np
import pytest

from oracles.network import Episode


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
        assert observation["alive"].sum() == min(len(rows), len(episode.alive))
        assert not observation["jobs"][len(rows) :].any()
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
        if "announced" in observation:
            self._check_stages(observation)

    def _check_stages(self, observation):
        episode, rows, stages = self.episode, self.episode.rows, self.episode.stages
        alive, time, expected = episode.alive, episode.round / episode.speed, []
        for job in rows:
            stage, run, release = stages.stage[job], stages.run(job), episode.release[job]
            blocked = release == math.inf
            chains = [(0, 0), *stages.chains_after(stage, episode.network)]
            expected += [
                job not in alive,
                time - release if job in alive else 0,
                [stages.stage[other] for other in rows].index(stage),
                min(rows.index(other) for other in run if other in rows),
                blocked,
                stages.gap[stage] if blocked else max(release - time, 0),
                sum(episode.size[other] for other in run if episode.appears[other] > episode.round),
                *map(max, zip(*chains, strict=True)),
            ]
        keys = observation["announced"], observation["jobs"][:, 3], observation["stages"]
        shown = np.column_stack([*keys, observation["ahead"]]).ravel()
        expected = np.pad(np.array(expected, float), (0, len(shown) - len(expected)))
        assert np.allclose(shown, expected), (shown, expected)
        assert observation["nodes"][:, 0].sum() == 2 * len(alive)


def follow_env(instance, network, mode, rng, *rest):
    """Play an episode to its end; return whether it finished."""
    env = gym.make("Reconf/Trace-v0", **keywords(instance, network, mode, *rest)).unwrapped
    referee = Referee(episode := Episode(instance, network, *rest), mode, rng)
    observation, _ = env.reset(seed=0)
    cost = 0
    while not (episode.terminated or episode.truncated):
        referee.check(observation)
        observation, reward, *ends, info = env.step(referee.choose(env.action_space))
        referee.follow(reward, lambda: env.last_links)
        assert ends == [episode.terminated, episode.truncated]
        assert info["hidden_jobs"] == len(episode.alive[episode.max_jobs :])
        cost -= reward
    schedule = env.schedule
    assert schedule.last_round.tolist() == episode.last_round
    assert schedule.release.tolist() == [-1 if x == math.inf else x for x in episode.release]
    assert schedule.setups == episode.setups
    if schedule.finished:
        schedule.check()
        assert schedule.cost(episode.objective) == pytest.approx(cost)
    return schedule.finished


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
