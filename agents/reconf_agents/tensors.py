"""The graph as torch modules read it, and our own network as one. `network` describes it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from reconf_agents.features.graph import Graph
from reconf_agents.network import ROUND_LAYERS, Weights, size_of
from reconf_gym import InputError

Activation = Callable[[Tensor], Tensor]


class GraphTensors(NamedTuple):
    """Several episodes as one graph, with no padding. A row of `jobs` is one bid for a link."""

    jobs: Tensor  # (rows, job_features), normalised
    nodes: Tensor  # (nodes, node_features), normalised
    src: Tensor  # (rows,), indices into `nodes`
    dst: Tensor  # (rows,)
    batch: Tensor  # (nodes,), each node's episode, in ascending order


def graph_tensors(graph: Graph, job_table: Tensor, node_table: Tensor) -> GraphTensors:
    """The tables are those of a `Normalisation`. The result is on their device."""

    def tensor(array: np.ndarray) -> Tensor:
        return torch.as_tensor(array, device=job_table.device)

    def normalised(features: np.ndarray, table: Tensor) -> Tensor:
        values = tensor(features)
        values = values.clamp(table[2], table[3]) if len(table) > 2 else values
        return (values - table[0]) * table[1]

    src, dst = tensor(np.ascontiguousarray(graph.ends.T, np.int64))
    batch = tensor(np.arange(graph.envs).repeat(np.diff(graph.node_starts)))
    jobs, nodes = normalised(graph.edges, job_table), normalised(graph.nodes, node_table)
    return GraphTensors(jobs, nodes, src, dst, batch)


def with_base(graph: Graph, correction: Tensor) -> Tensor:
    """Add a network's correction to the rule's scores."""
    if graph.corrected is not None:
        correction = correction * torch.as_tensor(graph.corrected, device=correction.device)
    return correction + torch.as_tensor(graph.base, device=correction.device)


class MessagePassing(nn.Module):
    """Our own network, with these first weights. An `Agent` computes the same in compiled code."""

    def __init__(self, weights: Weights, activation: Activation = torch.relu) -> None:
        super().__init__()
        self.weights = nn.ParameterDict({name: torch.tensor(w) for name, w in weights.items()})
        self._rounds, self._activation = size_of(weights)[1], activation

    def forward(self, graph: GraphTensors) -> Tensor:
        return corrections(graph, dict(self.weights), self._rounds, self._activation)


def corrections(
    graph: GraphTensors, w: Mapping[str, Tensor], rounds: int, activation: Activation = torch.relu
) -> Tensor:
    return embeddings(graph, w, rounds, activation)[0] @ w["out"] + graph.jobs @ w["skip"]


def embeddings(
    graph: GraphTensors, w: Mapping[str, Tensor], rounds: int, activation: Activation = torch.relu
) -> tuple[Tensor, Tensor]:
    """Return the last layer's units for each row, and for each node."""

    def at_ends(message: Tensor) -> Tensor:
        return message.index_select(0, graph.src) + message.index_select(0, graph.dst)

    n = activation(graph.nodes @ w["node_in"])
    e = activation(graph.jobs @ w["job_in"] + at_ends(n @ w["to_job"]))
    for index in range(rounds):
        gather, node_mix, job_mix, scatter = (w[f"{name}_{index}"] for name in ROUND_LAYERS)
        n = n + activation(mean_at_nodes(graph, e) @ gather + n @ node_mix)
        e = e + activation(e @ job_mix + at_ends(n @ scatter))
    return e, n


def mean_at_nodes(graph: GraphTensors, by_row: Tensor) -> Tensor:
    def total(values: Tensor) -> Tensor:
        zeros = values.new_zeros(len(graph.nodes), *values.shape[1:])
        return zeros.index_add_(0, graph.src, values).index_add_(0, graph.dst, values)

    return total(by_row) / total(by_row.new_ones(len(by_row))).clamp(min=1)[:, None]


def as_arrays(tensors: Mapping[str, Any]) -> dict[str, np.ndarray]:
    return {
        key: value.detach().cpu().numpy() if isinstance(value, Tensor) else value
        for key, value in tensors.items()
    }


def observation_keys(space: spaces.Space, reader: str) -> Collection[str]:
    if not isinstance(space, spaces.Dict) or "alive" not in space.spaces:
        raise InputError(f"{reader} needs a Reconf env's dict observations, not flattened")
    return space.spaces.keys()


def seeded_by_torch() -> np.random.Generator:
    """Return a generator that `torch.manual_seed`, and so SB3's seed, decides."""
    return np.random.default_rng(int(torch.randint(2**31, ())))


def checked_device(name: Any) -> torch.device:
    try:
        return torch.ones(1, device=name).add(1).cpu().to(name).device
    except Exception as error:  # torch has another kind for each way of lacking a device
        cause = str(error).partition("\n")[0]
        raise InputError(f"cannot use the device {name!r}: {cause}", setting="device") from error
