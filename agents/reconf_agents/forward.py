"""The network's compiled forward pass. `network` describes it.

It reads one float32 array: the width, the rounds and whether there is a gate; the normalisation's
two tables; and the weights, with the width filled up to whole lanes by zeros.
"""

import numpy as np

from reconf_agents import network
from reconf_agents.features.graph import Graph
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.lanes import LANES, add_product

_HEADER, _TABLE_ROWS = 3, 4


class Packing:
    """Puts flattened weights of these shapes into the array that `corrections` reads."""

    def __init__(self, shapes: network.Shapes, normalisation: network.Normalisation) -> None:
        used = {name: np.ones(shape, bool) for name, shape in shapes.items()}
        width, rounds = network.size_of(used)
        wide = -(-width // LANES) * LANES
        for name, shape in network.weight_shapes(normalisation.features, wide, rounds).items():
            missing = np.subtract(shape, shapes[name])
            used[name] = np.pad(used[name], [(0, count) for count in missing])
        tables = (_bounded(each).ravel() for each in (normalisation.jobs, normalisation.nodes))
        front = np.concatenate([[wide, rounds, network.GATE in shapes], *tables])
        filled = network.flatten(used, shapes)
        self._blank = np.concatenate([front, np.zeros(len(filled))], dtype=np.float32)
        self._places = len(front) + np.flatnonzero(filled)

    def __call__(self, flat: np.ndarray) -> np.ndarray:
        packed = self._blank.copy()
        packed[self._places] = flat
        return packed


def _bounded(table: np.ndarray) -> np.ndarray:
    unbounded = np.tile([[-np.inf], [np.inf]], table.shape[1])
    return table if len(table) == _TABLE_ROWS else np.vstack([table, unbounded])


def scores(graph: Graph, packed: np.ndarray) -> np.ndarray:
    """Score each edge of a batch."""
    layout = graph.own_ends, graph.starts, graph.node_starts
    added = _batch(graph.edges, graph.nodes, *layout, packed)
    return graph.base + (added if graph.corrected is None else added * graph.corrected)


@kernel
def _batch(
    by_edge: np.ndarray,
    by_node: np.ndarray,
    ends: np.ndarray,
    starts: np.ndarray,
    node_starts: np.ndarray,
    packed: np.ndarray,
) -> np.ndarray:
    result = empty(len(ends), np.float32)
    for env in range(len(starts) - 1):
        edges, first = slice(starts[env], starts[env + 1]), node_starts[env]
        nodes = by_node[first : node_starts[env + 1]]
        for index, added in enumerate(corrections(by_edge[edges], nodes, ends[edges], packed)):
            result[starts[env] + index] = added
    return result


@kernel
def corrections(
    by_edge: np.ndarray, by_node: np.ndarray, ends: np.ndarray, packed: np.ndarray
) -> np.ndarray:
    """Return what the network adds to each base score of one env."""
    width, rounds, is_gated = as_int64(packed[0]), as_int64(packed[1]), packed[2] > 0
    edges, at = _normalised(by_edge, packed, as_int64(_HEADER))
    nodes, at = _normalised(by_node, packed, at)
    units = zeros((2, len(nodes), width), np.float32)
    n, message, e = units[0], units[1], zeros((len(edges), width), np.float32)
    at = add_product(n, nodes, packed, at)
    _relu(n)
    at = add_product(message, n, packed, add_product(e, edges, packed, at))
    _add_ends(e, message, ends)
    _relu(e)
    for _ in range(rounds):
        units, update = zeros(units.shape, np.float32), zeros(e.shape, np.float32)
        mixed, message = units[0], units[1]
        at = add_product(mixed, _mean_at_nodes(e, ends, len(n)), packed, at)
        at = add_product(mixed, n, packed, at)
        _add_relu(n, mixed)
        at = add_product(message, n, packed, add_product(update, e, packed, at))
        _add_ends(update, message, ends)
        _add_relu(e, update)
    result = zeros(len(edges), np.float32)
    at = _add_dot(result, edges, packed, _add_dot(result, e, packed, at))
    if is_gated:
        context = _mean_dot(edges, packed, at) + _mean_dot(nodes, packed, at + edges.shape[1])
        trust = np.float32(1 + np.tanh(context))
        for row in range(len(result)):
            result[row] *= trust
    return result


@helper
def _normalised(x: np.ndarray, packed: np.ndarray, first: int) -> tuple[np.ndarray, int]:
    """Use the table that begins at `first`; also return where it ends."""
    out, width = empty(x.shape, np.float32), x.shape[1]
    mean, scale = packed[first:], packed[first + width :]
    low, high = packed[first + 2 * width :], packed[first + 3 * width :]
    for row in range(len(x)):
        for column in range(width):
            held = x[row, column] if x[row, column] > low[column] else low[column]
            held = held if held < high[column] else high[column]
            out[row, column] = (held - mean[column]) * scale[column]
    return out, first + _TABLE_ROWS * width


@in_place_helper
def _relu(x: np.ndarray) -> None:
    values = x.reshape(x.size)
    for index in range(len(values)):
        values[index] = values[index] if values[index] > 0 else np.float32(0)


@in_place_helper
def _add_relu(x: np.ndarray, other: np.ndarray) -> None:
    values, added = x.reshape(x.size), other.reshape(x.size)
    for index in range(len(values)):
        values[index] += added[index] if added[index] > 0 else np.float32(0)


@in_place_helper
def _add_ends(e: np.ndarray, message: np.ndarray, ends: np.ndarray) -> None:
    for row in range(len(e)):
        u, v = ends[row, 0], ends[row, 1]
        for column in range(e.shape[1]):
            e[row, column] += message[u, column] + message[v, column]


@in_place_helper
def _add_dot(out: np.ndarray, x: np.ndarray, packed: np.ndarray, first: int) -> int:
    vector = packed[first:]
    for row in range(len(x)):
        total = out[row]
        for column in range(x.shape[1]):
            total += x[row, column] * vector[column]
        out[row] = total
    return first + x.shape[1]


@helper
def _mean_dot(x: np.ndarray, packed: np.ndarray, first: int) -> float:
    dots, total = zeros(len(x), np.float32), 0.0
    _add_dot(dots, x, packed, first)
    for dot in dots:
        total += dot
    return total / len(x)


@helper
def _mean_at_nodes(e: np.ndarray, ends: np.ndarray, nodes: int) -> np.ndarray:
    mean, count = zeros((nodes, e.shape[1]), np.float32), zeros(nodes, np.float32)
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
