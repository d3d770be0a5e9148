"""Evolution strategies on a gate alone: how far to trust the network's correction, by the state.

`td` follows its critic, whose errors make the correction too strong where the rule is already good.
Whole episodes show that, but they are too noisy to move more than a few numbers. So the network
stays as it is, and the gate moves only along the dozen directions in which states differ most.
"""

import math

import numpy as np

from reconf_agents import network
from reconf_agents.actions import best_action
from reconf_agents.training.evolution import EvolutionLearner
from reconf_agents.training.recipe import scenario_episodes
from reconf_agents.training.sampling import FeatureSample
from reconf_agents.training.seeds import training_seed

_WATCHED_ROUNDS = 200
_LEAST_SPREAD = 0.15  # a direction that varies less here could vary far more on other traffic


class GateLearner(EvolutionLearner):
    def state(self) -> dict[str, np.ndarray]:
        """The directions are kept, since another machine may find them with other signs."""
        return super().state() | {"directions": self._directions}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        super().restore(state)
        self._directions = state["directions"].copy()

    def _search_space(self, sample: FeatureSample) -> tuple[network.Shapes, np.ndarray, np.ndarray]:
        """Steps of one size along all the directions change the trust by about that much."""
        recipe, start = self._recipe, sample.start
        assert start
        shapes = network.weight_shapes(sample.features, recipe.width, recipe.rounds, gated=True)
        weights = {network.GATE: np.zeros(shapes[network.GATE], np.float32)} | start.weights
        directions = _main_directions(self._some_contexts())
        self._directions = np.ascontiguousarray(directions, np.float32) / math.sqrt(len(directions))
        return shapes, network.flatten(weights, shapes), np.ones(len(directions), np.float32)

    def _in_weights(self, steps: np.ndarray) -> np.ndarray:
        changes = np.zeros((*steps.shape[:-1], len(self._flat)), np.float32)
        # The gate comes last. `@` would round by the number of pairs that a thread has.
        moved = (steps[..., None] * self._directions).sum(axis=-2)
        changes[..., -moved.shape[-1] :] = moved
        return changes

    def _some_contexts(self) -> np.ndarray:
        """Watch the rule that gives the base scores."""
        recipe, contexts = self._recipe, []
        rng = np.random.default_rng(training_seed(recipe.seed, 0))
        episodes = scenario_episodes(self._scenario, recipe.envs)
        for env in range(recipe.envs):
            episodes.start(env, self._scenario.draw(rng))
        observation = episodes.observation()
        for _ in range(_WATCHED_ROUNDS):
            graph = self._normalisation.graph(observation, recipe.action_mode)
            contexts.append(network.contexts(graph, self._normalisation))
            observation, *_ = episodes.step(best_action(recipe.action_mode, graph, graph.base))
        return np.concatenate(contexts, dtype=np.float64)


def _main_directions(contexts: np.ndarray) -> np.ndarray:
    """Return rows that turn a context into 1, and into principal components of variance 1."""
    one = np.eye(contexts.shape[1])[0] / contexts[0, 0]  # the first feature is constant
    variances, axes = np.linalg.eigh(np.cov(contexts.T, bias=True))
    wide = variances > _LEAST_SPREAD**2
    components = (axes[:, wide] / np.sqrt(variances[wide])).T
    return np.vstack([one, components - np.outer(components @ contexts.mean(axis=0), one)])
