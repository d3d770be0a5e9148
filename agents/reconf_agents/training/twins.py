"""Pairs of episodes that part for one round, and then meet the same arrivals."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from reconf_agents.actions import best_action
from reconf_agents.agent import Agent
from reconf_agents.features.graph import Graph
from reconf_agents.features.state import CIRCUIT_RATE, NODE_JOBS, NODE_WEIGHT, NODE_WORK
from reconf_agents.training.problem import scenario_episodes
from reconf_gym.toolkit import Episodes, Scenario

# The noise on scores that parts two twins. Unit jobs do best with little, and long ones with much.
_LEAST_NOISE, _NOISE_RANGE = 0.25, 5

Judge = Callable[[Mapping[str, np.ndarray]], Graph]


class Round(NamedTuple):
    before: Episodes  # both twins, with no arrivals to come
    after: Graph  # the afterstate: what the round leaves behind, before the next jobs appear
    cost: np.ndarray  # (envs,)
    weight: np.ndarray  # (envs,), of the mean job before the round, or 0 if there is none
    length: np.ndarray  # (envs,), the rounds that the mean job needs, on all of a node's links


class Twins:
    """Envs `2i` and `2i + 1` are twins. An episode lasts about `length` rounds."""

    def __init__(
        self, scenario: Scenario, action_mode: str, pairs: int, length: float, judged: Judge
    ) -> None:
        self._scenario, self._judged = scenario, judged
        self._episodes = scenario_episodes(scenario, 2 * pairs, action_mode)
        # Episodes that all began together would show each update a single phase.
        self._rounds_to_restart = np.linspace(0, length, pairs)

    def play(self, agent: Agent, rounds: int, rng: np.random.Generator) -> list[Round]:
        """Make the second twins copies of the first, give them another action, and play on."""
        episodes, envs = self._episodes, np.arange(2 * len(self._rounds_to_restart))
        self._rounds_to_restart -= rounds
        due = (-rounds <= self._rounds_to_restart) & (self._rounds_to_restart < 0)
        for pair in np.flatnonzero(due | episodes.ended[::2]).tolist():
            episodes.start(2 * pair, self._scenario.draw(rng))
        episodes.copy_from(envs // 2 * 2)

        played, observation = [], episodes.observation()
        for index in range(rounds):
            graph = agent.normalisation.graph(observation, agent.action_mode)
            scores = agent._scores(graph)
            if index == 0:
                noise = envs % 2 * _LEAST_NOISE * _NOISE_RANGE ** rng.random(len(envs))
                scores += noise[graph.env] * rng.standard_normal(len(scores))
            action = best_action(agent.action_mode, graph, scores)
            # A twin that ran out of jobs has skipped ahead, and waits for the other.
            now = np.where(episodes.ended, np.inf, observation["time"][:, 0])
            paused = (now > now[envs ^ 1]) | episodes.ended
            before = episodes.take(envs, arrivals=False)
            left, *_ = before.take(envs, arrivals=False).step(action)
            for key in left.keys() & {"alive", "announced"}:
                left[key][paused] = 0
            weight, length = _mean_job(observation)
            observation, rewards, *_ = episodes.step(action, paused=paused)
            played.append(Round(before, self._judged(left), -rewards, weight, length))
        return played


def _mean_job(observation: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return each env's mean job's weight and length."""
    nodes, totals = observation["nodes"], observation["nodes"].sum(axis=1)
    jobs = np.maximum(totals[:, NODE_JOBS], 1)
    rounds = (nodes[..., NODE_WORK] / observation["degrees"]).sum(axis=1)
    if "network" in observation:
        rounds /= observation["network"][:, CIRCUIT_RATE]
    return totals[:, NODE_WEIGHT] / jobs, (rounds / jobs).astype(np.float32)
