"""The network's input, for a batch of observations without its padding."""

from typing import NamedTuple

import numpy as np

VALUE_MODES = ("priority", "matching")


class Graph(NamedTuple):
    """What the network reads. An edge is an entry of the action that can get a link, or if
    `by_link` some of that entry's links."""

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
    by_link: bool = False

    @property
    def envs(self) -> int:
        return len(self.starts) - 1

    @property
    def env(self) -> np.ndarray:
        """Each edge's env."""
        return self.entry // self.entries

    @property
    def own_ends(self) -> np.ndarray:
        """The ends, as indices into each env's own nodes."""
        if self.envs == 1:
            return self.ends
        first = self.node_starts[:-1].repeat(np.diff(self.starts))
        return self.ends - first.astype(np.uint32)[:, None]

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
            self.by_link,
        )
