"""Policy iteration from a rule, with a learned value of the next state.

The actor learns to prefer, among assignments near its own, those that leave behind what the critic
finds cheapest. Only the actor is kept.
"""

import math

import numpy as np
import torch
from torch import Tensor

from reconf_agents.actions import positive_values
from reconf_agents.agent import Agent
from reconf_agents.features.circuits import OFFERED
from reconf_agents.training.critic import Critic
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.sampling import FeatureSample
from reconf_agents.training.seeds import training_seed
from reconf_agents.training.teacher import Teacher
from reconf_agents.training.trainable import Trainable, restore_state, stored_state
from reconf_agents.training.twins import Round, Twins
from reconf_gym.toolkit import Scenario

_ROLLOUT_CHANGES = range(-2, 3)  # so that twins part at any slot
_CRITIC_ALONE = 0.05  # the first share of the run
_CANDIDATES = 8
# Logits for a candidate whose total value is greater by one average link, by the features.
_SHARPNESS = {"absolute": 20, "relative": 50}
_ACTOR_RATE = 0.5  # of the critic's
_LEAST_NEEDED = 0.03  # so that the critic stays sane in a teacher's states
_TINY, _LEAST_VALUE = 1e-20, 1e-37


class TDLearner:
    libraries: tuple[str, ...] = ("torch",)

    def __init__(self, recipe: Recipe, scenario: Scenario) -> None:
        self._recipe, self.steps = recipe, 0
        self._sample = sample = FeatureSample(recipe, scenario)
        self._teacher = Teacher(recipe.teacher, sample.features) if recipe.teacher else None
        self._twins = Twins(scenario, recipe.envs // 2, sample.rounds, sample.judged)
        rng = np.random.default_rng(recipe.seed)
        self._actor = Trainable(sample.first_weights(rng), sample.actor, torch.relu)
        self._critic = Critic(recipe, sample, float(scenario.conditions.speed), rng)
        self._by_prefix = {"actor/": self._actor, "critic/": self._critic}

    def iterate(self) -> dict[str, float]:
        recipe, done = self._recipe, self.steps / self._recipe.steps
        rng = np.random.default_rng(training_seed(recipe.seed, 1 + self.steps))
        rate = recipe.learning_rate * (1 - done)
        rounds = max(2, recipe.tuned("rollout") + int(rng.choice(_ROLLOUT_CHANGES)))
        played = self._twins.play(self.agent(), rounds, rng)
        self.steps += sum(len(each.cost) for each in played)
        taught = self._taught(played[0])
        needed = (1 - taught).clamp(min=_LEAST_NEEDED)
        metrics = {"critic_error": self._critic.fit(played, needed, rate, rng)}
        if self._teacher:
            metrics["taught"] = float(taught.mean())
        if done >= _CRITIC_ALONE:
            pairs, twin, regrets = recipe.envs // 2, int(rng.integers(2)), []
            batches = math.ceil(pairs / (recipe.tuned("batch_size") // 2))
            for each in played[twin::2]:
                for envs in np.array_split(2 * rng.permutation(pairs) + twin, batches):
                    regrets.append(self._improve_actor(each, envs, _ACTOR_RATE * rate, rng))
            metrics["regret"] = float(np.mean(regrets)) * self._critic.unit
        return metrics

    def agent(self) -> Agent:
        weights = {name: w.detach().numpy().copy() for name, w in self._actor.weights.items()}
        return Agent(weights, self._sample.actor.normalisation, self._recipe.action_mode)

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

    def _taught(self, played: Round) -> Tensor:
        length = torch.from_numpy(played.length)
        return self._teacher.say(length) if self._teacher else torch.zeros_like(length)

    def _improve_actor(
        self, played: Round, envs: np.ndarray, rate: float, rng: np.random.Generator
    ) -> float:
        """Lower the expected regret of a soft choice among candidates; return the actor's own."""
        states = played.before.take(envs, arrivals=False)
        observation = states.observation()
        graph = self._sample.actor.normalisation.graph(observation, self._recipe.action_mode)
        values, env = self._actor(graph), torch.from_numpy(graph.env)
        logs = values.clamp(min=_LEAST_VALUE).log()
        scores = logs.detach().numpy()
        noise = rng.standard_normal((_CANDIDATES, len(scores)), np.float32)
        noise[0] = 0
        tried = scores + self._recipe.tuned("noise") * noise
        actions = np.stack([positive_values(graph, each) for each in tried])
        by_row = np.stack([states.links(action) for action in actions])
        links = by_row
        if "offers" in observation:  # a row's first links are those on its offered circuits
            offered = observation["offers"][..., OFFERED]
            first = np.where(offered, np.minimum(by_row, offered), by_row)
            links = np.concatenate([first, np.maximum(by_row - offered, 0)], axis=2)
        links = links.reshape(_CANDIDATES, -1)[:, graph.entry]  # (candidates, edges)

        # The critic sees each distinct choice once, and none of a state where all are alike.
        marks = np.zeros((graph.envs, _CANDIDATES), np.int64)
        np.add.at(marks, graph.env, (links * rng.integers(2**40, size=len(scores))).T)
        repeated = np.tril(marks[:, :, None] == marks[:, None], -1).any(axis=2)
        new = np.flatnonzero(~repeated.T & ~repeated[:, 1:].all(axis=1))
        if not len(new):
            return 0.0
        after = states.take(new % graph.envs, arrivals=False)
        rows = np.count_nonzero(observation["alive"], axis=1)[new % graph.envs].max()  # in `after`
        chosen = actions.reshape(repeated.size, -1, by_row.shape[2])[new, :, :rows]
        left, *_ = after.step(chosen.reshape(len(new), -1))
        costs = torch.zeros(repeated.size)
        with torch.no_grad():
            costs[new] = self._critic.cost_to_come(self._sample.judged(left))
        unseen = torch.from_numpy(repeated)
        costs = costs.view(_CANDIDATES, -1).T.masked_fill(unseen, math.inf)
        regret = (costs - costs.amin(1, keepdim=True)).masked_fill(unseen, 0)

        given = torch.from_numpy(links.T.astype(np.float32))
        totals = torch.zeros_like(regret).index_add(0, env, given * values[:, None])
        own_links = torch.zeros(graph.envs, 1).index_add(0, env, given[:, :1])
        average_link = (totals[:, :1] + _TINY) / (own_links + _TINY)
        sharpness = _SHARPNESS[self._sample.features.parts[0]]
        chances = (sharpness * totals / average_link).masked_fill(unseen, -math.inf).softmax(1)
        scale, taught = self._critic.scale(played)[envs], self._taught(played)[envs]
        scaled = regret / scale[:, None] * (1 - taught[:, None])
        loss = (chances * scaled).sum(1).mean() / (scaled[~unseen].mean() + _TINY)
        if self._teacher:
            loss = loss + (taught * self._teacher.disagreement(graph, logs)).mean()
        self._actor.descend(loss, rate)
        return float(regret[:, 0].mean())
