"""A batch of observations without its padding: as plain jobs, and as the network's input."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.jit.sorting import descending

# The columns of the observation's `jobs` and `nodes`.
REMAINING, SIZE, WEIGHT, AGE = range(4)
NODE_JOBS, NODE_WORK, NODE_WEIGHT = range(3)
_SORTED_BY_INSERTION = 48


class Packed(NamedTuple):
    """The alive jobs and their nodes, env after env. Nodes are numbered across the batch."""

    row: np.ndarray  # (jobs,), an index into the observation's flattened (envs, rows)
    ends: np.ndarray  # (jobs, 2)
    remaining: np.ndarray  # (jobs,)
    weight: np.ndarray  # (jobs,)
    starts: np.ndarray  # (envs + 1,), where each env's jobs begin
    node: np.ndarray  # (nodes,), an index into the observation's flattened (envs, nodes)
    degree: np.ndarray  # (nodes,)
    totals: np.ndarray  # (nodes, 3), as in the observation
    node_starts: np.ndarray  # (envs + 1,)


class Graph(NamedTuple):
    """What the network reads. An edge is an entry of the action that can get a link, or with
    `degree` some of that entry's links."""

    edges: np.ndarray  # (edges, features)
    nodes: np.ndarray  # (nodes, features)
    ends: np.ndarray  # (edges, 2), indices into `nodes`
    base: np.ndarray  # (edges,), the score to which the network adds its own
    entry: np.ndarray  # (edges,), an index into the flattened (envs, entries)
    room: np.ndarray  # (edges,), how many more links the edge could take on its own
    starts: np.ndarray  # (envs + 1,), where each env's edges begin
    node: np.ndarray  # (nodes,), an index into the observation's flattened (envs, nodes)
    node_starts: np.ndarray  # (envs + 1,)
    entries: int  # in one env's action
    corrected: np.ndarray | None = None  # (edges,), False where the base score stands alone
    degree: np.ndarray | None = None  # (nodes,), if the agent itself must match the edges

    @property
    def envs(self) -> int:
        return len(self.starts) - 1

    @property
    def env(self) -> np.ndarray:
        """Each edge's env."""
        return self.entry // self.entries

    def part(self, first: int, stop: int) -> "Graph":
        """Return the graph of envs `first..stop`."""
        starts, node_starts = self.starts[first : stop + 1], self.node_starts[first : stop + 1]
        edges, nodes = slice(starts[0], starts[-1]), slice(node_starts[0], node_starts[-1])
        return Graph(
            self.edges[edges],
            self.nodes[nodes],
            self.ends[edges] - np.uint32(node_starts[0]),
            self.base[edges],
            self.entry[edges] - first * self.entries,
            self.room[edges],
            starts - starts[0],
            self.node[nodes],
            node_starts - node_starts[0],
            self.entries,
            None if self.corrected is None else self.corrected[edges],
            None if self.degree is None else self.degree[nodes],
        )


def pack(seen: Mapping[str, np.ndarray], keep_idle_nodes: bool) -> Packed:
    """Pack a checked batch of observations."""
    by_row = seen["jobs"], seen["endpoints"], seen["alive"]
    count = int(np.count_nonzero(seen["alive"]))
    return Packed(*_pack(*by_row, seen["degrees"], seen["nodes"], count, keep_idle_nodes))


def placed_links(seen: Mapping[str, np.ndarray], jobs: Packed) -> tuple[np.ndarray, np.ndarray]:
    """Return each job's links so far in this round, and each node's degree that is still free."""
    placed, free = seen["placed"].ravel()[jobs.row], seen["free"].ravel()[jobs.node]
    return placed.astype(np.float64), free.astype(np.float64)


@helper
def order_by(key: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the indices that sort each env's part of `key`, lowest first and ties in order."""
    order = empty(len(key), np.uint32)
    for env in range(len(starts) - 1):
        first, stop = starts[env], starts[env + 1]
        if stop - first > _SORTED_BY_INSERTION:
            negated = empty(stop - first, np.float64)
            for place in range(stop - first):
                negated[place] = -key[first + place]
            for place, index in enumerate(descending(negated)):
                order[first + place] = first + index
            continue
        for index in range(first, stop):
            place = index
            while place > first and key[order[place - 1]] > key[index]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = index
    return order


@kernel
def _pack(
    columns: np.ndarray,
    endpoints: np.ndarray,
    alive: np.ndarray,
    degrees: np.ndarray,
    totals: np.ndarray,
    count: int,
    keep_idle_nodes: bool,
) -> tuple[np.ndarray, ...]:
    envs, rows, nodes = len(alive), alive.shape[1], degrees.shape[1]
    flat_row, ends = empty(count, np.int64), empty((count, 2), np.uint32)
    remaining, weight = empty(count, np.float64), empty(count, np.float64)
    most = envs * nodes if keep_idle_nodes else min(envs * nodes, 2 * count)
    flat_node, degree, total = (
        empty(most, np.int64),
        empty(most, np.float64),
        empty((most, 3), np.float64),
    )
    starts, node_starts = zeros(envs + 1, np.int64), zeros(envs + 1, np.int64)
    number = empty(nodes, np.int64)  # one below the env's first is left from an earlier env
    for x in range(nodes):
        number[x] = -1
    job = node = 0
    for env in range(envs):
        first = node
        for x in range(nodes if keep_idle_nodes else 0):
            number[x], flat_node[node] = node, env * nodes + x
            node += 1
        for row in range(rows):
            if not alive[env, row]:
                continue
            for side in range(2):
                x = endpoints[env, row, side]
                if number[x] < first:
                    number[x], flat_node[node] = node, env * nodes + x
                    node += 1
                ends[job, side] = number[x]
            flat_row[job] = env * rows + row
            remaining[job], weight[job] = columns[env, row, REMAINING], columns[env, row, WEIGHT]
            job += 1
        for index in range(first, node):
            x = flat_node[index] - env * nodes
            degree[index] = degrees[env, x]
            for column in range(3):
                total[index, column] = totals[env, x, column]
        starts[env + 1], node_starts[env + 1] = job, node
    kept = flat_node[:node], degree[:node], total[:node]
    return flat_row, ends, remaining, weight, starts, kept[0], kept[1], kept[2], node_starts
