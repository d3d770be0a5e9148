"""Evolution strategies, starting from a rule.

Each generation tries pairs of opposite changes to the weights. A pair shares an episode, so the
difference in cost owes nothing to the luck of the arrivals.
"""

import math
import threading
from collections.abc import Mapping

import numpy as np

from reconf_agents import network
from reconf_agents.actions import best_action
from reconf_agents.agent import Agent
from reconf_agents.training.recipe import Recipe, scenario_episodes
from reconf_agents.training.sampling import FeatureSample
from reconf_agents.training.seeds import training_seed
from reconf_gym.jit.threads import available_cores, helped_by
from reconf_gym.toolkit import Episodes, Scenario

_ADAM_DECAYS = 0.9, 0.99
_OUTLIER = 3  # deviations; one congested episode should not decide a generation
_PAIRS_IN_A_BATCH = 128
_ENDLESS_SLOTS = 1000  # played of endless traffic, unless the recipe has a rollout


class EvolutionLearner:
    libraries: tuple[str, ...] = ()

    def __init__(self, recipe: Recipe, scenario: Scenario) -> None:
        self._recipe, self._scenario = recipe, scenario
        self.steps = self._generation = 0
        sample = FeatureSample(recipe, scenario)
        self._normalisation, self._weight = sample.actor.normalisation, sample.weight
        self._shapes, self._flat, self._trained = self._search_space(sample)
        self._moments = np.zeros((2, len(self._trained)))
        self._slots = recipe.tuned("rollout") or (
            _ENDLESS_SLOTS if scenario.workload.endless else math.inf
        )

    def iterate(self) -> dict[str, float]:
        recipe, pairs = self._recipe, self._recipe.envs // 2
        self._generation += 1
        rng = np.random.default_rng(training_seed(recipe.seed, self._generation))
        threads = min(available_cores(), pairs)
        size = min(_PAIRS_IN_A_BATCH, math.ceil(pairs / threads))
        parts = [slice(first, min(first + size, pairs)) for first in range(0, pairs, size)]
        waiting = iter([(part, self._start_pairs(part.stop - part.start, rng)) for part in parts])
        noise = rng.standard_normal((pairs, len(self._trained)), np.float32) * self._trained
        costs, steps = np.empty((pairs, 2)), np.empty(pairs, np.int64)
        abandoned = threading.Event()

        def play(thread: int) -> None:
            try:
                for part, episodes in waiting:
                    changes = self._in_weights(recipe.tuned("noise") * noise[part])
                    costs[part], steps[part] = self._play_pairs(episodes, changes, abandoned)
            except BaseException:  # Ctrl-C must not wait for the other threads' episodes
                abandoned.set()
                raise

        try:
            with helped_by(play, threads):
                play(0)
        finally:
            abandoned.set()
        gain = costs[:, 1] - costs[:, 0]
        if not self._normalisation.features.are_absolute:  # so that cheap traffic counts too
            gain /= np.where(gain, costs.sum(axis=1), 1)
        gain /= np.sqrt(np.mean(gain**2)) or 1
        self._ascend((gain.clip(-_OUTLIER, _OUTLIER)[:, None] * noise).mean(axis=0))
        self.steps += int(steps.sum())
        return {"episode_cost": float(costs.mean())}

    def agent(self) -> Agent:
        weights = network.unflatten(self._flat.copy(), self._shapes)
        return Agent(weights, self._normalisation, self._recipe.action_mode)

    def state(self) -> dict[str, np.ndarray]:
        counts = np.array([self.steps, self._generation])
        return {"weights": self._flat, "moments": self._moments, "counts": counts}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._flat, self._moments = state["weights"].copy(), state["moments"].copy()
        self.steps, self._generation = state["counts"].tolist()

    def _search_space(self, sample: FeatureSample) -> tuple[network.Shapes, np.ndarray, np.ndarray]:
        """Return the weights' shapes and first values, and 1 for each direction worth trying."""
        shapes = network.weight_shapes(sample.features, self._recipe.width, self._recipe.rounds)
        weights = sample.first_weights(np.random.default_rng(self._recipe.seed))
        trained = {name: np.ones_like(matrix) for name, matrix in weights.items()}
        for name, useful in sample.actor.useful.items():
            trained[name][~useful] = 0
        return shapes, network.flatten(weights, shapes), network.flatten(trained, shapes)

    def _in_weights(self, steps: np.ndarray) -> np.ndarray:
        """Return the changes for these steps along the directions. Here each weight is one."""
        return steps

    def _start_pairs(self, pairs: int, rng: np.random.Generator) -> Episodes:
        episodes = scenario_episodes(self._scenario, 2 * pairs)
        for pair in range(pairs):
            episodes.start(2 * pair, self._scenario.draw(rng))
        episodes.copy_from(np.arange(2 * pairs) // 2 * 2)
        return episodes

    def _play_pairs(
        self, episodes: Episodes, changes: np.ndarray, abandoned: threading.Event
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the costs, (pairs, 2), with each change added and subtracted; and the steps."""
        recipe, count = self._recipe, 2 * len(changes)
        population = np.stack([self._flat + changes, self._flat - changes], 1).reshape(count, -1)
        costs, steps = np.zeros(count), np.zeros(count, np.int64)
        observation = episodes.observation()
        stop = observation["time"][:, 0] + self._slots
        while not abandoned.is_set():
            running = ~episodes.ended & (observation["time"][:, 0] < stop)
            if not running.any():
                break
            graph = self._normalisation.graph(observation, recipe.action_mode)
            scores = network.scores(
                graph, self._normalisation, population, recipe.width, recipe.rounds
            )
            action = best_action(recipe.action_mode, graph, scores)
            observation, rewards, *_ = episodes.step(action, paused=~running)
            costs -= rewards * running
            steps += running
        if not (self._normalisation.features.are_absolute or episodes.ended.all()):
            costs += self._cost_to_come(observation)
        return costs.reshape(-1, 2), steps.reshape(-1, 2).sum(axis=1)

    def _cost_to_come(self, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        """Guess it for episodes that were cut short, or starving their long jobs would be free."""
        graph = self._normalisation.features.graph(observation, weight_unit=self._weight)
        rounds = np.bincount(graph.env, np.exp(graph.base, dtype=np.float64), graph.envs)
        return rounds * self._weight / float(self._scenario.conditions.speed)

    def _ascend(self, gradient: np.ndarray) -> None:
        """One step of Adam, at a rate that falls to zero over the run."""
        decays = np.array(_ADAM_DECAYS)[:, None]
        self._moments += (1 - decays) * ([gradient, gradient**2] - self._moments)
        mean, square = self._moments / (1 - decays**self._generation)
        rate = self._recipe.learning_rate * max(0.0, 1 - self.steps / self._recipe.steps)
        self._flat += self._in_weights((rate * mean / (np.sqrt(square) + 1e-8)).astype(np.float32))
