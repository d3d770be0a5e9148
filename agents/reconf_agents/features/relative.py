"""Builds the graph of agent format 2 from queues, and perhaps circuits, groups and links.

The network's score is added to a rule's, so an agent is that rule with a learned correction.
"""

from collections.abc import Mapping
from types import ModuleType

import numpy as np

from reconf_agents.features import circuits, groups, links, queues
from reconf_agents.features.graph import AGE, Graph, Packed, placed_links

PARTS = {"relative": queues, "circuits": circuits, "groups": groups, "links": links}
_PATIENCE = 16  # set-ups
ABRUPT = (*queues.ABRUPT, *groups.ABRUPT)


def relative_graph(
    seen: Mapping[str, np.ndarray],
    jobs: Packed,
    leaders: np.ndarray,
    parts: tuple[str, ...],
    two_values: bool,
    weight_unit: float | None,
) -> Graph:
    """Return the graph for choosing links. With `two_values`, a job can be two edges.

    Given a `weight_unit`, return the graph for judging a state instead. Every job is then one edge,
    weights are in that unit, work is in rounds, and the base is a guess at the job's cost to come.
    """
    rows, network = seen["alive"].shape[1], seen["network"]
    rate, judging = network[:, circuits.CIRCUIT_RATE].astype(np.float64), weight_unit is not None
    weight = share = jobs.weight / weight_unit if judging else queues.relative_weights(jobs)
    if "groups" in parts:
        labels = seen["groups"].ravel()[jobs.row]
        by_job, by_node, urgency, share = groups.describe_groups(
            jobs, weight, labels.astype(np.int64), rows, rate
        )
        weight = urgency * jobs.remaining  # so that the queues are in order of urgency
        if not judging:
            weight = queues.relative_weights(jobs._replace(weight=weight))
    waiting = queues.measure_queues(jobs, weight, leaders, rate)

    two_values = two_values and "circuits" in parts and not judging
    offers = np.zeros((len(weight), 2), np.int64)
    if "circuits" in parts:
        offers = seen["offers"].reshape(-1, 2).take(jobs.row, axis=0)
    if judging:
        chosen, fresh = np.arange(len(weight), dtype=np.uint32), np.zeros(len(weight), bool)
        starts = jobs.starts
    else:
        chosen, fresh, starts = circuits.choose_edges(
            jobs, waiting, offers[:, 0].copy(), two_values
        )

    edges, nodes = _blank(queues, len(chosen), len(jobs.node))
    layout = chosen, starts, *placed_links(seen, jobs)
    room = queues.describe_queues(jobs, weight, waiting, *layout, judging, edges, nodes)
    blocks, ends, waits = [(edges, nodes)], jobs.ends.take(chosen, axis=0), np.zeros(1)
    density = (weight / waiting.work)[chosen]
    if "circuits" in parts:
        listed, node_count = seen["circuits"], seen["degrees"].shape[1]
        standing = circuits.standing_circuits(jobs, leaders, listed, node_count)
        state = network, offers, standing
        blocks.append(_blank(circuits, len(chosen), len(jobs.node)))
        waits, density = circuits.describe_circuits(
            jobs, weight, leaders, waiting, *state, chosen, fresh, starts, *blocks[-1]
        )
    if "groups" in parts:
        blocks.append((by_job.take(chosen, axis=0), by_node))
    if "links" in parts and judging:  # no link is being chosen
        blocks.append((np.ones_like(edges[:, : len(links.EDGE_FEATURES)]), nodes[:, :0]))

    if judging:
        base = np.log(share * (waits + (waiting.queue[:, 0] + waiting.queue[:, 1]) / 2))
    elif "groups" in parts:
        base = np.log(density)
    else:
        base = np.log(density * (waiting.backlog[ends[:, 0]] + waiting.backlog[ends[:, 1]])) / 2
    entry, entries = jobs.row[chosen], rows
    if two_values and "links" not in parts:
        env = entry // rows
        second = fresh & (network[env, circuits.SETUP_ROUNDS] > 0)  # no delay, no second value
        entry, entries = entry + (env + second) * rows, 2 * rows
    edges, nodes = map(_logarithms, zip(*blocks, strict=True))
    described = edges, nodes, ends, base.astype(np.float32)
    graph = Graph(*described, entry, room, starts, jobs.node, jobs.node_starts, entries)
    if "links" in parts and not judging:
        pairs = leaders, waiting, offers, standing
        graph = links.link_graph(graph, jobs, *pairs, (chosen, fresh, waits))
    if "circuits" in parts and not judging and len(entry):
        return graph._replace(corrected=_may_correct(seen, jobs)[graph.env])
    return graph


def _may_correct(seen: Mapping[str, np.ndarray], jobs: Packed) -> np.ndarray:
    """Return whether the network may correct the rule in each env.

    It could give up one half-built circuit for another for ever, and without packets nothing would
    then move. The rule never does that, so it is left alone once all the jobs are old.
    """
    youngest = seen["jobs"].reshape(-1, 4)[jobs.row[jobs.starts[1:] - 1], AGE]
    delay, packet_rate = seen["network"].T[[circuits.DELAY, circuits.PACKET_RATE]]
    return (delay == 0) | (packet_rate > 0) | (youngest < _PATIENCE * (1 + delay))


def _blank(part: ModuleType, edges: int, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    for_edges = np.empty((edges, len(part.EDGE_FEATURES)), np.float32)
    return for_edges, np.empty((nodes, len(part.NODE_FEATURES)), np.float32)


def _logarithms(blocks: tuple[np.ndarray, ...]) -> np.ndarray:
    quantities = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
    return np.log(quantities, out=quantities)  # NumPy's logarithm is vectorised; Numba's is not
