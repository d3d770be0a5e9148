"""The network that scores jobs: its weights' layout, and a compiled forward pass.

    n = relu(nodes @ node_in)
    e = relu(edges @ job_in + ends(n @ to_job))       ends: the sum over an edge's two nodes
    for each round:
        n = n + relu(mean of e at the node @ gather + n @ node_mix)
        e = e + relu(e @ job_mix + ends(n @ scatter))
    trust = 1 + tanh(context @ gate)                  1 if there is no gate
    score = base + trust * (e @ out + edges @ skip)

An env's context is the mean of its edges' features and of its nodes'. `GraphPolicy` computes the
same in torch, for gradients, but has no gate. This one needs no torch, and can give each env
weights of its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reconf_agents.features import ABSOLUTE, Features
from reconf_agents.features.graph import Graph
from reconf_gym.errors import whole_number
from reconf_gym.jit.compiling import fast_math_helper, fast_math_kernel
from reconf_gym.toolkit import limits

_MOST_WIDTH, _MOST_ROUNDS = 1024, 16
_NO_VARIATION = 1e-3
_RARE = 1e-4  # the share of a sample that may lie beyond each bound
_WIDEST = 10  # the bound on a feature that was never sampled
ROUND_LAYERS = ("gather", "node_mix", "job_mix", "scatter")
GATE = "gate"

VALUE_MODES = ("priority", "matching")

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
    parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes.values()])[:-1])
    return {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)}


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
        cls, features: Features, edges: np.ndarray, nodes: np.ndarray, horizon: int, neighbours: int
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
            two_values=action_mode in VALUE_MODES,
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


def scores(
    graph: Graph, normalisation: Normalisation, flat: np.ndarray, width: int, rounds: int
) -> np.ndarray:
    """Score each edge. `flat` holds flattened weights: one row, or one for each env."""
    features = graph.edges, graph.nodes, normalisation.jobs, normalisation.nodes
    layout = graph.ends, graph.starts, graph.node_starts
    added = _scores(*features, *layout, flat, width, rounds)
    return graph.base + (added if graph.corrected is None else added * graph.corrected)


def contexts(graph: Graph, normalisation: Normalisation) -> np.ndarray:
    """Return what a gate reads in each env that has an edge."""
    features = graph.edges, graph.nodes, normalisation.jobs, normalisation.nodes
    return _contexts(*features, graph.starts, graph.node_starts)[np.diff(graph.starts) > 0]


@fast_math_kernel
def _contexts(
    job_x: np.ndarray,
    node_x: np.ndarray,
    job_norm: np.ndarray,
    node_norm: np.ndarray,
    starts: np.ndarray,
    node_starts: np.ndarray,
) -> np.ndarray:
    result = np.empty((len(starts) - 1, job_x.shape[1] + node_x.shape[1]), np.float32)
    for env in range(len(result)):
        jobs = _normalised(job_x[starts[env] : starts[env + 1]], job_norm)
        nodes = _normalised(node_x[node_starts[env] : node_starts[env + 1]], node_norm)
        for column, mean in enumerate(_context(jobs, nodes)):
            result[env, column] = mean
    return result


@fast_math_kernel
def _scores(
    job_x: np.ndarray,
    node_x: np.ndarray,
    job_norm: np.ndarray,
    node_norm: np.ndarray,
    ends: np.ndarray,
    starts: np.ndarray,
    node_starts: np.ndarray,
    flat: np.ndarray,
    width: int,
    rounds: int,
) -> np.ndarray:
    result = np.empty(len(job_x), np.float32)
    for env in range(len(starts) - 1):
        first, stop = starts[env], starts[env + 1]
        if first == stop:
            continue
        left = flat[env % len(flat)]
        jobs = _normalised(job_x[first:stop], job_norm)
        joined = ends[first:stop] - np.uint32(node_starts[env])
        nodes = _normalised(node_x[node_starts[env] : node_starts[env + 1]], node_norm)
        n, left = _layer(nodes, left, width)
        _relu(n)
        e, left = _layer(jobs, left, width)
        message, left = _layer(n, left, width)
        _add_ends(e, message, joined)
        _relu(e)
        for _ in range(rounds):
            gathered, left = _layer(_mean_at_nodes(e, joined, len(n)), left, width)
            mixed, left = _layer(n, left, width)
            _add(mixed, gathered)
            _add(n, _relu(mixed))
            update, left = _layer(e, left, width)
            message, left = _layer(n, left, width)
            _add_ends(update, message, joined)
            _add(e, _relu(update))
        skip, gate = left[width : width + jobs.shape[1]], left[width + jobs.shape[1] :]
        deep, direct = np.dot(e, left[:width]), np.dot(jobs, skip)
        trust = np.float32(1 + np.tanh(np.dot(_context(jobs, nodes), gate)) if len(gate) else 1)
        for row in range(stop - first):
            result[first + row] = trust * (deep[row] + direct[row])
    return result


@fast_math_helper
def _layer(x: np.ndarray, left: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Multiply by the next matrix of the flattened weights; also return those that are left."""
    size = x.shape[1] * width
    return np.dot(x, left[:size].reshape(x.shape[1], width)), left[size:]


@fast_math_helper
def _context(jobs: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    means = np.zeros(jobs.shape[1] + nodes.shape[1], np.float32)
    for x, first in (jobs, 0), (nodes, jobs.shape[1]):
        share, part = np.float32(1 / max(len(x), 1)), means[first:]
        for row in range(len(x)):
            for column in range(x.shape[1]):
                part[column] += x[row, column] * share
    return means


@fast_math_helper
def _normalised(x: np.ndarray, table: np.ndarray) -> np.ndarray:
    out = np.empty(x.shape, np.float32)
    if len(table) > 2:
        for row in range(len(x)):
            for column in range(x.shape[1]):
                out[row, column] = min(max(x[row, column], table[2, column]), table[3, column])
        x = out
    for row in range(len(x)):
        for column in range(x.shape[1]):
            out[row, column] = (x[row, column] - table[0, column]) * table[1, column]
    return out


@fast_math_helper
def _relu(x: np.ndarray) -> np.ndarray:
    values = x.reshape(x.size)
    for index in range(len(values)):
        values[index] = max(values[index], np.float32(0))
    return x


@fast_math_helper
def _add(x: np.ndarray, other: np.ndarray) -> None:
    values, added = x.reshape(x.size), other.reshape(x.size)
    for index in range(len(values)):
        values[index] += added[index]


@fast_math_helper
def _add_ends(e: np.ndarray, message: np.ndarray, ends: np.ndarray) -> None:
    for row in range(len(e)):
        u, v = ends[row, 0], ends[row, 1]
        for column in range(e.shape[1]):
            e[row, column] += message[u, column] + message[v, column]


@fast_math_helper
def _mean_at_nodes(e: np.ndarray, ends: np.ndarray, nodes: int) -> np.ndarray:
    mean, count = np.zeros((nodes, e.shape[1]), np.float32), np.zeros(nodes, np.float32)
    for row in range(len(e)):
        for x in (ends[row, 0], ends[row, 1]):
            count[x] += 1
            for column in range(e.shape[1]):
                mean[x, column] += e[row, column]
    for x in range(nodes):
        share = np.float32(1) / max(count[x], np.float32(1))
        for column in range(e.shape[1]):
            mean[x, column] *= share
    return mean
