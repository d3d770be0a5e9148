"""The relative features that every network has: who waits behind whom.

Weights are relative to the mean, and work to the mean work per link of the nodes that have any. So
no feature depends on the scale of the weights, on the clock or on idle nodes.
"""

import numpy as np

from reconf_agents.features.state import State
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, in_place_helper
from reconf_gym.jit.records import record_type
from reconf_gym.jit.sorting import descending
from reconf_gym.toolkit import pair_leaders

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

# A job's place among the others. The fields named for its pair are kept at the pair's leader.
QUEUED = record_type(
    leader="u4",  # the pair's first job
    follower="i4",  # the pair's next job in dense order, or -1
    work="f8",
    density="f8",
    usable="f8",  # the links that the job could use
    spare="f8",  # the links that the pair can hold, less those that denser jobs would fill
    at_u="f8",  # the queue per link at each end, and the queue within the pair
    at_v="f8",
    in_pair="f8",
    ahead="f8",  # the work ahead and the weight behind, per link at both ends
    behind="f8",
    pair_work="f8",
    pair_weight="f8",
    pair_work_so_far="f8",
    pair_weight_so_far="f8",
    pair_last="i4",
    pair_circuits="i4",  # these three are the circuit features'
    pair_first_wait="f8",
    pair_last_wait="f8",
)
# What waits at a node. `work`, `weight`, `density` and the sums so far are per link.
LOAD = record_type(
    share="f8",  # of the node, that one link is
    work="f8",
    weight="f8",
    density="f8",
    work_so_far="f8",
    weight_so_far="f8",
    highest="f8",  # the densities of its two densest pairs, and the leader of the first
    second="f8",
    densest="u4",
    neighbours="i4",
    pair_work="f8",  # the sum over its pairs, and the sum of the squares
    pair_squares="f8",
)


@in_place_helper
def make_weights_relative(jobs: np.ndarray) -> None:
    """Divide each weight by the mean.

    Rounding to a float32 first removes the last-bit errors that a change of scale leaves, which
    would otherwise decide ties.
    """
    heaviest = total = 0.0
    for index in range(len(jobs)):
        heaviest = max(heaviest, jobs[index].weight)
    for index in range(len(jobs)):
        jobs[index].weight = np.float32(max(jobs[index].weight / heaviest, _LIGHTEST))
        total += jobs[index].weight
    scale = np.float32(len(jobs) / total)  # a short mantissa keeps the products exact
    for index in range(len(jobs)):
        jobs[index].weight *= scale


@helper
def measure_queues(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Return each job's `QUEUED` and each node's `LOAD`."""
    jobs, nodes = state.jobs, state.nodes
    queued, loads = zeros(len(jobs), QUEUED), zeros(len(nodes), LOAD)
    key, leaders = empty(len(jobs), np.float64), pair_leaders(jobs["u"], jobs["v"])
    for x in range(len(nodes)):
        loads[x].share = 1 / nodes[x].degree
        loads[x].work = nodes[x].work * loads[x].share / state.circuit_rate
    for index in range(len(jobs)):
        job, own, pair = jobs[index], queued[index], queued[np.uint32(leaders[index])]
        own.leader, own.follower, own.pair_last = leaders[index], -1, -1
        own.work, key[index] = job.remaining / state.circuit_rate, job.weight / job.remaining
        own.density = key[index] * state.circuit_rate
        pair.pair_work += own.work
        pair.pair_weight += job.weight
        for x in (job.u, job.v):
            loads[x].weight += job.weight * loads[x].share
            loads[x].density += own.density * loads[x].share
    order, first = descending(key), 0
    while first < len(order):
        stop = first + 1
        while stop < len(order) and key[order[stop]] == key[order[first]]:
            stop += 1
        _enqueue(jobs, nodes, queued, loads, order, first, stop)
        first = stop
    return queued, loads


@in_place_helper
def _enqueue(
    jobs: np.ndarray,
    nodes: np.ndarray,
    queued: np.ndarray,
    loads: np.ndarray,
    order: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """Add a run of equally dense jobs, behind all the denser ones."""
    density = queued[order[first]].density
    per_weight = 1 / density
    for place in range(first, stop):
        job, own = jobs[order[place]], queued[order[place]]
        for x in (job.u, job.v):
            own.behind += max(loads[x].weight - loads[x].weight_so_far, job.weight * loads[x].share)
    for place in range(first, stop):
        job, own = jobs[order[place]], queued[order[place]]
        pair, widest = queued[own.leader], min(nodes[job.u].degree, nodes[job.v].degree)
        before, pair.pair_last = pair.pair_last, order[place]
        own.usable, own.spare = min(np.ceil(own.work), widest), widest
        if before >= 0:
            queued[before].follower = order[place]
            filled = 0 if jobs[before].announced else np.floor(queued[before].work)
            own.spare = queued[before].spare - filled
        pair.pair_work_so_far += own.work
        pair.pair_weight_so_far += job.weight
        behind = max(pair.pair_weight - pair.pair_weight_so_far, 0.0)
        own.in_pair = pair.pair_work_so_far + behind * per_weight
        for x in (job.u, job.v):
            load = loads[x]
            load.work_so_far += own.work * load.share
            load.weight_so_far += job.weight * load.share
            if before >= 0:
                continue
            if load.neighbours:
                load.second = max(load.second, density)
            else:
                load.densest, load.highest = own.leader, density
            load.neighbours += 1
            load.pair_work += pair.pair_work
            load.pair_squares += pair.pair_work**2
    for place in range(first, stop):
        job, own = jobs[order[place]], queued[order[place]]
        u, v = loads[job.u], loads[job.v]
        own.at_u = u.work_so_far + max(u.weight - u.weight_so_far, 0.0) * per_weight
        own.at_v = v.work_so_far + max(v.weight - v.weight_so_far, 0.0) * per_weight
        own.ahead = u.work_so_far + v.work_so_far


@in_place_helper
def describe_queues(
    state: State,
    queued: np.ndarray,
    loads: np.ndarray,
    edges: np.ndarray,
    in_own_units: bool,
    by_edge: np.ndarray,
    by_node: np.ndarray,
) -> None:
    """Write the first quantities of the edges and the nodes, and each edge's room."""
    jobs, nodes = state.jobs, state.nodes
    work = alive = links = 0.0
    for x in range(len(nodes)):
        work += loads[x].work * nodes[x].degree
        alive += nodes[x].jobs
        links += nodes[x].degree
    scale = 1.0 if in_own_units else links / work
    for x in range(len(nodes)):
        node, load, out = nodes[x], loads[x], by_node[x]
        out[0], out[1], out[2] = np.e, node.degree, node.jobs * load.share
        out[3], out[4] = load.work * scale, load.weight
        out[5], out[6] = load.density / scale, load.highest / scale
        out[7] = min(load.neighbours * load.share, 8)
        out[8] = load.pair_work**2 / (load.pair_squares * load.neighbours)
        out[9], out[10] = min(load.work, 64), 1 + node.degree - node.free
        out[11], out[12] = alive / links, min(work / links, 64)
    for index in range(len(edges)):
        edge, out = edges[index], by_edge[index]
        job, own = jobs[edge.job], queued[edge.job]
        u, v, pair = loads[job.u], loads[job.v], queued[own.leader]
        widest = min(nodes[job.u].degree, nodes[job.v].degree)
        per_work, per_weight = 1 / own.work, 1 / job.weight
        rivals = u.second if u.densest == own.leader else u.highest
        rivals += v.second if v.densest == own.leader else v.highest
        out[0], out[1], out[2] = np.e, job.weight, own.work * scale
        out[3], out[4] = (u.work + v.work) * scale, min(u.work, v.work) / max(u.work, v.work)
        out[5], out[6] = (u.weight + v.weight) * per_weight, (own.at_u + own.at_v) * per_work
        out[7] = min(own.at_u, own.at_v) / max(own.at_u, own.at_v)
        out[8], out[9] = pair.pair_weight * per_weight, pair.pair_work * per_work
        out[10], out[11] = own.in_pair * per_work, min(np.ceil(own.work / widest), 16)
        out[12], out[13] = widest, 1 + min(rivals * own.work * per_weight, 1e30)
        out[14], out[15], out[16] = own.ahead * per_work, own.behind * per_weight, 1 + job.placed
        edge.room = max(0, min(own.usable - job.placed, nodes[job.u].free, nodes[job.v].free))
