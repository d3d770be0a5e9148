"""A trained scheduler, ready to play."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reconf_agents import forward, network, storage
from reconf_agents.actions import best_action
from reconf_agents.compiled import rule_of
from reconf_agents.features.graph import Graph
from reconf_gym.errors import InputError
from reconf_gym.io import PathLike
from reconf_gym.toolkit import Conditions, Rule, Scheduler, marked_action


@dataclass(eq=False, repr=False)
class Agent(Scheduler):
    """A network's weights with their normalisation and action mode. It is deterministic, plays on
    any number of nodes and rows, and does not import torch.

    Get one from `load_policy`, `train` or `GraphPolicy.to_agent`.

    Attributes:
        weights: The network's matrices, by name. An agent that was trained on several settings
            has a network for each, and those are the agents in its `heads`.
        normalisation: Which features it reads, and how they are scaled.
        action_mode: How an env must read its actions.
        training: How it was made: the command, the steps taken and the libraries' versions.

    Examples:
        >>> import gymnasium as gym
        >>> from reconf_agents import load_policy
        >>> agent = load_policy("universal")
        >>> env = gym.make("Reconf/General-v0", action_mode=agent.action_mode)
        >>> action, _ = agent.predict(env.reset(seed=0)[0])
        >>> env.action_space.contains(action)
        True
    """

    weights: network.Weights
    normalisation: network.Normalisation
    action_mode: str
    training: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.width, self.rounds = network.size_of(self.weights)
        features, gated = self.normalisation.features, network.GATE in self.weights
        if "stops" in features.parts and self.action_mode != "matching":
            raise InputError(
                f"an agent that judges stops plays matching mode, not {self.action_mode}"
            )
        self._shapes = network.weight_shapes(features, self.width, self.rounds, gated)
        self._flat = network.flatten(self.weights, self._shapes)
        self._packing = forward.Packing(self._shapes, self.normalisation)
        self._packed = self._packing(self._flat)

    @property
    def sees_announced(self) -> bool:  # type: ignore[override]
        return self.normalisation.features.sees_announced

    def predict(
        self,
        observation: Mapping[str, np.ndarray],
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, None]:
        """Return `(action, None)` for one observation or a batch."""
        if "stops" in self.normalisation.features.parts:  # only the rule can judge a stop
            return self._through_rule(observation, self.action_mode), None
        graph = self.normalisation.graph(observation, self.action_mode)
        action = best_action(self.action_mode, graph, self._scores(graph))
        shape = np.asarray(observation["alive"]).shape[:-1] + action.shape[1:]
        return marked_action(action.reshape(shape), self.action_mode), None

    def as_rule(self, conditions: Conditions) -> Rule | None:
        """Return a compiled rule that gives the same schedules there, if there is one."""
        if getattr(self.predict, "__func__", None) is not Agent.predict:
            return None
        return rule_of(self.normalisation.features, self.action_mode, self._packed)

    def save(self, folder: PathLike) -> None:
        """Write `agent.json` and the weights into `folder`, for `load_policy`."""
        storage.write_agent(storage.Stored.of(self), folder)

    def _through_rule(self, observation: Mapping[str, np.ndarray], action_mode: str) -> np.ndarray:
        rule = rule_of(self.normalisation.features, self.action_mode, self._packed)
        assert rule is not None
        rule.action_mode = action_mode
        return rule.predict(observation)[0]

    def _with_weights(self, flat: np.ndarray) -> "Agent":
        """Return a copy with these flattened weights. It is far quicker than a new agent."""
        changed = copy.copy(self)
        changed._flat, changed._packed, changed.training = flat, self._packing(flat), {}
        changed.weights = network.unflatten(flat, self._shapes)
        return changed

    def _scores(self, graph: Graph) -> np.ndarray:
        return forward.scores(graph, self._packed)

    def provenance(self) -> dict[str, Any]:
        tables = (self._flat, *map(np.ravel, self.normalisation.tables.values()))
        return {"weights": np.concatenate(tables), **self._how_made()}

    def _how_made(self) -> dict[str, Any]:
        return {x: self.training.get(x) for x in ("command", "trace_part", "seed", "finished")}

    def __repr__(self) -> str:
        return f"Agent({self.action_mode} mode, width {self.width}, {self.rounds} rounds)"
