"""The matching solver's entry point."""

import numpy as np

from reconf_gym.engine.matching.graph import ARC, VERTEX, build_graph
from reconf_gym.engine.matching.large_relaxation import solve_large_relaxation
from reconf_gym.engine.matching.relaxation import solve_relaxation
from reconf_gym.engine.matching.repair import repair, repair_plain
from reconf_gym.engine.matching.rounding import round_relaxation
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.jit.on_demand import on_demand

# A small graph has few edges, or few nodes and not many edges. Small and large graphs break ties
# differently, so these limits must keep every env's standard traffic small.
_FEW_EDGES, _FEW_NODES, _MANY_EDGES = 256, 64, 1024


@helper
def assign_best_links(jobs: np.ndarray, nodes: np.ndarray, value: np.ndarray) -> None:
    """Set each job's links to the assignment of greatest total, a link being worth `value[row]`.

    `jobs` are records with `src`, `dst`, `links` and `remaining`, the most links that the job may
    take. `nodes` are records with `degree`.
    """
    vertices, arcs, edges = build_graph(jobs, nodes, value)
    if len(edges) > (_MANY_EDGES if len(nodes) <= _FEW_NODES else _FEW_EDGES):
        _call_large((vertices, arcs))
    else:
        short = round_relaxation(vertices, arcs, solve_relaxation(vertices, arcs))
        if short:
            _call_repair((vertices, arcs, short, False))
    for index in range(len(edges)):
        jobs[edges[index].row].links = arcs[edges[index].arc].flow


@kernel
def _solve_large(vertices: np.ndarray, arcs: np.ndarray) -> None:
    plain = True
    for x in range(len(vertices)):
        plain &= vertices[x].spare == 1
    used = solve_large_relaxation(vertices, arcs)
    short = round_relaxation(vertices, arcs, used)
    if short and plain:
        repair_plain(vertices, arcs, used)
    elif short:
        _call_repair((vertices, arcs, short, True))


_GRAPH = np.empty(0, VERTEX), np.empty(0, ARC)
_call_large, _call_repair = on_demand(_solve_large, *_GRAPH), on_demand(repair, *_GRAPH, 0, False)
