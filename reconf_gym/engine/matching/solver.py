"""The matching solver's entry point."""

import numpy as np

from reconf_gym.engine.matching.graph import ARC, VERTEX, build_graph
from reconf_gym.engine.matching.relaxation import solve_relaxation
from reconf_gym.engine.matching.repair import repair
from reconf_gym.engine.matching.rounding import round_relaxation
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.jit.records import record_type

# A wish for up to `remaining` links between two nodes. `row` is for the caller's own use.
BID = record_type(src="i4", dst="i4", row="i4", links="i4", remaining="i8")


@kernel
def _solve(bids: np.ndarray, degrees: np.ndarray, value: np.ndarray) -> None:
    """Set the bids' `links` to the assignment of greatest total, given each link's value."""
    vertices, arcs, edges = build_graph(bids, degrees, value)
    used = solve_relaxation(vertices, arcs)
    short = round_relaxation(vertices, arcs, used)
    if short:
        _repair((vertices, arcs, used, short))
    for index in range(len(edges)):
        bids[edges[index].row].links = arcs[edges[index].arc].flow


_repair = on_demand(repair, np.empty(0, VERTEX), np.empty(0, ARC), np.empty(0, np.uint32), 0)
# Every caller shares one copy of the machine code.
solve = on_demand(_solve, np.empty(0, BID), np.empty(0, np.int64), np.empty(0))


@helper
def assign_best_links(bids: np.ndarray, nodes: np.ndarray, value: np.ndarray) -> None:
    """Do the same for the engine's records of nodes."""
    degrees = empty(len(nodes), np.int64)
    for x in range(len(nodes)):
        degrees[x] = nodes[x].degree
    solve((bids, degrees, value))
