"""Trains an agent's heads one after another, each on its own kinds of traffic."""

from collections.abc import Callable

import numpy as np

from reconf_agents.agent import Agent
from reconf_agents.heads import Heads, setting_of
from reconf_agents.storage import under
from reconf_agents.training.learner import Learner
from reconf_agents.training.sources import Kinds


def by_setting(kinds: Kinds, name_for: Callable[[str], str] = str) -> dict[str, Kinds]:
    """Group the kinds by their setting, or by the head that plays it."""
    groups: dict[str, Kinds] = {}
    for scenario, share in kinds:
        groups.setdefault(name_for(setting_of(scenario.conditions)), []).append((scenario, share))
    return groups


class HeadsLearner:
    """The heads share the budget as their kinds do the episodes, and learn nothing from each other.
    One that has no kinds stays as it is."""

    def __init__(
        self,
        start: Heads,
        kinds: Kinds,
        steps: int | None,
        learner: Callable[[Agent, Kinds, int | None], Learner],
    ) -> None:
        groups, whole = by_setting(kinds, start.name_for), sum(share for _, share in kinds)
        self.budget = steps or sum(
            learner(start.heads[name], own, None).budget for name, own in groups.items()
        )
        shares = {name: sum(share for _, share in own) / whole for name, own in groups.items()}
        self._start, self.steps = start, 0
        self._learners = {
            name: learner(start.heads[name], own, max(round(self.budget * shares[name]), 1))
            for name, own in groups.items()
        }
        self.libraries = next(iter(self._learners.values())).libraries

    def iterate(self) -> dict[str, float]:
        learners = self._learners.values()
        metrics = next(each for each in learners if each.steps < each.budget).iterate()
        self._count_steps()
        return metrics

    def agent(self) -> Agent:
        trained = {name: learner.agent() for name, learner in self._learners.items()}
        return Heads(self._start.heads | trained, self._start.action_mode)

    def state(self) -> dict[str, np.ndarray]:
        return {
            f"{name}/{key}": array
            for name, learner in self._learners.items()
            for key, array in learner.state().items()
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        for name, learner in self._learners.items():
            learner.restore(under(f"{name}/", state))
        self._count_steps()

    def _count_steps(self) -> None:
        """The run is not over until every head is."""
        learners = self._learners.values()
        steps, is_over = sum(x.steps for x in learners), all(x.steps >= x.budget for x in learners)
        self.steps = max(steps, self.budget) if is_over else min(steps, self.budget - 1)
