"""The graph network as a plain torch module, for networks of your own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from reconf_agents import network
from reconf_agents.features import Features
from reconf_agents.tensors import (
    as_arrays,
    embeddings,
    graph_tensors,
    observation_keys,
    seeded_by_torch,
)


class Encoding(NamedTuple):
    """What `GraphEncoder` returns. Each tensor begins with the observation's batch axes."""

    jobs: Tensor  # (..., rows, width), zero for padding
    nodes: Tensor  # (..., nodes, width), zero for a node with no job in sight
    pooled: Tensor  # (..., 2 * width + 1): the two means, and log(1 + jobs)


class GraphEncoder(nn.Module):
    """Encodes observations by passing messages between jobs and their nodes.

    It takes the env's own dict of arrays or tensors, with any batch axes or none. Its weights fit
    any number of nodes and rows. Gradients reach those weights, but not the observation.

    Args:
        observation_space: One env's. It decides whether circuits and groups are read.
        width: Units for each job and each node.
        rounds: Rounds of message passing.

    Examples:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("Reconf/Weighted-v0", 4, action_mode="matching")
        >>> encoder, head = GraphEncoder(envs.single_observation_space), nn.Linear(32, 1)
        >>> head(encoder(envs.reset(seed=0)[0]).jobs).squeeze(-1).sigmoid().shape
        torch.Size([4, 128])
    """

    def __init__(self, observation_space: spaces.Space, width: int = 32, rounds: int = 2) -> None:
        super().__init__()
        keys = observation_keys(observation_space, "GraphEncoder")
        self._features, self.width, self.rounds = Features.default(keys), width, rounds
        weights = network.initial_weights(self._features, width, rounds, seeded_by_torch())
        del weights["out"], weights["skip"]
        self.weights = nn.ParameterDict({name: torch.tensor(w) for name, w in weights.items()})
        identity = network.Normalisation.identity(self._features)
        self.job_table: Tensor = nn.Buffer(torch.tensor(identity.jobs))
        self.node_table: Tensor = nn.Buffer(torch.tensor(identity.nodes))

    def forward(self, observation: Mapping[str, Any]) -> Encoding:
        arrays = as_arrays(observation)
        graph = self._features.graph(arrays, weight_unit=1.0)
        seen = graph_tensors(graph, self.job_table, self.node_table)
        by_job, by_node = embeddings(seen, dict(self.weights), self.rounds)
        jobs = _padded(by_job, graph.entry, np.shape(arrays["alive"]))
        nodes = _padded(by_node, graph.node, np.shape(arrays["degrees"]))
        job_count, node_count = (
            torch.as_tensor(np.diff(starts)).to(jobs).view(*jobs.shape[:-2], 1)
            for starts in (graph.starts, graph.node_starts)
        )
        means = jobs.sum(-2) / job_count.clamp(min=1), nodes.sum(-2) / node_count.clamp(min=1)
        return Encoding(jobs, nodes, torch.cat([*means, job_count.log1p()], -1))


def _padded(units: Tensor, places: np.ndarray, shape: tuple[int, ...]) -> Tensor:
    flat = units.new_zeros(int(np.prod(shape)), units.shape[1])
    index = torch.as_tensor(places, device=units.device)
    return flat.index_copy(0, index, units).view(*shape, units.shape[1])
