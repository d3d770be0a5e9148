"""The network's compiled forward pass. `network` describes it.

It reads one float32 array: the width, the rounds and whether there is a gate; the normalisation's
two tables, each row repeated `LANES` times; and the weights, with the width filled up to whole
lanes by zeros. The last layer's vectors are filled up likewise, as matrices of one column.
"""

import numpy as np

from reconf_agents import network
from reconf_agents.features.graph import Graph
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.lanes import LANES, add_product, add_rows_and_rectify

_HEADER, _TABLE_ROWS = 3, 4
_BLOCK = 64  # edges that are scored at a time, to stay in the cache, if none depends on another


class Packing:
    """Puts flattened weights of these shapes into the array that `corrections` reads."""

    def __init__(self, shapes: network.Shapes, normalisation: network.Normalisation) -> None:
        used = {name: np.ones(shape, bool) for name, shape in shapes.items()}
        width, rounds = network.size_of(used)
        wide = -(-width // LANES) * LANES
        for name, shape in network.weight_shapes(normalisation.features, wide, rounds).items():
            missing = np.subtract(shape, shapes[name])
            used[name] = np.pad(used[name], [(0, count) for count in missing])
        for name in "out", "skip":
            used[name] = np.pad(used[name][:, None], [(0, 0), (0, LANES - 1)])
        tables = (
            np.tile(_bounded(x), LANES).ravel() for x in (normalisation.jobs, normalisation.nodes)
        )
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
    node_table = _HEADER + _TABLE_ROWS * LANES * by_edge.shape[1]
    nodes, at = _normalised(by_node, packed, node_table)
    units = zeros((3, len(nodes), width), np.float32)
    n, message, result = units[0], units[1], empty(len(by_edge), np.float32)
    job_in = add_product(units[2], nodes, packed, at)
    _add_relu(n, units[2])
    after = add_product(message, n, packed, job_in + by_edge.shape[1] * width)
    block = max(len(by_edge), 1) if rounds or is_gated else _BLOCK
    for first in range(0, len(by_edge), block):
        edges, _ = _normalised(by_edge[first : first + block], packed, as_int64(_HEADER))
        e, own, at = zeros((len(edges), width), np.float32), ends[first:], after
        add_product(e, edges, packed, job_in)
        add_rows_and_rectify(e, message, own)
        for _ in range(rounds):
            units, update = zeros(units.shape, np.float32), zeros(e.shape, np.float32)
            mixed, message = units[0], units[1]
            at = add_product(mixed, _mean_at_nodes(e, own, len(n)), packed, at)
            at = add_product(mixed, n, packed, at)
            _add_relu(n, mixed)
            at = add_product(message, n, packed, add_product(update, e, packed, at))
            add_rows_and_rectify(update, message, own)
            _add_relu(e, update)
        last, trust = zeros((len(edges), LANES), np.float32), np.float32(1)
        at = add_product(last, edges, packed, add_product(last, e, packed, at))
        if is_gated:
            context = _mean_dot(edges, packed, at) + _mean_dot(nodes, packed, at + edges.shape[1])
            trust = np.float32(1 + np.tanh(context))
        for row in range(len(edges)):
            result[first + row] = last[row, 0] * trust
    return result


@helper
def _normalised(x: np.ndarray, packed: np.ndarray, first: int) -> tuple[np.ndarray, int]:
    """Use the table that begins at `first`; also return where it ends."""
    out, width = empty(x.shape, np.float32), x.shape[1] * LANES
    mean, scale = packed[first:], packed[first + width :]
    low, high = packed[first + 2 * width :], packed[first + 3 * width :]
    given, written = x.reshape(x.size), out.reshape(x.size)
    for start in range(0, x.size, width):
        some, own = given[start : start + width], written[start:]
        for index in range(len(some)):
            held = some[index] if some[index] > low[index] else low[index]
            held = held if held < high[index] else high[index]
            own[index] = (held - mean[index]) * scale[index]
    return out, first + _TABLE_ROWS * width


@in_place_helper
def _add_relu(x: np.ndarray, other: np.ndarray) -> None:
    values, added = x.reshape(x.size), other.reshape(x.size)
    for index in range(len(values)):
        values[index] += added[index] if added[index] > 0 else np.float32(0)


@in_place_helper
def _mean_dot(x: np.ndarray, packed: np.ndarray, first: int) -> float:
    total = 0.0
    for row in range(len(x)):
        for column in range(x.shape[1]):
            total += x[row, column] * packed[first + column]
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
