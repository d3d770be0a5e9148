"""The features of agent format 2 that every network has: who waits behind whom.

Weights are relative to the mean, and work to the mean work per link of the nodes that have any. So
no feature depends on the scale of the weights, on the clock or on idle nodes.
"""

from typing import NamedTuple

import numpy as np

from reconf_agents.features.graph import NODE_JOBS, NODE_WORK, Packed, order_by
from reconf_gym.jit.compiling import kernel

# Each feature is the logarithm of the quantity named. Work is in rounds of one link, and "per link"
# is over the node's degree. A job's queue at a node is the work of the jobs there, each counted up
# to the size at which it would be as dense as this job.
# Stored agents depend on these lists: a change needs a new agent format.
EDGE_FEATURES = (
    "constant",
    "weight",
    "work",
    "work per link at both ends",
    "work per link at the quieter end, over the busier",
    "weight per link at both ends, over the job's",
    "queue per link at both ends, over the job's work",
    "queue per link at the quieter end, over the busier",
    "weight of the pair, over the job's",
    "work of the pair, over the job's",
    "queue of the pair, over the job's work",
    "rounds needed, up to 16",
    "links the pair can hold",
    "1 + density of the densest other pair at each end, over the job's",
    "work per link at both ends in jobs at least as dense, over the job's",
    "weight per link at both ends in jobs at most as dense, over the job's",
    "1 + links placed",
)
NODE_FEATURES = (
    "constant",
    "degree",
    "jobs per link",
    "work per link",
    "weight per link",
    "density per link",
    "highest density",
    "neighbours per link, up to 8",
    "evenness of the work over neighbours",
    "rounds of work, up to 64",
    "1 + links placed",
    "jobs per link in the network",
    "rounds of work in the network, up to 64",
)
# These leap when two jobs change places or a distant node falls idle, though the cost to come
# hardly moves. A critic must tell such states apart finely, so it does better without them.
ABRUPT = (*EDGE_FEATURES[14:16], *NODE_FEATURES[11:13])
_LIGHTEST = 1e-18  # of the heaviest weight, so that every quantity fits a float32


class Queues(NamedTuple):
    """Each array has a row for each job, unless it says otherwise."""

    work: np.ndarray
    usable: np.ndarray  # the links that the job could use
    spare: np.ndarray  # the links that the pair can hold, less those that denser jobs would fill
    follower: np.ndarray  # the pair's next job in dense order, or -1
    pair: np.ndarray  # (jobs, 2): the work and the weight of the job's pair
    queue: np.ndarray  # (jobs, 3): per link at each end, and within the pair
    ranked: np.ndarray  # (jobs, 2): the work ahead and the weight behind, per link at both ends
    rivals: np.ndarray  # the sum over both ends of the density of the densest other pair
    backlog: np.ndarray  # (nodes,): work per link
    node: np.ndarray  # (nodes, 5): weight, density, highest density, neighbours and evenness


@kernel
def relative_weights(jobs: Packed) -> np.ndarray:
    """Return each weight over its env's mean.

    Rounding to a float32 first removes the last-bit errors that a change of scale leaves, which
    would otherwise decide ties.
    """
    weight = np.empty(len(jobs.weight))
    for env in range(len(jobs.starts) - 1):
        first, stop = jobs.starts[env], jobs.starts[env + 1]
        heaviest = total = 0.0
        for job in range(first, stop):
            heaviest = max(heaviest, jobs.weight[job])
        for job in range(first, stop):
            weight[job] = np.float32(max(jobs.weight[job] / heaviest, _LIGHTEST))
            total += weight[job]
        scale = np.float32((stop - first) / total)  # a short mantissa keeps the products exact
        for job in range(first, stop):
            weight[job] *= scale
    return weight


@kernel
def measure_queues(
    jobs: Packed, weight: np.ndarray, leaders: np.ndarray, rate: np.ndarray
) -> Queues:
    """`leaders` holds the first job of each job's pair, and `rate` each env's circuit rate."""
    count, ends, share = len(weight), jobs.ends, 1 / jobs.degree
    work, usable, spare = np.empty(count), np.empty(count), np.empty(count)
    follower, pair = np.full(count, -1), np.zeros((count, 2))
    queue, ranked, rivals = np.empty((count, 3)), np.zeros((count, 2)), np.zeros(count)
    backlog, node = np.empty(len(share)), np.zeros((len(share), 5))
    key, sums = -weight / jobs.remaining, np.zeros((len(share), 4))
    for env in range(len(rate)):
        for x in range(jobs.node_starts[env], jobs.node_starts[env + 1]):
            backlog[x] = jobs.totals[x, NODE_WORK] * share[x] / rate[env]
        for job in range(jobs.starts[env], jobs.starts[env + 1]):
            work[job] = jobs.remaining[job] / rate[env]
            pair[leaders[job], 0] += work[job]
            pair[leaders[job], 1] += weight[job]
            for x in (ends[job, 0], ends[job, 1]):
                node[x, 0] += weight[job] * share[x]
                node[x, 1] += weight[job] / work[job] * share[x]

    order, last, denser = order_by(key, jobs.starts), np.full(count, -1), np.zeros((count, 2))
    densest_pair, second = np.full(len(share), -1), np.zeros(len(share))
    for env in range(len(rate)):
        first, end = jobs.starts[env], jobs.starts[env + 1]
        while first < end:  # a run of equally dense jobs
            stop = first + 1
            while stop < end and key[order[stop]] == key[order[first]]:
                stop += 1
            for place in range(first, stop):
                job = order[place]
                for x in (ends[job, 0], ends[job, 1]):
                    ranked[job, 1] += max(node[x, 0] - sums[x, 1], weight[job] * share[x])
            for place in range(first, stop):
                job = order[place]
                u, v, leader, before = ends[job, 0], ends[job, 1], leaders[job], last[leaders[job]]
                widest, density = min(jobs.degree[u], jobs.degree[v]), weight[job] / work[job]
                usable[job], spare[job], last[leader] = min(np.ceil(work[job]), widest), widest, job
                if before >= 0:
                    follower[before], spare[job] = job, spare[before] - np.floor(work[before])
                denser[leader, 0] += work[job]
                denser[leader, 1] += weight[job]
                behind = max(pair[leader, 1] - denser[leader, 1], 0.0)
                queue[job, 2] = denser[leader, 0] + behind / density
                for x in (u, v):
                    sums[x, 0] += work[job] * share[x]
                    sums[x, 1] += weight[job] * share[x]
                    if before >= 0:
                        continue
                    node[x, 3] += 1
                    sums[x, 2] += pair[leader, 0]
                    sums[x, 3] += pair[leader, 0] ** 2
                    if densest_pair[x] < 0:
                        densest_pair[x], node[x, 2] = leader, density
                    else:
                        second[x] = max(second[x], density)
            for place in range(first, stop):
                job = order[place]
                for side in range(2):
                    x = ends[job, side]
                    behind = max(node[x, 0] - sums[x, 1], 0.0)
                    queue[job, side] = sums[x, 0] + behind * work[job] / weight[job]
                    ranked[job, 0] += sums[x, 0]
            first = stop

    for job in range(count):
        pair[job, 0], pair[job, 1] = pair[leaders[job], 0], pair[leaders[job], 1]
        for x in (ends[job, 0], ends[job, 1]):
            rivals[job] += second[x] if densest_pair[x] == leaders[job] else node[x, 2]
    for x in range(len(share)):
        node[x, 4] = sums[x, 2] ** 2 / sums[x, 3] / node[x, 3]
    return Queues(work, usable, spare, follower, pair, queue, ranked, rivals, backlog, node)


@kernel
def describe_queues(
    jobs: Packed,
    weight: np.ndarray,
    queues: Queues,
    chosen: np.ndarray,
    starts: np.ndarray,
    placed: np.ndarray,
    free: np.ndarray,
    in_own_units: bool,
    edges: np.ndarray,
    nodes: np.ndarray,
) -> np.ndarray:
    """Write the quantities of the nodes, and of the `chosen` jobs. Return the room of each."""
    backlog, node, room = queues.backlog, queues.node, np.empty(len(chosen), np.int64)
    for env in range(len(starts) - 1):
        work = alive = links = 0.0
        for x in range(jobs.node_starts[env], jobs.node_starts[env + 1]):
            work += backlog[x] * jobs.degree[x]
            alive += jobs.totals[x, NODE_JOBS]
            links += jobs.degree[x]
        scale = 1.0 if in_own_units else links / work
        for x in range(jobs.node_starts[env], jobs.node_starts[env + 1]):
            degree = jobs.degree[x]
            nodes[x, 0], nodes[x, 1], nodes[x, 2] = np.e, degree, jobs.totals[x, NODE_JOBS] / degree
            nodes[x, 3], nodes[x, 4] = backlog[x] * scale, node[x, 0]
            nodes[x, 5], nodes[x, 6] = node[x, 1] / scale, node[x, 2] / scale
            nodes[x, 7], nodes[x, 8] = min(node[x, 3] / degree, 8), node[x, 4]
            nodes[x, 9], nodes[x, 10] = min(backlog[x], 64), 1 + degree - free[x]
            nodes[x, 11], nodes[x, 12] = alive / links, min(work / links, 64)
        for edge in range(starts[env], starts[env + 1]):
            job, out = chosen[edge], edges[edge]
            u, v, own = jobs.ends[job, 0], jobs.ends[job, 1], queues.work[job]
            widest, per_work, per_weight = (
                min(jobs.degree[u], jobs.degree[v]),
                1 / own,
                1 / weight[job],
            )
            at_u, at_v = queues.queue[job, 0], queues.queue[job, 1]
            out[0], out[1], out[2] = np.e, weight[job], own * scale
            out[3] = (backlog[u] + backlog[v]) * scale
            out[4] = min(backlog[u], backlog[v]) / max(backlog[u], backlog[v])
            out[5] = (node[u, 0] + node[v, 0]) * per_weight
            out[6], out[7] = (at_u + at_v) * per_work, min(at_u, at_v) / max(at_u, at_v)
            out[8], out[9] = queues.pair[job, 1] * per_weight, queues.pair[job, 0] * per_work
            out[10] = queues.queue[job, 2] * per_work
            out[11], out[12] = min(np.ceil(own / widest), 16), widest
            out[13] = 1 + min(queues.rivals[job] * own * per_weight, 1e30)
            out[14], out[15] = queues.ranked[job, 0] * per_work, queues.ranked[job, 1] * per_weight
            out[16] = 1 + placed[job]
            room[edge] = max(0, min(queues.usable[job] - placed[job], free[u], free[v]))
    return room
