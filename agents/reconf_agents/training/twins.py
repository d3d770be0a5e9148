"""Pairs of episodes that part for one round, and then meet the same arrivals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reconf_agents.actions import positive_values
from reconf_agents.features import Graph, build_graph
from reconf_agents.training.afterstates import Snapshot
from reconf_gym.envs.settings import Settings

# The noise on scores that parts two twins. Unit jobs do best with little, and long ones with much.
_LEAST_NOISE, _NOISE_RANGE = 0.25, 5
_NEVER = 2**62


class Round(NamedTuple):
    before: Snapshot  # of one twin of each pair
    after: Graph  # of both
    cost: np.ndarray  # (envs,)


class Twins:
    """Envs `2i` and `2i + 1` are twins."""

    def __init__(self, settings: Settings, pairs: int, horizon: int) -> None:
        self._settings, self._horizon = settings, horizon
        self._episodes = settings.episodes(2 * pairs)
        self._observation = self._episodes.blank_observation()
        # Episodes that all began together would show each update a single phase.
        self._rounds_to_restart = np.linspace(0, horizon * float(settings.speed), pairs)

    def play(
        self, score: Callable[[Graph], np.ndarray], rounds: int, rng: np.random.Generator
    ) -> list[Round]:
        """Make the second twins copies of the first, give them another action, and play on."""
        episodes, envs = self._episodes, np.arange(self._episodes.count)
        clocks, observation = episodes.clocks, self._observation
        self._rounds_to_restart -= rounds
        due = (-rounds <= self._rounds_to_restart) & (self._rounds_to_restart < 0)
        for pair in np.flatnonzero(due | self._ended()[::2]).tolist():
            episodes.start(2 * pair, self._settings.draw(rng))
        episodes.copy_from(envs // 2 * 2)

        played = []
        for index in range(rounds):
            episodes.observe(observation, 0, len(envs))
            before = Snapshot(episodes, observation, envs[index % 2 :: 2])
            seen = observation["jobs"], observation["nodes"], observation["time"]
            graph = build_graph(episodes, *seen, self._horizon)
            scores = score(graph)
            if index == 0:
                noise = envs % 2 * _LEAST_NOISE * _NOISE_RANGE ** rng.random(len(envs))
                scores += noise[graph.row // graph.rows] * rng.standard_normal(len(scores))
            # A twin that ran out of jobs has skipped ahead, and waits for the other.
            now = np.where(self._ended(), _NEVER, clocks["round"])
            ahead = now > now[envs ^ 1]
            episodes.accept(positive_values(graph, scores))
            episodes.decode()
            episodes.withdraw(ahead)
            after = Snapshot(episodes, observation, envs)
            after.clocks["visible"][ahead] = 0
            episodes.advance()
            if react := self._settings.workload.react:
                for env in envs.tolist():
                    react(episodes, env)
            played.append(Round(before, after.afterstate(self._horizon), -clocks["reward"]))
        return played

    def _ended(self) -> np.ndarray:
        return self._episodes.clocks["terminated"] | self._episodes.clocks["truncated"]
