"""An agent with a network for each setting, chosen by what the observation holds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reconf_agents.agent import Agent
from reconf_agents.features.graph import VALUE_MODES
from reconf_agents.features.state import ALL_STOP, CIRCUIT_RATE, DELAY, PACKET_RATE
from reconf_gym.errors import InputError, one_of
from reconf_gym.toolkit import Conditions, Rule, marked_action, read_observation

# Each setting, and the heads that stand in for its own if an agent lacks it, the nearest first.
_STAND_INS = {
    "paper": "circuits packets stops groups grouped-circuits stages",
    "circuits": "packets stops grouped-circuits stages paper groups",
    "packets": "circuits stops grouped-circuits stages paper groups",
    "stops": "circuits packets grouped-circuits stages paper groups",
    "groups": "grouped-circuits stages paper circuits packets stops",
    "grouped-circuits": "stages groups circuits packets stops paper",
    "stages": "grouped-circuits groups circuits packets stops paper",
}
SETTINGS = tuple(_STAND_INS)


def setting_of(conditions: Conditions) -> str:
    network = conditions.network
    rates = network.delay, network.all_stop, network.circuit_rate, network.packet_rate
    return _setting(conditions.objective == "coflow", conditions.stages, *rates)


def _setting(
    groups: bool, stages: bool, delay: int, all_stop: int, circuit_rate: int, packet_rate: int
) -> str:
    if stages:
        return "stages"
    if not (delay or packet_rate or circuit_rate > 1):
        return "groups" if groups else "paper"
    if groups:
        return "grouped-circuits"
    return "stops" if delay and all_stop else "packets" if packet_rate else "circuits"


class Heads(Agent):
    """An `Agent` made of others, its `heads`. One of them plays the whole of an episode.

    In links mode, a head that has no such mode of its own gives the links of its matching.
    """

    __name__ = "Agent"  # which is what reports call one that is given no name

    def __init__(
        self, heads: Mapping[str, Agent], action_mode: str, training: dict[str, Any] | None = None
    ) -> None:
        self.heads, self.action_mode, self.training = {}, action_mode, training or {}
        for name, head in heads.items():
            if head.normalisation.features.are_absolute:
                raise InputError(f"the head {name} must read relative features")
            can_link = head.normalisation.features.parts[-1] == "links"
            mode = "matching" if action_mode == "links" and not can_link else action_mode
            self.heads[one_of("head", name, SETTINGS)] = replace(head, action_mode=mode)
        self.weights = {
            f"{name}/{key}": matrix
            for name, head in self.heads.items()
            for key, matrix in head.weights.items()
        }
        first = self.heads[self.name_for("paper")]
        self.width, self.rounds, self.normalisation = first.width, first.rounds, first.normalisation

    @property
    def sees_announced(self) -> bool:  # type: ignore[override]
        return any(head.sees_announced for head in self.heads.values())

    def name_for(self, setting: str) -> str:
        """Return the name of the head that plays in a setting."""
        return next(x for x in (setting, *_STAND_INS[setting].split()) if x in self.heads)

    def predict(
        self,
        observation: Mapping[str, np.ndarray],
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, None]:
        """Return `(action, None)` for one observation or a batch."""
        columns = [DELAY, ALL_STOP, CIRCUIT_RATE, PACKET_RATE]
        networks = read_observation(observation)["network"][:, columns]
        shown, rows = ("groups" in observation, "announced" in observation), networks.tolist()
        name_of = {row: self.name_for(_setting(*shown, *row)) for row in set(map(tuple, rows))}
        if len(names := set(name_of.values())) == 1:
            return self._action(names.pop(), observation), None
        by_env = np.array([name_of[tuple(row)] for row in rows])
        actions: dict[int, np.ndarray] = {}
        for name in names:  # the episodes of a mixture may each have their own network
            envs = np.flatnonzero(by_env == name)
            own = self._action(name, {key: np.asarray(x)[envs] for key, x in observation.items()})
            actions |= dict(zip(envs.tolist(), own, strict=True))
        action = np.array([actions[env] for env in range(len(rows))])
        return marked_action(action, self.action_mode), None

    def as_rule(self, conditions: Conditions) -> Rule | None:
        if getattr(self.predict, "__func__", None) is not Heads.predict:
            return None
        return self.heads[self.name_for(setting_of(conditions))].as_rule(conditions)

    def provenance(self) -> dict[str, Any]:
        weights = np.concatenate([head.provenance()["weights"] for head in self.heads.values()])
        return {"weights": weights, **self._how_made()}

    def _action(self, name: str, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        head = self.heads[name]
        if head.action_mode != self.action_mode:
            return head._through_rule(observation, self.action_mode)
        action, rows = head.predict(observation)[0], np.shape(observation["alive"])[-1]
        if "offers" in observation and self.action_mode in VALUE_MODES and action.shape[-1] == rows:
            return marked_action(np.tile(action, 2), self.action_mode)  # as the other heads give
        return action

    def __repr__(self) -> str:
        return f"Agent({self.action_mode} mode, heads for {', '.join(self.heads)})"
