"""Evolution strategies on a gate alone: how the network's last layer should vary with the traffic.

`td` trusts its critic, whose errors make the correction too strong where the rule is already good.
Whole episodes show that, but they are too noisy to move thousands of weights. So the network stays
as it is, and only the hundred or so directions that change its scores most are tried.
"""

import math

import numpy as np

from reconf_agents import network
from reconf_agents.actions import best_action
from reconf_agents.features.graph import Graph
from reconf_agents.training.evolution import EvolutionLearner
from reconf_agents.training.recipe import scenario_episodes
from reconf_agents.training.sampling import FeatureSample
from reconf_agents.training.seeds import training_seed

_WATCHED_ROUNDS, _ROUNDS_APART = 200, 16
_LEAST_SPREAD = 0.15  # a direction that varies less here could vary far more on other traffic
_MOST_RANK = 40  # of a context's rank times a last layer's, each counted from 1


class GateLearner(EvolutionLearner):
    def _search_space(self, sample: FeatureSample) -> tuple[network.Shapes, np.ndarray, np.ndarray]:
        """Each direction is a context times a last layer. Together they change a score by about as
        much as the step along each."""
        recipe, start = self._recipe, sample.start
        assert start
        shapes = network.weight_shapes(sample.features, recipe.width, recipe.rounds, gated=True)
        weights = {network.GATE: np.zeros(shapes[network.GATE], np.float32)} | start.weights
        own = np.concatenate([weights["out"], weights["skip"]])
        flat = network.flatten(weights, shapes)
        contexts, covariance = self._watch(flat[: -len(own) - weights[network.GATE].size], len(own))
        gates = [
            np.outer(context, layer).ravel()
            for i, context in enumerate(_main_contexts(contexts), 1)
            for j, layer in enumerate(_main_layers(covariance, own), 1)
            if i * j <= _MOST_RANK
        ]
        self._gates = np.array(gates, np.float32) / math.sqrt(len(gates))
        return shapes, flat, np.ones(len(gates), np.float32)

    def _in_weights(self, steps: np.ndarray) -> np.ndarray:
        changes = np.zeros((*steps.shape[:-1], len(self._flat)), np.float32)
        # Not `@`, whose rounding depends on how many pairs a thread has.
        changes[..., -self._gates.shape[1] :] = np.einsum("...i,ij->...j", steps, self._gates)
        return changes

    def _watch(self, body: np.ndarray, inputs: int) -> tuple[np.ndarray, np.ndarray]:
        """Play the rule. Return some contexts, and how the last layer's inputs vary in a round.
        `body` is the weights before that layer."""
        recipe = self._recipe
        rng = np.random.default_rng(training_seed(recipe.seed, 0))
        episodes = scenario_episodes(self._scenario, recipe.envs)
        for env in range(recipe.envs):
            episodes.start(env, self._scenario.draw(rng))
        observation, contexts, total = episodes.observation(), [], np.zeros((inputs, inputs))
        probes = [np.append(body, unit)[None] for unit in np.eye(inputs, dtype=np.float32)]
        size = recipe.width, recipe.rounds
        for played in range(_WATCHED_ROUNDS):
            graph = self._normalisation.graph(observation, recipe.action_mode)
            if played % _ROUNDS_APART == _ROUNDS_APART // 2 or not played:
                contexts.append(network.contexts(graph, self._normalisation))
                columns = [network.scores(graph, self._normalisation, x, *size) for x in probes]
                total += _sum_of_covariances(np.transpose(columns) - graph.base[:, None], graph)
            observation, *_ = episodes.step(best_action(recipe.action_mode, graph, graph.base))
        seen = np.concatenate(contexts, dtype=np.float64)
        return seen, total / len(seen)


def _sum_of_covariances(values: np.ndarray, graph: Graph) -> np.ndarray:
    """Only differences between one env's scores matter."""
    counts, means = np.diff(graph.starts)[graph.env, None], np.zeros((graph.envs, values.shape[1]))
    np.add.at(means, graph.env, values / counts)
    centred = values - means[graph.env]
    return centred.T @ (centred / counts)


def _main_contexts(contexts: np.ndarray) -> np.ndarray:
    """Return rows that turn a context into 1, and into its principal components."""
    one = np.eye(contexts.shape[1])[0] / contexts[0, 0]  # the first feature is constant
    components = _whitening(np.cov(contexts.T, bias=True))
    return np.vstack([one, components - np.outer(components @ contexts.mean(axis=0), one)])


def _main_layers(covariance: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Return the network's own last layer, and then the principal components of all it leaves."""
    own = own / max(math.sqrt(max(own @ covariance @ own, 0)), _LEAST_SPREAD)
    shared = covariance @ own
    components = _whitening(covariance - np.outer(shared, shared))
    return np.vstack([own, components - np.outer(components @ shared, own)])


def _whitening(covariance: np.ndarray) -> np.ndarray:
    """Return the principal axes, widest first, each scaled to give a variance of 1."""
    variances, axes = np.linalg.eigh(covariance)
    wide = variances > _LEAST_SPREAD**2
    return (axes[:, wide] / np.sqrt(variances[wide])).T[::-1]
