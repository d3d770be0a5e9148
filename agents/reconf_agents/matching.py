"""The matchings that an agent finds for itself: to play links, or to judge a stop."""

import numpy as np

from reconf_agents.features.graph import Graph
from reconf_agents.features.state import State
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.toolkit import best_assignment

_MARGIN = 1.01  # so that rounding cannot swap two equal matchings for ever


def matched_links(graph: Graph, values: np.ndarray) -> np.ndarray:
    """Return each row's links in the assignment of greatest total value. Each edge has one."""
    assert graph.degree is not None
    layout = graph.own_ends, graph.room, graph.starts, graph.degree, graph.node_starts
    links = np.bincount(graph.entry, _match(values, *layout), graph.envs * graph.entries)
    return links.astype(np.int64).reshape(graph.envs, graph.entries)


@helper
def links_of_edges(
    ends: np.ndarray, room: np.ndarray, degree: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Return the best assignment of one env. The last three arrays may be of any type."""
    most, worth = empty(len(ends), np.int64), empty(len(ends), np.float64)
    degrees = empty(len(degree), np.int64)
    for edge in range(len(ends)):
        most[edge], worth[edge] = room[edge], values[edge]
    for x in range(len(degree)):
        degrees[x] = degree[x]
    return best_assignment(ends, most, degrees, worth)


@kernel
def _match(
    values: np.ndarray,
    ends: np.ndarray,
    room: np.ndarray,
    starts: np.ndarray,
    degree: np.ndarray,
    node_starts: np.ndarray,
) -> np.ndarray:
    links = empty(len(values), np.float64)
    for env in range(len(starts) - 1):
        edges, first = slice(starts[env], starts[env + 1]), node_starts[env]
        degrees = degree[first : node_starts[env + 1]]
        given = links_of_edges(ends[edges], room[edges], degrees, values[edges])
        for index in range(len(given)):
            links[starts[env] + index] = given[index]
    return links


@kernel
def stay_or_switch(
    state: State, edges: np.ndarray, ends: np.ndarray, values: np.ndarray, action: np.ndarray
) -> None:
    """Write each row's two values: those for staying on the standing circuits, or those for a
    new matching, whichever are worth more in all."""
    rows, staying, switching = len(state.jobs), 0.0, 0.0
    room = empty(len(edges), np.int64)
    for index in range(len(edges)):
        edge, job = edges[index], state.jobs[edges[index].job]
        room[index] = edge.room * edge.fresh
        staying += values[index] * job.offered * (not edge.fresh and not job.announced)
    links = links_of_edges(ends, room, state.nodes["degree"], values)
    for index in range(len(edges)):
        switching += values[index] * links[index]
    stays = staying * _MARGIN > switching
    for index in range(len(edges)):
        row = edges[index].job
        if edges[index].fresh != stays:
            action[row], action[rows + row] = values[index], 0 if stays else values[index]
