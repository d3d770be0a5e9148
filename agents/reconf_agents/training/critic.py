"""Learns the cost still to come from an afterstate, as a sum of its jobs' shares.

It is fitted only to how much more one twin costs than the other. The luck of the arrivals, which
dwarfs what one round's links can change, is common to both and cancels.
"""

import math

import numpy as np
import torch
from torch import Tensor

from reconf_agents.features.graph import Graph
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.sampling import FeatureSample
from reconf_agents.training.trainable import Trainable
from reconf_agents.training.twins import Round

_FIRST_WAIT = 5  # rounds, of a typical job, where no base score guesses it


class Critic(Trainable):
    def __init__(
        self, recipe: Recipe, sample: FeatureSample, speed: float, rng: np.random.Generator
    ) -> None:
        first = sample.critic.first_weights(recipe.width, recipe.rounds, rng)
        super().__init__(first, sample.critic, torch.nn.functional.silu)
        self._recipe, self._weight = recipe, sample.weight
        self._is_scale_free = not sample.features.are_absolute
        self.unit = (1 if self._is_scale_free else _FIRST_WAIT) * sample.weight / speed

    def cost_to_come(self, graph: Graph) -> Tensor:
        """Return each env's, as a multiple of `unit`."""
        return torch.zeros(graph.envs).index_add(0, torch.from_numpy(graph.env), self(graph))

    def scale(self, played: Round) -> Tensor:
        """Return the size of each env's costs, so that heavy traffic does not drown out light."""
        if not self._is_scale_free:
            return torch.ones(len(played.cost))
        return torch.from_numpy(np.where(played.weight, played.weight / self._weight, 1)).float()

    def fit(
        self, played: list[Round], needed: Tensor, rate: float, rng: np.random.Generator
    ) -> float:
        """Take a pass of TD(lambda) over the rounds; return the typical error. `needed` says how
        much each env counts."""
        gamma, smoothing = self._recipe.tuned("gamma"), self._recipe.tuned("gae_lambda")
        batch = self._recipe.tuned("batch_size") // 2 * 2  # twins stay together
        firsts = range(0, len(played[0].cost), batch)
        parts = [[each.after.part(first, first + batch) for first in firsts] for each in played]
        with torch.no_grad():
            values = torch.stack([torch.cat([*map(self.cost_to_come, row)]) for row in parts])
        if self._is_scale_free:  # among long jobs, a choice takes longer to tell
            smoothing = smoothing ** torch.from_numpy(played[0].length).clamp(min=1).rsqrt()
        returns = values.clone()
        for index in reversed(range(1, len(played))):
            cost = torch.from_numpy(played[index].cost / self.unit)
            returns[index - 1] = cost + gamma * torch.lerp(values[index], returns[index], smoothing)
        # Congested states have noisier targets, so they count for less.
        scale = self.scale(played[0])
        size = values / scale
        trust = (size / size.mean().clamp(min=1e-9) + 0.2).rsqrt() / scale**2 * needed
        errors = []
        for index, part in rng.permutation([*np.ndindex(len(played) - 1, len(firsts))]).tolist():
            envs = slice(firsts[part], firsts[part] + batch)
            error = self.cost_to_come(parts[index][part]) - returns[index, envs]
            squares = (error[::2] - error[1::2]).square()
            self.descend((squares * trust[index, envs][::2]).mean(), rate)
            errors.append(squares.mean().item())
        return math.sqrt(np.mean(errors)) * self.unit
