"""What a run trains on."""

from dataclasses import dataclass, replace

import numpy as np

from reconf_gym.toolkit import Episodes, Scenario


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
