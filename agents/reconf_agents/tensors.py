"""The network's forward pass in torch, for gradients. `network` describes it."""

from collections.abc import Callable, Mapping

import numpy as np
import torch
from torch import Tensor

from reconf_agents.features import Graph
from reconf_agents.network import ROUND_LAYERS


class GraphTensors:
    """A graph's normalised features, with the nodes of all its envs in one list."""

    def __init__(self, graph: Graph, job_table: Tensor, node_table: Tensor) -> None:
        def tensor(array: np.ndarray) -> Tensor:
            return torch.as_tensor(array, device=job_table.device)

        self.jobs = (tensor(graph.jobs) - job_table[0]) * job_table[1]
        self.centred_nodes = tensor(graph.nodes).flatten(0, 1) - node_table[0]
        self.nodes = self.centred_nodes * node_table[1]
        ends = graph.ends.T + graph.row // graph.rows * graph.nodes.shape[1]
        self._u, self._v = both = tensor(np.ascontiguousarray(ends))
        counts = torch.bincount(both.flatten(), minlength=len(self.nodes))
        self._share = 1 / counts.clamp(min=1)[:, None]

    def scores(
        self,
        w: Mapping[str, Tensor],
        rounds: int,
        activation: Callable[[Tensor], Tensor] = torch.relu,
    ) -> Tensor:
        n = activation(self.nodes @ w["node_in"])
        e = activation(self.jobs @ w["job_in"] + self._at_ends(n @ w["to_job"]))
        for index in range(rounds):
            gather, node_mix, job_mix, scatter = (w[f"{name}_{index}"] for name in ROUND_LAYERS)
            n = n + activation(self.mean_at_nodes(e) @ gather + n @ node_mix)
            e = e + activation(e @ job_mix + self._at_ends(n @ scatter))
        return e @ w["out"] + self.jobs @ w["skip"]

    def mean_at_nodes(self, e: Tensor) -> Tensor:
        total = e.new_zeros(len(self.nodes), e.shape[1])
        return total.index_add_(0, self._u, e).index_add_(0, self._v, e) * self._share

    def _at_ends(self, message: Tensor) -> Tensor:
        return message.index_select(0, self._u) + message.index_select(0, self._v)
