"""The matching for callers who have a list of edges, and no observation."""

import numpy as np

from reconf_gym.engine.matching.solver import BID, solve
from reconf_gym.errors import InputError
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import kernel
from reconf_gym.model.limits import MAX_DEGREE, MAX_NODES


@kernel
def best_assignment(
    ends: np.ndarray, room: np.ndarray, degree: np.ndarray, value: np.ndarray
) -> np.ndarray:
    """Return each edge's links in the assignment of greatest total value, with ties as in
    matching mode. It is compiled, so a rule's `score` can call it.

    Args:
        ends: Each edge's two nodes, of shape (edges, 2).
        room: The most links that each edge can take.
        degree: The most links that each node can hold.
        value: The worth of each of an edge's links. One worth 0 or less gets none.

    Examples:
        >>> path, ones = np.array([[0, 1], [1, 2], [2, 3]]), np.ones(4, np.int64)
        >>> best_assignment(path, ones[:3], ones, np.array([2.0, 3.0, 2.0])).tolist()
        [1, 0, 1]
    """
    edges, nodes = len(ends), len(degree)
    if ends.shape[1] != 2 or len(room) != edges or len(value) != edges or nodes > MAX_NODES:
        raise InputError("each edge needs two ends, a room and a value, on at most MAX_NODES nodes")
    bids, worth, degrees = empty(edges, BID), empty(edges, np.float64), empty(nodes, np.int64)
    fits = True
    for x in range(nodes):
        degrees[x] = degree[x]
        fits &= 1 <= degrees[x] <= MAX_DEGREE
    for edge in range(edges):
        bid, src, dst = bids[edge], np.int64(ends[edge, 0]), np.int64(ends[edge, 1])
        bid.src, bid.dst, bid.remaining, worth[edge] = src, dst, room[edge], value[edge]
        fits &= (0 <= min(src, dst) < max(src, dst) < nodes) & (bid.remaining >= 0)
        fits &= abs(worth[edge]) < np.inf
    if not fits:
        raise InputError(
            "each edge must join two of the nodes, with a finite value and a room of 0 or more; "
            "each degree must be from 1 to MAX_DEGREE"
        )
    solve((bids, degrees, worth))
    links = empty(edges, np.int64)
    for edge in range(edges):
        links[edge] = bids[edge].links
    return links
