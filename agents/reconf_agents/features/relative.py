"""Builds the graph of relative features from queues, and from the parts that a network needs.

The network's score is added to a rule's, so an agent is that rule with a learned correction.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reconf_agents.features import circuits, groups, links, queues, stages, stops
from reconf_agents.features.graph import VALUE_MODES, Graph
from reconf_agents.features.state import (
    A_STATE,
    A_TABLE,
    EDGE,
    SOME_EDGES,
    State,
    batch_records,
    busy_nodes,
)
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import helper, in_place_helper, kernel
from reconf_gym.jit.lanes import take_logarithms
from reconf_gym.jit.on_demand import on_demand

PARTS = {
    "relative": queues,
    "circuits": circuits,
    "groups": groups,
    "stages": stages,
    "links": links,
    "stops": stops,
}
ABRUPT = (*queues.ABRUPT, *groups.ABRUPT)
_CIRCUITS, _GROUPS, _STAGES, _LINKS, _STOPS = range(1, len(PARTS))
_EDGE_WIDTHS = tuple(len(part.EDGE_FEATURES) for part in PARTS.values())
_NODE_WIDTHS = tuple(len(part.NODE_FEATURES) for part in PARTS.values())
_PATIENCE = 16  # set-ups
_LEAST_WORTH = 1e-100

_QUEUES = np.empty(0, queues.QUEUED), np.empty(0, queues.LOAD)
_describe_circuits = on_demand(
    circuits.describe_circuits, A_STATE, *_QUEUES, SOME_EDGES, A_TABLE, A_TABLE, (0, 0), False
)
_describe_groups = on_demand(groups.describe_groups, A_STATE, A_TABLE, A_TABLE, 0)


class Described(NamedTuple):
    """One env's graph."""

    edges: np.ndarray  # of EDGE
    ends: np.ndarray  # (edges, 2)
    by_edge: np.ndarray  # (edges, features)
    by_node: np.ndarray  # (nodes, features)
    base: np.ndarray  # (edges,)
    corrected: bool  # whether the network may add to the base


def bits_of(parts: tuple[str, ...]) -> int:
    """Return the parts as kernels take them."""
    return sum(1 << place for place, name in enumerate(PARTS) if name in parts)


@in_place_helper
def is_by_link(parts: int) -> bool:
    return _has(parts, _LINKS)


@in_place_helper
def sees_circuits(parts: int) -> bool:
    return _has(parts, _CIRCUITS)


@in_place_helper
def bids_to_switch(parts: int, state: State) -> bool:
    return _has(parts, _STOPS) and state.all_stop > 0 and state.delay > 0


def relative_graph(
    seen: Mapping[str, np.ndarray],
    parts: tuple[str, ...],
    action_mode: str,
    has_delay: bool,
    weight_unit: float | None,
) -> Graph:
    """Return a batch's graph for an action mode. `describe` explains the last argument."""
    judging, (envs, rows) = weight_unit is not None, seen["alive"].shape
    by_link = "links" in parts and not judging
    matches = by_link and action_mode == "links"
    two_entries = has_delay and action_mode in VALUE_MODES and "circuits" in parts and not judging
    shown, staged = seen["alive"] > 0, stages.NO_STAGES
    if "stages" in parts:
        shown |= seen["announced"] > 0
        staged = stages.staged_batch(seen)[shown]
    state = *batch_records(seen, shown), staged, seen["circuits"], seen["network"]
    described, by_edge, by_node, ends, base, row, corrected, starts, nodes, node_starts = _stack(
        *state, bits_of(parts), two_entries or by_link, weight_unit or 0.0
    )
    env, entries = np.arange(envs).repeat(np.diff(starts)), rows
    if two_entries:
        row, entries = row + described["fresh"] * rows, 2 * rows
    node = np.arange(envs).repeat(np.diff(node_starts)) * seen["degrees"].shape[1] + nodes
    layout = env * entries + row, described["room"].copy(), starts, node, node_starts, entries
    graph = Graph(by_edge, by_node, ends, base, *layout, by_link=by_link)
    if "circuits" in parts and not judging:
        graph = graph._replace(corrected=corrected[env])
    if matches:
        graph = graph._replace(degree=seen["degrees"].ravel()[node])
    return graph


@kernel
def describe(
    state: State, staged: np.ndarray, parts: int, two_values: bool, weight_unit: float
) -> Described:
    """Return the graph for choosing links. With `two_values`, a job can be two edges.

    Given a `weight_unit` above 0, return the graph for judging a state instead. Every job is then
    one edge, weights are in that unit, work is in rounds, and the base is a guess at the job's cost
    to come.
    """
    jobs, judging = state.jobs, weight_unit > 0
    for index in range(len(jobs)):
        job = jobs[index]
        job.weight = job.share = job.given_weight / weight_unit if judging else job.given_weight
        job.offered *= _has(parts, _CIRCUITS)
    if not judging:
        queues.make_weights_relative(jobs)
    widths = _columns(parts, len(_EDGE_WIDTHS))
    by_node = empty((len(state.nodes), widths[1]), np.float32)
    by_job = empty((len(jobs) * _has(parts, _GROUPS), _EDGE_WIDTHS[_GROUPS]), np.float32)
    if _has(parts, _GROUPS):
        _describe_groups((state, by_job, by_node, _columns(parts, _GROUPS)[1]))
    if _has(parts, _STAGES):
        stages.count_announced(state, by_node, _columns(parts, _STAGES)[1])
        for index in range(0 if judging else len(jobs)):
            jobs[index].weight = max(staged[index].worth, _LEAST_WORTH) * jobs[index].remaining
    if (_has(parts, _GROUPS) or _has(parts, _STAGES)) and not judging:
        queues.make_weights_relative(jobs)

    queued, loads = queues.measure_queues(state)
    switches = bids_to_switch(parts, state) and not judging
    edges = _choose_edges(state, queued, two_values, judging, switches)
    by_edge = empty((len(edges), widths[0]), np.float32)
    queues.describe_queues(state, queued, loads, edges, judging, by_edge, by_node)
    if _has(parts, _CIRCUITS):
        columns = _columns(parts, _CIRCUITS)
        _describe_circuits((state, queued, loads, edges, by_edge, by_node, columns, switches))
    if _has(parts, _GROUPS):
        _spread(by_job, edges, by_edge, _columns(parts, _GROUPS)[0])
    if _has(parts, _STAGES):
        stages.describe_stages(jobs, staged, edges, by_edge, _columns(parts, _STAGES)[0], switches)
    if _has(parts, _LINKS) and (judging or switches):  # no link is valued apart
        for index in range(len(edges)):
            for column in range(_columns(parts, _LINKS)[0], widths[0]):
                by_edge[index, column] = 1
    elif _has(parts, _LINKS):
        edges, by_edge = links.split_edges(state, queued, edges, by_edge)
    take_logarithms(by_edge.reshape(by_edge.size))
    take_logarithms(by_node.reshape(by_node.size))

    ends, base = empty((len(edges), 2), np.uint32), empty(len(edges), np.float32)
    for index in range(len(edges)):
        edge = edges[index]
        job, own = jobs[edge.job], queued[edge.job]
        ends[index, 0], ends[index, 1] = job.u, job.v
        if judging:
            later = staged[edge.job].later if _has(parts, _STAGES) else 0.0
            base[index] = np.log(job.share * (edge.wait + (own.at_u + own.at_v) / 2 + later))
        elif _has(parts, _GROUPS) or _has(parts, _STAGES):
            base[index] = np.log(max(edge.worth, _LEAST_WORTH))
        else:
            base[index] = np.sqrt(edge.worth * (loads[job.u].work + loads[job.v].work))
    if not (judging or _has(parts, _GROUPS) or _has(parts, _STAGES)):
        take_logarithms(base)
    corrected = not _has(parts, _CIRCUITS) or _may_correct(state)
    return Described(edges, ends, by_edge, by_node, base, corrected)


@helper
def _choose_edges(
    state: State, queued: np.ndarray, two_values: bool, every_job: bool, switches: bool
) -> np.ndarray:
    """A job is left out if the denser jobs of its pair would fill every link that the pair can
    hold. One that would fill only part of a link may be better left to the packet network."""
    edges, count = empty(2 * len(queued), EDGE), 0
    for index in range(len(queued)):
        job, own = state.jobs[index], queued[index]
        if job.announced and not (state.delay or every_job):  # there is nothing to build ahead
            continue
        held = 0 if switches else job.offered
        wants_more = min(own.usable, own.spare) > held and (two_values or not held)
        keeps, builds = every_job or job.offered > 0, wants_more and not every_job
        for fresh, bids in (False, keeps), (True, builds):
            edge = edges[count]
            edge.job, edge.fresh, edge.wait, edge.worth = index, fresh, 0, own.density
            count += bids
    return edges[:count]


@in_place_helper
def _may_correct(state: State) -> bool:
    """The network could give up one half-built circuit for another for ever, and without packets
    nothing would then move. The rule never does that, so it is left alone once all the jobs are
    old."""
    last = len(state.jobs) - 1
    while last and state.jobs[last].announced:
        last -= 1
    youngest = state.jobs[last].age
    return state.delay == 0 or state.packet_rate > 0 or youngest < _PATIENCE * (1 + state.delay)


@in_place_helper
def _spread(by_job: np.ndarray, edges: np.ndarray, by_edge: np.ndarray, first: int) -> None:
    for index in range(len(edges)):
        own, out = by_job[edges[index].job], by_edge[index, first:]
        for column in range(len(own)):
            out[column] = own[column]


@in_place_helper
def _has(parts: int, part: int) -> bool:
    return parts >> part & 1 > 0


@in_place_helper
def _columns(parts: int, part: int) -> tuple[int, int]:
    """Return where a part's quantities begin, for edges and for nodes."""
    of_edges = of_nodes = 0
    for before in range(part):
        of_edges += _EDGE_WIDTHS[before] * _has(parts, before)
        of_nodes += _NODE_WIDTHS[before] * _has(parts, before)
    return of_edges, of_nodes


@kernel
def _stack(
    jobs: np.ndarray,
    job_starts: np.ndarray,
    all_nodes: np.ndarray,
    staged: np.ndarray,
    standing: np.ndarray,
    network: np.ndarray,
    parts: int,
    two_values: bool,
    weight_unit: float,
) -> tuple[np.ndarray, ...]:
    """Describe each env that has a job, and put their graphs one after another."""
    envs, widths = len(network), _columns(parts, len(_EDGE_WIDTHS))
    most_edges = len(jobs) * (1 + two_values) * (1 + _has(parts, _LINKS))
    most_nodes = min(2 * len(jobs), all_nodes.size)
    edges, by_edge = empty(most_edges, EDGE), empty((most_edges, widths[0]), np.float32)
    ends, base = empty((most_edges, 2), np.uint32), empty(most_edges, np.float32)
    numbers, by_node = empty(most_nodes, np.int64), empty((most_nodes, widths[1]), np.float32)
    starts, node_starts = empty(envs + 1, np.int64), empty(envs + 1, np.int64)
    rows, corrected = empty(most_edges, np.int64), empty(envs, np.bool_)
    edge = node = starts[0] = node_starts[0] = 0
    for env in range(envs):
        first, stop = job_starts[env], job_starts[env + 1]
        if first < stop:
            own = jobs[first:stop]
            nodes, each = busy_nodes(own, all_nodes[env]), network[env]
            state = State(own, nodes, standing[env], each[0], each[1], each[2], each[3], each[4])
            graph = describe(state, staged[first:stop], parts, two_values, weight_unit)
            corrected[env] = graph.corrected
            for index in range(len(graph.edges)):
                edges[edge], base[edge] = graph.edges[index], graph.base[index]
                rows[edge] = own[graph.edges[index].job].row
                for side in range(2):
                    ends[edge, side] = node + graph.ends[index, side]
                for column in range(widths[0]):
                    by_edge[edge, column] = graph.by_edge[index, column]
                edge += 1
            for x in range(len(nodes)):
                numbers[node] = nodes[x].number
                for column in range(widths[1]):
                    by_node[node, column] = graph.by_node[x, column]
                node += 1
        starts[env + 1], node_starts[env + 1] = edge, node
    described = edges[:edge], by_edge[:edge], by_node[:node], ends[:edge], base[:edge], rows[:edge]
    return (*described, corrected, starts, numbers[:node], node_starts)
