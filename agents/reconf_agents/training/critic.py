"""Learns the cost still to come from an afterstate, as a sum of its jobs' shares.

It is fitted only to how much more one twin costs than the other. The luck of the arrivals, which
dwarfs what one round's links can change, is common to both and cancels.
"""

import math

import numpy as np
import torch
from torch import Tensor

from reconf_agents.features import JOB_FEATURES, Graph
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.sampling import FeatureSample
from reconf_agents.training.trainable import Trainable
from reconf_agents.training.twins import Round

_LAMBDA = 0.8
_BATCH = 256  # envs; even, so that twins stay together
_FIRST_GUESS = {"weight": 0.5, "remaining": 0.5, "work per link at both ends": 0.5}
_FIRST_WAIT = 5  # rounds, of a typical job


class Critic(Trainable):
    def __init__(
        self, recipe: Recipe, sample: FeatureSample, speed: float, rng: np.random.Generator
    ) -> None:
        super().__init__(recipe, sample, _FIRST_GUESS, torch.nn.functional.silu, rng)
        typical_weight = math.exp(sample.normalisation.jobs[0, JOB_FEATURES.index("weight")])
        self.unit = _FIRST_WAIT * typical_weight / speed

    def cost_to_come(self, graph: Graph) -> Tensor:
        """Return each env's, as a multiple of `unit`."""
        env = torch.from_numpy(graph.row // graph.rows)
        return torch.zeros(len(graph.nodes)).index_add(0, env, self(graph))

    def fit(self, played: list[Round], rate: float, rng: np.random.Generator) -> float:
        """Take a pass of TD(lambda) over the rounds; return the typical error."""
        firsts = range(0, len(played[0].cost), _BATCH)
        parts = [[each.after.part(first, first + _BATCH) for first in firsts] for each in played]
        with torch.no_grad():
            values = torch.stack([torch.cat([*map(self.cost_to_come, row)]) for row in parts])
        returns = values.clone()
        for index in reversed(range(1, len(played))):
            cost = torch.from_numpy(played[index].cost / self.unit)
            returns[index - 1] = cost + torch.lerp(values[index], returns[index], _LAMBDA)
        # Congested states have noisier targets, so they count for less.
        trust = (values / values.mean().clamp(min=1e-9) + 0.2).rsqrt()
        errors = []
        for index, part in rng.permutation([*np.ndindex(len(played) - 1, len(firsts))]).tolist():
            envs = slice(firsts[part], firsts[part] + _BATCH)
            error = self.cost_to_come(parts[index][part]) - returns[index, envs]
            squares = (error[::2] - error[1::2]).square()
            self.descend((squares * trust[index, envs][::2]).mean(), rate)
            errors.append(squares.mean().item())
        return math.sqrt(np.mean(errors)) * self.unit
