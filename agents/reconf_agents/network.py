"""The network that scores jobs: its weights' layout, and how it reads its features.

    n = relu(nodes @ node_in)
    e = relu(edges @ job_in + ends(n @ to_job))       ends: the sum over an edge's two nodes
    for each round:
        n = n + relu(mean of e at the node @ gather + n @ node_mix)
        e = e + relu(e @ job_mix + ends(n @ scatter))
    trust = 1 + tanh(context @ gate)                  1 if there is no gate
    score = base + trust * (e @ out + edges @ skip)

An env's context is the mean of its edges' features and of its nodes'. Only stored agents have a
gate. `forward` is the compiled pass, and `tensors` computes all but the gate in torch.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reconf_agents.features import ABSOLUTE, Features
from reconf_agents.features.graph import Graph
from reconf_gym.errors import whole_number
from reconf_gym.toolkit import limits

_MOST_WIDTH, _MOST_ROUNDS = 1024, 16
_NO_VARIATION = 1e-3
_RARE = 1e-4  # the share of a sample that may lie beyond each bound
_WIDEST = 10  # the bound on a feature that was never sampled
ROUND_LAYERS = ("gather", "node_mix", "job_mix", "scatter")
GATE = "gate"

Weights = dict[str, np.ndarray]
Shapes = dict[str, tuple[int, ...]]


def weight_shapes(features: Features, width: int, rounds: int, gated: bool = False) -> Shapes:
    """Return each matrix's shape, in the order that `flatten` packs them."""
    width = whole_number("width", width, 1, _MOST_WIDTH)
    rounds = whole_number("rounds", rounds, 0, _MOST_ROUNDS)
    of_edges, of_nodes = len(features.of_edges), len(features.of_nodes)
    return {
        "node_in": (of_nodes, width),
        "job_in": (of_edges, width),
        "to_job": (width, width),
        **{f"{name}_{index}": (width, width) for index in range(rounds) for name in ROUND_LAYERS},
        "out": (width,),
        "skip": (of_edges,),
        **({GATE: (of_edges + of_nodes,)} if gated else {}),
    }


def size_of(weights: Weights) -> tuple[int, int]:
    """Return the width, and the rounds of message passing."""
    return len(weights["out"]), sum(name.startswith("gather") for name in weights)


def initial_weights(
    features: Features, width: int, rounds: int, rng: np.random.Generator
) -> Weights:
    """Return random weights whose scores are all close to zero."""
    gains = {"out": 0.01, "skip": 0.01, "node_in": 1.0, "job_in": 1.0}
    return {
        name: (rng.standard_normal(shape) * gains.get(name, 0.5) / np.sqrt(shape[0])).astype("f4")
        for name, shape in weight_shapes(features, width, rounds).items()
    }


def flatten(weights: Mapping[str, np.ndarray], shapes: Shapes) -> np.ndarray:
    return np.concatenate([weights[name].ravel() for name in shapes])


def unflatten(flat: np.ndarray, shapes: Shapes) -> Weights:
    weights = {}
    for name, shape in shapes.items():
        size = math.prod(shape)
        weights[name], flat = flat[:size].reshape(shape), flat[size:]
    return weights


@dataclass(frozen=True)
class Normalisation:
    """How an agent reads its features.

    Row 0 of each table is subtracted from them, and they are then multiplied by row 1. Relative
    features are first held between rows 2 and 3, the range that training saw. That bounds what the
    network adds to the base score, however strange the traffic.
    """

    jobs: np.ndarray
    nodes: np.ndarray
    horizon: np.ndarray  # (1,), for `absolute_graph`, as is the next
    neighbours: np.ndarray
    features: Features = ABSOLUTE

    @classmethod
    def identity(cls, features: Features) -> "Normalisation":
        rows = np.array([[0], [1], [-_WIDEST], [_WIDEST]], np.float32)
        rows = rows[:2] if features.are_absolute else rows
        jobs, nodes = (rows.repeat(len(each), 1) for each in (features.of_edges, features.of_nodes))
        horizon, neighbours = np.array([[0], [limits.MAX_NODES]], np.float32)
        return cls(jobs, nodes, horizon, neighbours, features)

    @classmethod
    def measured(
        cls,
        features: Features,
        edges: np.ndarray,
        nodes: np.ndarray,
        horizon: int = 0,
        neighbours: int = 0,
    ) -> "Normalisation":
        """Standardise sampled features, but leave the constant one at 1: it is the bias."""
        tables = []
        for sample in (edges.astype(np.float64), nodes.astype(np.float64)):
            mean, deviation = sample.mean(axis=0), sample.std(axis=0)
            mean[0] = 0
            rows = [mean, 1 / np.where(_varies(sample), deviation, 1)]
            if not features.are_absolute:
                rows += [*np.quantile(sample, [_RARE, 1 - _RARE], axis=0)]
            tables.append(np.array(rows, np.float32))
        if not features.are_absolute:
            return replace(cls.identity(features), jobs=tables[0], nodes=tables[1])
        return cls(tables[0], tables[1], *np.array([[horizon], [neighbours]], np.float32))

    @property
    def tables(self) -> dict[str, np.ndarray]:
        """The arrays that these features use, by name."""
        names = ("jobs", "nodes", "horizon", "neighbours")
        return {
            name: getattr(self, name) for name in names[: 4 if self.features.are_absolute else 2]
        }

    def graph(self, observation: Mapping[str, np.ndarray], action_mode: str) -> Graph:
        """Return the graph from which to choose an action in that mode."""
        return self.features.graph(
            observation,
            action_mode=action_mode,
            horizon=self.horizon[0],
            neighbours=self.neighbours[0],
        )


def useful_inputs(jobs: np.ndarray, nodes: np.ndarray) -> dict[str, np.ndarray]:
    """Return, for each matrix that reads features, which of its rows are worth training.

    Weights on a feature that never varies in the sample would only drift, and then act elsewhere.
    """
    samples = {"job_in": jobs, "node_in": nodes, "skip": jobs}
    return {name: np.append(True, _varies(sample)[1:]) for name, sample in samples.items()}


def _varies(sample: np.ndarray) -> np.ndarray:
    return sample.std(axis=0, dtype=np.float64) > _NO_VARIATION
