"""Samples the features that an env gives, to normalise them and to set first weights."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from reconf_agents import network
from reconf_agents.actions import best_action
from reconf_agents.agent import load_policy
from reconf_agents.features import ABSOLUTE, Features
from reconf_agents.features.graph import WEIGHT, Graph
from reconf_agents.features.relative import ABRUPT
from reconf_agents.training.recipe import Recipe, scenario_episodes
from reconf_agents.training.seeds import training_seed
from reconf_baselines import Pressure
from reconf_gym import InputError, Policy
from reconf_gym.toolkit import Scenario, play

_EPISODES_ONE_BY_ONE, _EPISODES_TOGETHER = 16, 128
_MOST_ROUNDS = 1000
_EDGES_KEPT = 16  # of each observation, so that a long backlog cannot fill the memory
_ROUNDS_APART = 8

# Absolute features have no base score, so their weights start at a product of powers.
_PRESSURE = {"weight": 0.5, "remaining": -0.5, "work per link at both ends": 0.5}
_COST_TO_COME = {"weight": 0.5, "remaining": 0.5, "work per link at both ends": 0.5}


class Inputs(NamedTuple):
    """What one network reads, and which rows of its input matrices are worth training."""

    normalisation: network.Normalisation
    useful: dict[str, np.ndarray]
    exponents: Mapping[str, float]

    def first_weights(self, width: int, rounds: int, rng: np.random.Generator) -> network.Weights:
        """Return weights that add little but the logarithm of the product of `exponents`."""
        features = self.normalisation.features
        weights = network.initial_weights(features, width, rounds, rng)
        for name, useful in self.useful.items():
            weights[name][~useful] = 0
        for feature, exponent in self.exponents.items():
            column = features.of_edges.index(feature)
            weights["skip"][column] = exponent / self.normalisation.jobs[1, column]
        return weights


class FeatureSample:
    """The inputs of an actor, which scores links, and of a critic, which judges states.

    `rounds` is about how long an episode lasts, and `weight` is a typical job's.
    """

    def __init__(self, recipe: Recipe, scenario: Scenario) -> None:
        self._recipe, self.start = recipe, load_policy(recipe.start) if recipe.start else None
        self.features = recipe.features_for(scenario)
        rng = np.random.default_rng(training_seed(recipe.seed, 0))
        sample = self._sample_absolute if self.features.are_absolute else self._sample_relative
        self.actor, self.critic, self.rounds, self.weight = sample(scenario, rng)
        if self.start:
            self.actor = self.actor._replace(normalisation=self.start.normalisation)

    def first_weights(self, rng: np.random.Generator) -> network.Weights:
        """Return the actor's."""
        size = self._recipe.width, self._recipe.rounds
        return self.start_weights() or self.actor.first_weights(*size, rng)

    def start_weights(self) -> network.Weights:
        """Return the start's, if any, without its gate, which would not fit a changing network."""
        weights = self.start.weights if self.start else {}
        return {name: weights[name].copy() for name in weights if name != network.GATE}

    def judged(self, observation: Mapping[str, np.ndarray]) -> Graph:
        """Return the graph that the critic reads."""
        horizon = self.critic.normalisation.horizon[0]
        return self.features.graph(observation, weight_unit=self.weight, horizon=horizon)

    def _sample_absolute(
        self, scenario: Scenario, rng: np.random.Generator
    ) -> tuple[Inputs, Inputs, float, float]:
        """Watch `Pressure`. A resumed run samples again, so these draws must stay as they are."""
        count = 1 if scenario.workload.always_the_same else _EPISODES_ONE_BY_ONE
        scripts = [scenario.draw(rng) for _ in range(count)]
        scripts = [each.until(_MOST_ROUNDS) if each.endless else each for each in scripts]
        slots = 1 + max(int(each.instance.release.max(initial=0)) for each in scripts)
        horizon = 0 if scenario.workload.endless else slots
        kept, rule = _Kept(rng), Pressure()

        def watch(observation: Any) -> np.ndarray:
            kept.add(ABSOLUTE.graph(observation, horizon=horizon), _EDGES_KEPT)
            return rule.predict(observation)[0]

        list(play(Policy(watch), scripts, scenario.conditions))
        inputs = kept.inputs(ABSOLUTE, horizon, scenario.workload.nodes - 1)
        weight = np.exp(float(inputs.normalisation.jobs[0, ABSOLUTE.of_edges.index("weight")]))
        actor, critic = (inputs._replace(exponents=each) for each in (_PRESSURE, _COST_TO_COME))
        return actor, critic, slots * float(scenario.conditions.speed), weight

    def _sample_relative(
        self, scenario: Scenario, rng: np.random.Generator
    ) -> tuple[Inputs, Inputs, float, float]:
        """Watch the rule that gives the base scores."""
        count = min(_EPISODES_TOGETHER, self._recipe.envs)
        episodes, mode = scenario_episodes(scenario, count), self._recipe.action_mode
        for env in range(count):
            episodes.start(env, scenario.draw(rng))
        blank, observation = network.Normalisation.identity(self.features), episodes.observation()
        weights = observation["jobs"][..., WEIGHT][observation["alive"] > 0]
        weight = float(np.exp(np.log(weights).mean())) if len(weights) else 1.0
        acting, judging, steps = _Kept(rng), _Kept(rng), 0
        for played in range(_MOST_ROUNDS):
            if episodes.ended.all():
                break
            steps += int(np.count_nonzero(~episodes.ended))
            graph = blank.graph(observation, mode)
            if played < _ROUNDS_APART or rng.random() < 1 / _ROUNDS_APART:
                most = _EDGES_KEPT * count
                acting.add(graph, most)
                judging.add(self.features.graph(observation, weight_unit=weight), most)
            observation, *_ = episodes.step(best_action(mode, graph, graph.base))
        critic = judging.inputs(self.features, unused=ABRUPT)
        return acting.inputs(self.features), critic, steps / count, weight


class _Kept:
    """Random edges of some graphs, and one end of each."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._edges: list[np.ndarray] = []
        self._nodes: list[np.ndarray] = []

    def add(self, graph: Graph, most: int) -> None:
        if count := len(graph.edges):
            edges = self._rng.integers(count, size=min(most, count))
            self._edges.append(graph.edges[edges])
            self._nodes.append(graph.nodes[graph.ends[edges, edges % 2]])

    def inputs(
        self,
        features: Features,
        horizon: int = 0,
        neighbours: int = 0,
        unused: Collection[str] = (),
    ) -> Inputs:
        if not self._edges:
            raise InputError("this env's episodes have no jobs to train on")
        edges, nodes = np.concatenate(self._edges), np.concatenate(self._nodes)
        normalisation = network.Normalisation.measured(features, edges, nodes, horizon, neighbours)
        useful = network.useful_inputs(edges, nodes)
        return Inputs(normalisation, without(useful, features, unused.__contains__), {})


def without(
    useful: dict[str, np.ndarray], features: Features, is_unused: Callable[[str], bool]
) -> dict[str, np.ndarray]:
    """Take the features so named out of each input matrix's useful rows."""
    names = {"job_in": features.of_edges, "node_in": features.of_nodes, "skip": features.of_edges}
    return {
        key: rows & [not is_unused(name) for name in names[key]] for key, rows in useful.items()
    }
