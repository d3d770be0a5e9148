"""Learns the cost still to come from an afterstate, as a sum of its jobs' shares.

It is fitted only to how much more one twin costs than the other. The luck of the arrivals, which
dwarfs what one round's links can change, is common to both and cancels.
"""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from reconf_agents.features import Features
from reconf_agents.features.graph import Graph
from reconf_agents.features.relative import ABRUPT
from reconf_agents.features.state import WEIGHT
from reconf_agents.network import Normalisation, initial_weights
from reconf_agents.tensors import MessagePassing
from reconf_agents.torch_agent import Scorer
from reconf_agents.training.problem import shown_rows
from reconf_agents.training.trainable import Trainable
from reconf_agents.training.twins import Round

_WIDTH, _ROUNDS = 32, 2


class Critic(Trainable):
    """`watched` holds some observations of the episodes that it will judge."""

    def __init__(
        self,
        watched: list[Mapping[str, np.ndarray]],
        speed: float,
        rng: np.random.Generator,
        device: torch.device,
    ) -> None:
        self._features = features = Features.default(watched[0].keys())
        weights = np.concatenate([x["jobs"][..., WEIGHT][shown_rows(x)] for x in watched])
        self._weight = float(np.exp(np.log(weights).mean()))
        self.unit = self._weight / speed
        graphs = [self.graph(observation) for observation in watched]
        edges, nodes = (np.concatenate(x) for x in zip(*(g[:2] for g in graphs), strict=True))
        normalisation = Normalisation.measured(features, edges, nodes)
        # Its value should not jump when two jobs change places in a queue.
        normalisation.jobs[1, np.isin(features.of_edges, ABRUPT)] = 0
        normalisation.nodes[1, np.isin(features.of_nodes, ABRUPT)] = 0
        first = initial_weights(features, _WIDTH, _ROUNDS, rng)
        network = MessagePassing(first, torch.nn.functional.silu)
        super().__init__(Scorer(network, normalisation), device)

    def graph(self, observation: Mapping[str, np.ndarray]) -> Graph:
        return self._features.graph(observation, weight_unit=self._weight)

    def cost_to_come(self, graph: Graph) -> Tensor:
        """Return each env's, as a multiple of `unit`."""
        return torch.zeros(graph.envs).index_add(0, torch.from_numpy(graph.env), self.values(graph))

    def scale(self, played: Round) -> Tensor:
        """Return the size of each env's costs, so that heavy traffic does not drown out light."""
        return torch.from_numpy(np.where(played.weight, played.weight / self._weight, 1)).float()

    def fit(
        self,
        played: list[Round],
        rate: float,
        rng: np.random.Generator,
        *,
        gamma: float,
        gae_lambda: float,
        batch_size: int,
    ) -> float:
        """Take a pass of TD(lambda) over the rounds; return the typical error."""
        batch = batch_size // 2 * 2  # twins stay together
        firsts = range(0, len(played[0].cost), batch)
        parts = [[each.after.part(first, first + batch) for first in firsts] for each in played]
        with torch.no_grad():
            values = torch.stack([torch.cat([*map(self.cost_to_come, row)]) for row in parts])
        # Among long jobs, a choice takes longer to tell.
        smoothing = gae_lambda ** torch.from_numpy(played[0].length).clamp(min=1).rsqrt()
        returns = values.clone()
        for index in reversed(range(1, len(played))):
            cost = torch.from_numpy(played[index].cost / self.unit)
            returns[index - 1] = cost + gamma * torch.lerp(values[index], returns[index], smoothing)
        # Congested states have noisier targets, so they count for less.
        scale = self.scale(played[0])
        size = values / scale
        trust = (size / size.mean().clamp(min=1e-9) + 0.2).rsqrt() / scale**2
        errors = []
        for index, part in rng.permutation([*np.ndindex(len(played) - 1, len(firsts))]).tolist():
            envs = slice(firsts[part], firsts[part] + batch)
            error = self.cost_to_come(parts[index][part]) - returns[index, envs]
            squares = (error[::2] - error[1::2]).square()
            self.descend((squares * trust[index, envs][::2]).mean(), rate)
            errors.append(squares.mean().item())
        return math.sqrt(np.mean(errors)) * self.unit
