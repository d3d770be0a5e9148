"""The matching solver's entry point."""

import numpy as np

from reconf_gym.engine.matching.graph import ARC, VERTEX, build_graph
from reconf_gym.engine.matching.relaxation import solve_relaxation
from reconf_gym.engine.matching.repair import repair
from reconf_gym.engine.matching.rounding import round_relaxation
from reconf_gym.jit.compiling import helper
from reconf_gym.jit.on_demand import on_demand

_repair = on_demand(repair, np.empty(0, VERTEX), np.empty(0, ARC), np.empty(0, np.uint32), 0)


@helper
def assign_best_links(jobs: np.ndarray, nodes: np.ndarray, value: np.ndarray) -> None:
    """Set each job's links to the assignment of greatest total, a link being worth `value[row]`.

    `jobs` are records with `src`, `dst`, `links` and `remaining`, the most links that the job may
    take. `nodes` are records with `degree`.
    """
    vertices, arcs, edges = build_graph(jobs, nodes, value)
    used = solve_relaxation(vertices, arcs)
    short = round_relaxation(vertices, arcs, used)
    if short:
        _repair((vertices, arcs, used, short))
    for index in range(len(edges)):
        jobs[edges[index].row].links = arcs[edges[index].arc].flow
