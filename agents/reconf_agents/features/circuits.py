"""The relative features for a delay and a packet network.

A job can be two edges: one for the circuits that it is offered, and one for circuits yet to be
built. Times are in rounds. "Set-ups" are times over 1 + the rounds that a set-up takes.
"""

import numpy as np

from reconf_agents.features import stops
from reconf_agents.features.state import State
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.records import record_type
from reconf_gym.jit.sorting import descending

# Each feature is the logarithm of the quantity named. A batch is the job with those that follow it
# in its pair, as far as gives the most weight for each round of waiting and service.
# Stored agents depend on these lists: a change needs a new agent format.
EDGE_FEATURES = (
    "2 on a standing circuit, else 1",
    "1 + wait, in set-ups",
    "1 + standing circuits of the pair",
    "1 + wait for the pair's last circuit, in set-ups",
    "work, in set-ups",
    "work of the pair, in set-ups",
    "work of the pair that is left when the circuit is ready, in set-ups",
    "density of the batch, over the job's",
    "1 + density on the circuits displaced, over the batch's",
    "1 + the same at the end where it is lower",
    "1 + time until both ends have a link free, in set-ups",
    "share of a round that the job fills",
    "the same, after the packets that it could send in the wait",
    "1 + packets that it sends now",
    "time to finish by packets, over time by circuit",
)
NODE_FEATURES = (
    "1 + share of the degree in use",
    "1 + share of the degree being set up",
    "1 + time until a link is free, in set-ups",
    "work per link, in set-ups",
    "1 + rounds of a set-up",
    "1 + packet rate over circuit rate",
    "2 with all_stop, else 1",
)
_LONGEST_BATCH = 32
_LEAST = 0.05  # of a round, for work that would be gone
# A node's circuits that jobs are offered: how many, how many of them are being set up, the least
# density on any, and the time until the first is free.
_HELD = record_type(in_use="f8", building="f8", weakest="f8", soonest="f8")


@kernel
def describe_circuits(
    state: State,
    queued: np.ndarray,
    loads: np.ndarray,
    edges: np.ndarray,
    by_edge: np.ndarray,
    by_node: np.ndarray,
    columns: tuple[int, int],
    switches: bool,
) -> None:
    """Write the quantities, from these columns on. Set each edge's wait, and make its worth its
    batch's density times a bonus for standing and for running full. See `stops` for `switches`."""
    jobs, nodes, setup = state.jobs, state.nodes, state.setup_rounds
    per_setup, by_packet = 1 / (1 + setup), state.packet_rate / state.circuit_rate
    _find_circuits(state, queued)
    held, packets = _held_circuits(state, queued), _packets(state)
    for x in range(len(nodes)):
        out, degree = by_node[x, columns[1] :], nodes[x].degree
        out[0], out[1] = 1 + held[x].in_use / degree, 1 + held[x].building / degree
        out[2], out[3] = 1 + held[x].soonest * per_setup, loads[x].work * per_setup
        out[4], out[5], out[6] = 1 + setup, 1 + by_packet, 1 + state.all_stop
    for index in range(len(edges)):
        edge, out = edges[index], by_edge[index, columns[0] :]
        job, work, pair = jobs[edge.job], queued[edge.job].work, queued[queued[edge.job].leader]
        u, v, count = held[job.u], held[job.v], pair.pair_circuits
        is_full = count == min(nodes[job.u].degree, nodes[job.v].degree)  # any link claims one
        stands = (is_full and not switches) or (count > 0 and not edge.fresh)
        wait = float(setup)
        if stands:
            wait = job.wait if job.offered else pair.pair_first_wait
        density = _batch_density(jobs, queued, as_int64(edge.job), wait)
        moved = count * max(wait - pair.pair_first_wait, 0)
        out[0], out[1], out[2] = 1 + stands, 1 + wait * per_setup, 1 + count
        out[3], out[4] = 1 + pair.pair_last_wait * per_setup, work * per_setup
        out[5], out[6] = pair.pair_work * per_setup, max(pair.pair_work - moved, _LEAST) * per_setup
        out[7] = density * work / job.weight
        out[8] = out[9] = out[10] = 1
        if not stands:
            out[8] += min((u.weakest + v.weakest) / density, 1e30)
            out[9] += min(min(u.weakest, v.weakest) / density, 1e30)
            out[10] += max(u.soonest, v.soonest) * per_setup
        fill = min(max(work - wait * by_packet, _LEAST), 1)
        out[11], out[12], out[13] = min(work, 1), fill, 1 + packets[edge.job, 0]
        out[14] = packets[edge.job, 1] / (wait + np.ceil(work)) if by_packet else 1
        edge.wait, edge.worth = wait, density * (1 + 3 * stands)
        if switches:
            edge.worth = _batch_density(jobs, queued, as_int64(edge.job), stops.WAIT * wait)
        if by_packet or not setup:  # else a small job could lose each circuit that its pair won
            edge.worth *= fill


@in_place_helper
def _find_circuits(state: State, queued: np.ndarray) -> None:
    """Note each pair's circuits, and the waits for the first and the last."""
    listed, count = state.circuits, 0
    while count < len(listed) and listed[count, 1]:  # padding has no higher node
        count += 1
    for index in range(len(queued)):
        job, pair = state.jobs[index], queued[index]
        if pair.leader != index:
            continue
        u, v = as_int64(state.nodes[job.u].number), as_int64(state.nodes[job.v].number)
        key, low, high = min(u, v) << 32 | max(u, v), 0, count
        while low < high:
            middle = (low + high) // 2
            if listed[middle, 0] << 32 | listed[middle, 1] < key:
                low = middle + 1
            else:
                high = middle
        while high < count and listed[high, 0] << 32 | listed[high, 1] == key:
            high += 1
        if high > low:
            pair.pair_circuits = high - low
            pair.pair_first_wait, pair.pair_last_wait = listed[low, 2], listed[high - 1, 2]


@helper
def _held_circuits(state: State, queued: np.ndarray) -> np.ndarray:
    """Return each node's `_HELD`. One with a link to spare loses nothing, and at once."""
    held = zeros(len(state.nodes), _HELD)
    for index in range(len(queued)):
        job, pair = state.jobs[index], queued[queued[index].leader]
        if not job.offered:
            continue
        density = _batch_density(state.jobs, queued, index, job.wait)
        busy = pair.pair_first_wait + pair.pair_work / max(pair.pair_circuits, 1)
        for x in (job.u, job.v):
            node = held[x]
            node.weakest = min(node.weakest, density) if node.in_use else density
            node.soonest = min(node.soonest, busy) if node.in_use else busy
            node.in_use += job.offered
            node.building += job.offered * (pair.pair_last_wait > 0)
    for x in range(len(held)):
        if held[x].in_use < state.nodes[x].degree:
            held[x].weakest = held[x].soonest = 0
    return held


@in_place_helper
def _batch_density(jobs: np.ndarray, queued: np.ndarray, first: int, wait: float) -> float:
    total, rounds, best, job = 0.0, wait, 0.0, first
    for _ in range(_LONGEST_BATCH):
        total += jobs[job].weight
        rounds += np.ceil(queued[job].work)
        best, job = max(best, total / rounds), queued[job].follower
        if job < 0 or jobs[job].weight < best * queued[job].work:
            break
    return best


@helper
def _packets(state: State) -> np.ndarray:
    """Return the packets that each job would send now if no circuit served it, and the rounds
    that it would take to finish by packets alone, behind the denser jobs at its busier end."""
    jobs, rate = state.jobs, state.packet_rate
    out = zeros((len(jobs), 2), np.float64)
    if not rate:
        return out
    density = empty(len(jobs), np.float64)
    for index in range(len(jobs)):
        density[index] = jobs[index].given_weight / jobs[index].remaining
    spent, ahead = zeros(len(state.nodes), np.float64), zeros(len(state.nodes), np.float64)
    for index in descending(density):
        job = jobs[index]
        out[index, 0] = min(job.remaining, rate - spent[job.u], rate - spent[job.v])
        for x in (job.u, job.v):
            spent[x] += out[index, 0]
            ahead[x] += job.remaining
        out[index, 1] = max(ahead[job.u], ahead[job.v]) / rate
    return out
