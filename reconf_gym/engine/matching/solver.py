"""The matching solver's entry point."""

import numpy as np

from reconf_gym.engine.matching.graph import ARC, BID, VERTEX, build_graph
from reconf_gym.engine.matching.relaxation import solve_relaxation
from reconf_gym.engine.matching.repair import repair
from reconf_gym.engine.matching.rounding import round_relaxation
from reconf_gym.engine.matching.table import (
    FEWEST_EDGES,
    NOBODY,
    as_graph,
    relax_table,
    round_table,
    tabulate,
)
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.jit.on_demand import on_demand


@kernel
def _solve(bids: np.ndarray, degrees: np.ndarray, value: np.ndarray) -> None:
    """Set the bids' `links` to the assignment of greatest total, given each link's value."""
    if len(bids) >= FEWEST_EDGES:
        solved = zeros(1, np.bool_)
        _try_table((bids, degrees, value, solved))
        if solved[0]:
            return
    vertices, arcs, edges = build_graph(bids, degrees, value)
    used = solve_relaxation(vertices, arcs)
    short = round_relaxation(vertices, arcs, used)
    if short:
        _repair((vertices, arcs, used, short))
    for index in range(len(edges)):
        bids[edges[index].row].links = arcs[edges[index].arc].flow


@kernel
def _solve_by_table(
    bids: np.ndarray, degrees: np.ndarray, value: np.ndarray, solved: np.ndarray
) -> None:
    table, best = tabulate(bids, degrees, value)
    n, solved[0] = len(table), len(table) > 0
    if not n:
        return
    (prices, partners), mates = relax_table(table, len(best)), empty(n, np.int64)
    if not round_table(prices, partners, mates):
        vertices, arcs, used = as_graph(table, prices, mates)
        _repair((vertices, arcs, used, 1))
        for x in range(n):
            mates[x] = NOBODY
            for y in range(x + 1, n):
                mates[x] = y if arcs[np.uint64(x * n + y)].flow else mates[x]
    for x in range(n):
        if x < mates[x] < len(best) and table[x, mates[x]]:
            bids[best[x, mates[x]]].links = 1


_QUESTION = np.empty(0, BID), np.empty(0, np.int64), np.empty(0)
_repair = on_demand(repair, np.empty(0, VERTEX), np.empty(0, ARC), np.empty(0, np.uint32), 0)
_try_table = on_demand(_solve_by_table, *_QUESTION, np.empty(0, np.bool_))
solve = on_demand(_solve, *_QUESTION)  # every caller shares one copy of the machine code


@helper
def assign_best_links(bids: np.ndarray, nodes: np.ndarray, value: np.ndarray) -> None:
    """Do the same for the engine's records of nodes."""
    degrees = empty(len(nodes), np.int64)
    for x in range(len(nodes)):
        degrees[x] = nodes[x].degree
    solve((bids, degrees, value))
