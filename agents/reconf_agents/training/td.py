"""Policy iteration from the `Pressure` rule, with a learned value of the next state.

The actor learns to prefer, among assignments near its own, those that leave behind what the critic
finds cheapest. Only the actor is kept.
"""

import math

import numpy as np
import torch

from reconf_agents.actions import positive_values
from reconf_agents.agent import Agent
from reconf_agents.training.afterstates import Snapshot
from reconf_agents.training.critic import Critic
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.sampling import PRESSURE, FeatureSample
from reconf_agents.training.seeds import training_seed
from reconf_agents.training.trainable import Trainable, restore_state, stored_state
from reconf_agents.training.twins import Twins
from reconf_gym.envs.settings import Settings

# Rounds that twins play before they are made alike again. It varies, so that they part at any slot.
_ROUNDS = range(7, 12)
_CRITIC_ALONE = 0.05  # the first share of the run
_BATCH = 128
_CANDIDATES, _CANDIDATE_NOISE = 8, 0.2
_SHARPNESS = 20  # logits for a candidate whose total value is greater by one average link
_ACTOR_RATE = 0.5  # of the critic's
_TINY = 1e-20


class TDLearner:
    libraries: tuple[str, ...] = ("torch",)

    def __init__(self, recipe: Recipe, settings: Settings) -> None:
        self._recipe, self.steps = recipe, 0
        self._sample = sample = FeatureSample(settings, recipe.seed)
        self._twins = Twins(settings, recipe.envs // 2, sample.horizon)
        rng = np.random.default_rng(recipe.seed)
        self._actor = Trainable(recipe, sample, PRESSURE, torch.relu, rng)
        self._critic = Critic(recipe, sample, float(settings.speed), rng)
        self._by_prefix = {"actor/": self._actor, "critic/": self._critic}

    def iterate(self) -> dict[str, float]:
        recipe, done = self._recipe, self.steps / self._recipe.steps
        rng = np.random.default_rng(training_seed(recipe.seed, 1 + self.steps))
        rate = recipe.learning_rate * (1 - done)
        played = self._twins.play(self.agent()._scores, int(rng.choice(_ROUNDS)), rng)
        self.steps += sum(len(each.cost) for each in played)
        metrics = {"critic_error": self._critic.fit(played, rate, rng)}
        if done >= _CRITIC_ALONE:
            pairs = recipe.envs // 2
            regrets = [
                self._improve_actor(each.before.take(part), _ACTOR_RATE * rate, rng)
                for each in played[rng.integers(2) :: 2]
                for part in np.array_split(rng.permutation(pairs), math.ceil(pairs / _BATCH))
            ]
            metrics["regret"] = float(np.mean(regrets)) * self._critic.unit
        return metrics

    def agent(self) -> Agent:
        weights = {name: w.detach().numpy().copy() for name, w in self._actor.weights.items()}
        return Agent(weights, self._sample.normalisation, self._recipe.action_mode)

    def state(self) -> dict[str, np.ndarray]:
        state = {"steps": np.array([self.steps])}
        for prefix, part in self._by_prefix.items():
            state |= stored_state(part, part.optimizer, prefix)
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Episodes in play are not stored, so the envs start new ones."""
        self.steps = int(state["steps"][0])
        for prefix, part in self._by_prefix.items():
            restore_state(part, part.optimizer, state, prefix)

    def _improve_actor(self, states: Snapshot, rate: float, rng: np.random.Generator) -> float:
        """Lower the expected regret of a soft choice among candidates; return the actor's own."""
        graph = states.graph(self._sample.horizon)
        values = self._actor(graph)
        own = positive_values(graph, values.detach().log().clamp(min=-100).numpy())
        links, costs = self._try_candidates(states, own, rng)
        repeated = costs.isinf()
        regret = (costs - costs.amin(1, keepdim=True)).masked_fill(repeated, 0)

        padded = torch.zeros(own.size).index_copy(0, torch.from_numpy(graph.row), values)
        totals = (links @ padded.view(len(own), -1, 1))[..., 0]
        average_link = (totals[:, :1] + _TINY) / (links[:, 0].sum(1, keepdim=True) + _TINY)
        chances = (_SHARPNESS * totals / average_link).masked_fill(repeated, -math.inf).softmax(1)
        scale = regret[~repeated].mean() + _TINY
        self._actor.descend((chances * regret).sum(1).mean() / scale, rate)
        return float(regret[:, 0].mean())

    @torch.no_grad()
    def _try_candidates(
        self, states: Snapshot, values: np.ndarray, rng: np.random.Generator
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """Decode the values, and noisy copies of them. Return the links, (states, candidates,
        rows), and the cost to come after each: infinite where it repeats an earlier one."""
        state_of = np.arange(len(values)).repeat(_CANDIDATES)
        noise = _CANDIDATE_NOISE * rng.standard_normal((len(state_of), values.shape[1]), np.float32)
        noise[::_CANDIDATES] = 0
        tried = states.take(state_of)
        links = tried.decode(self._recipe.action_mode, values[state_of] * np.exp(noise))
        links = links.reshape(len(values), _CANDIDATES, -1)
        alike = (links[:, :, None] == links[:, None]).all(axis=3)
        new = np.flatnonzero(~np.tril(alike, -1).any(axis=2))
        costs = torch.full((len(state_of),), math.inf)
        costs[new] = self._critic.cost_to_come(tried.take(new).afterstate(self._sample.horizon))
        return torch.from_numpy(links.astype(np.float32)), costs.view(len(values), -1)
