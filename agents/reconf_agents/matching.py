"""Links from values, for an agent that values a job's links one by one."""

import numpy as np

from reconf_agents.features.graph import Graph
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.toolkit import Present, best_links


def matched_links(graph: Graph, values: np.ndarray) -> np.ndarray:
    """Return each row's links in the assignment of greatest total value. Each edge has one."""
    assert graph.degree is not None
    layout = graph.ends, graph.room, graph.starts, graph.degree, graph.node_starts
    links = np.bincount(graph.entry, _match(values, *layout), graph.envs * graph.entries)
    return links.astype(np.int64).reshape(graph.envs, graph.entries)


@kernel
def _match(
    values: np.ndarray,
    ends: np.ndarray,
    room: np.ndarray,
    starts: np.ndarray,
    degree: np.ndarray,
    node_starts: np.ndarray,
) -> np.ndarray:
    links = np.empty(len(values))
    for env in range(len(starts) - 1):
        edges, first = slice(starts[env], starts[env + 1]), node_starts[env]
        src, dst = ends[edges, 0] - first, ends[edges, 1] - first
        now = _as_jobs(
            src, dst, room[edges].astype(np.float64), degree[first : node_starts[env + 1]]
        )
        for index, given in enumerate(best_links(now, values[edges])):
            links[starts[env] + index] = given
    return links


@helper
def _as_jobs(src: np.ndarray, dst: np.ndarray, room: np.ndarray, degree: np.ndarray) -> Present:
    """Return a present in the paper's model, where a job can take a link for each of its units."""
    none, unread = np.zeros(len(src), np.int64), np.zeros(len(src))
    by_row = (
        src,
        dst,
        room,
        unread,
        unread,
        unread,
        none,
        none,
        none,
        none,
        none,
        none,
        *(unread, unread, unread, unread, unread),
    )
    by_node, circuits = (degree, unread, unread, unread), np.zeros((0, 4), np.int64)
    return Present(*by_row, *by_node, circuits, 0.0, 0, 0, 0, 1, 0, unread, unread)
