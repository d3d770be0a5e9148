"""A trained scheduler, ready to play."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reconf_agents import network, storage
from reconf_agents.actions import best_action
from reconf_agents.features.graph import Graph
from reconf_gym.io import PathLike
from reconf_gym.toolkit import Scheduler


@dataclass(eq=False, repr=False)
class Agent(Scheduler):
    """A network's weights with their normalisation and action mode. It is deterministic, plays on
    any number of nodes and rows, and does not import torch.

    Get one from `load_policy`, `train` or `GraphPolicy.to_agent`.

    Attributes:
        weights: The network's matrices, by name.
        normalisation: Which features it reads, and how they are scaled.
        action_mode: How an env must read its actions.
        training: How it was made: the command, the steps taken and the libraries' versions.

    Examples:
        >>> import gymnasium as gym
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
        shapes = network.weight_shapes(features, self.width, self.rounds, gated)
        self._flat = network.flatten(self.weights, shapes)[None]

    def predict(
        self,
        observation: Mapping[str, np.ndarray],
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, None]:
        """Return `(action, None)` for one observation or a batch."""
        graph = self.normalisation.graph(observation, self.action_mode)
        action = best_action(self.action_mode, graph, self._scores(graph))
        return action.reshape(np.shape(observation["alive"])[:-1] + action.shape[1:]), None

    def save(self, folder: PathLike) -> None:
        """Write `agent.json` and the weights into `folder`, for `load_policy`."""
        stored = storage.Stored(self.weights, self.normalisation, self.action_mode, self.training)
        storage.write_agent(stored, folder)

    def _scores(self, graph: Graph) -> np.ndarray:
        return network.scores(graph, self.normalisation, self._flat, self.width, self.rounds)

    def provenance(self) -> dict[str, Any]:
        tables = (self._flat.ravel(), *map(np.ravel, self.normalisation.tables.values()))
        made = {name: self.training.get(name) for name in ("command", "trace_part")}
        return {"weights": np.concatenate(tables), **made}

    def __repr__(self) -> str:
        return f"Agent({self.action_mode} mode, width {self.width}, {self.rounds} rounds)"


def load_policy(name_or_path: PathLike) -> Agent:
    """Load a shipped agent by name, or a stored one from its folder or its `agent.json`.

    Args:
        name_or_path: A shipped name always means the shipped agent. Write `./general` for a folder
            of that name.

    Examples:
        >>> load_policy("general")
        Agent(matching mode, width 32, 2 rounds)
    """
    return Agent(*storage.read_agent(name_or_path))
