"""What a run trains on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reconf_gym import InputError
from reconf_gym.toolkit import Episodes, Scenario

_WATCHED_EPISODES, _MOST_WATCHED_ROUNDS = (16, 64), 1000
_ROUNDS_APART = 16
_MOST_JOBS_IN_PLAY = 2**25


@dataclass(frozen=True)
class Problem:
    """Scenarios, and the share of episodes that each gets.

    Episodes that step together need one speed and objective. So kinds of traffic that agree on
    those are one scenario, whose workload is a `Mixture`, and most problems have just one.
    """

    scenarios: tuple[Scenario, ...]
    shares: tuple[float, ...] = (1.0,)

    @property
    def keys(self) -> set[str]:
        """The observation's keys, in any of the scenarios."""
        batches = (scenario_episodes(each, 1, "matching") for each in self.scenarios)
        return {key for episodes in batches for key in episodes.observation()}

    def divide(self, episodes: int) -> list[tuple[Scenario, int]]:
        """Share some episodes out. Each scenario gets at least one, even if that makes more."""
        bounds = np.cumsum([0, *self.shares]) / sum(self.shares)
        counts = np.diff(np.rint(bounds * episodes)).clip(min=1).astype(int).tolist()
        return list(zip(self.scenarios, counts, strict=True))


def scenario_episodes(scenario: Scenario, count: int, action_mode: str) -> Episodes:
    """Return a batch that has yet to start, whose observations have no more rows than they need."""
    conditions = replace(scenario.conditions, record=False, strict=False)
    return Episodes(count, conditions, action_mode, padded=False)


def shown_rows(observation: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return which rows hold a job, alive or announced."""
    return observation["alive"] + observation.get("announced", 0) > 0


def watch(
    scenario: Scenario, policy: Any, count: int, rng: np.random.Generator
) -> tuple[list[Mapping[str, np.ndarray]], float]:
    """Play some of `count` episodes. Return a few observations, and the mean length in steps."""
    if count * (jobs := len(scenario.draw(rng).instance)) > _MOST_JOBS_IN_PLAY:
        raise InputError(
            f"{count:,} episodes of {jobs:,} jobs are too many to hold at once; train on shorter "
            "ones, by a trace's window or a horizon, or with fewer envs"
        )
    count = int(np.clip(count, *_WATCHED_EPISODES))
    episodes = scenario_episodes(scenario, count, policy.action_mode)
    for env in range(count):
        episodes.start(env, scenario.draw(rng))
    watched: list[Mapping[str, np.ndarray]] = []
    observation, steps = episodes.observation(), 0
    if not shown_rows(observation).any():
        raise InputError("this env's episodes have no jobs to train on")
    for played in range(_MOST_WATCHED_ROUNDS):
        if episodes.ended.all():
            break
        steps += int(np.count_nonzero(~episodes.ended))
        if played < 2 or played % _ROUNDS_APART == 0:
            watched.append(observation)
        observation, *_ = episodes.step(policy.predict(observation)[0])
    return watched, steps / count
