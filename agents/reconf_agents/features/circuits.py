"""The features of agent format 2 for a delay and a packet network.

A job can be two edges: one for the circuits that it is offered, and one for circuits yet to be
built. Times are in rounds. "Set-ups" are times over 1 + the rounds that a set-up takes.
"""

import numpy as np

from reconf_agents.features.graph import Packed, order_by
from reconf_agents.features.queues import Queues
from reconf_gym.jit.compiling import as_int64, helper, kernel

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
DELAY, SETUP_ROUNDS, ALL_STOP, CIRCUIT_RATE, PACKET_RATE = range(5)  # the observation's `network`
OFFERED, WAIT = range(2)  # and its `offers`
_LONGEST_BATCH = 32
_LEAST = 0.05  # of a round, for work that would be gone


@kernel
def choose_edges(
    jobs: Packed, queues: Queues, offered: np.ndarray, two_values: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each edge's job, whether it is for circuits yet to be built, and each env's start.

    A job is left out if the denser jobs of its pair would fill every link that the pair can hold.
    One that would fill only part of a link may be better left to the packet network.
    """
    chosen, fresh = np.empty(2 * len(offered), np.uint32), np.empty(2 * len(offered), np.bool_)
    starts, count = np.zeros(len(jobs.starts), np.int64), 0
    for env in range(len(starts) - 1):
        for job in range(jobs.starts[env], jobs.starts[env + 1]):
            if offered[job]:
                chosen[count], fresh[count] = job, False
                count += 1
            wanted = min(queues.usable[job], queues.spare[job])
            if wanted > offered[job] and (two_values or not offered[job]):
                chosen[count], fresh[count] = job, True
                count += 1
        starts[env + 1] = count
    return chosen[:count], fresh[:count], starts


@kernel
def describe_circuits(
    jobs: Packed,
    weight: np.ndarray,
    leaders: np.ndarray,
    queues: Queues,
    network: np.ndarray,
    offers: np.ndarray,
    standing: np.ndarray,
    chosen: np.ndarray,
    fresh: np.ndarray,
    starts: np.ndarray,
    edges: np.ndarray,
    nodes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Write the quantities. Return each edge's wait, and its batch's density times a bonus for
    standing and for running full."""
    in_use, building = np.zeros(len(nodes)), np.zeros(len(nodes))
    weakest, soonest = np.full(len(nodes), np.inf), np.full(len(nodes), np.inf)
    for job in range(len(weight)):
        offered = offers[job, 0]
        if offered:
            count, leader = standing[leaders[job], 0], leaders[job]
            density = _batch_density(weight, queues, job, float(offers[job, 1]))
            busy = standing[leader, 1] + queues.pair[job, 0] / max(count, 1)
            for x in (jobs.ends[job, 0], jobs.ends[job, 1]):
                in_use[x] += offered
                building[x] += offered * (standing[leader, 2] > 0)
                weakest[x], soonest[x] = min(weakest[x], density), min(soonest[x], busy)

    packets, waits, worth = _packets(jobs, network), np.empty(len(chosen)), np.empty(len(chosen))
    for env in range(len(network)):
        setup, rate = network[env, SETUP_ROUNDS], network[env, CIRCUIT_RATE]
        per_setup, by_packet = 1 / (1 + setup), network[env, PACKET_RATE] / rate
        for x in range(jobs.node_starts[env], jobs.node_starts[env + 1]):
            if in_use[x] < jobs.degree[x]:
                weakest[x] = soonest[x] = 0
            nodes[x, 0] = 1 + in_use[x] / jobs.degree[x]
            nodes[x, 1] = 1 + building[x] / jobs.degree[x]
            nodes[x, 2], nodes[x, 3] = 1 + soonest[x] * per_setup, queues.backlog[x] * per_setup
            nodes[x, 4], nodes[x, 5] = 1 + setup, 1 + by_packet
            nodes[x, 6] = 1 + network[env, ALL_STOP]
        for edge in range(starts[env], starts[env + 1]):
            job, out = as_int64(chosen[edge]), edges[edge]
            u, v, work = jobs.ends[job, 0], jobs.ends[job, 1], queues.work[job]
            count, leader = standing[leaders[job], 0], leaders[job]
            is_full = count == min(jobs.degree[u], jobs.degree[v])  # so any link claims a circuit
            stands = is_full or (count > 0 and not fresh[edge])
            wait = float(setup)
            if stands:
                wait = float(offers[job, 1]) if offers[job, 0] else standing[leader, 1]
            density = _batch_density(weight, queues, job, wait)
            moved = count * max(wait - standing[leader, 1], 0)
            out[0], out[1], out[2] = 1 + stands, 1 + wait * per_setup, 1 + count
            out[3], out[4] = 1 + standing[leader, 2] * per_setup, work * per_setup
            out[5] = queues.pair[job, 0] * per_setup
            out[6] = max(queues.pair[job, 0] - moved, _LEAST) * per_setup
            out[7] = density * work / weight[job]
            out[8] = out[9] = out[10] = 1
            if not stands:
                out[8] += min((weakest[u] + weakest[v]) / density, 1e30)
                out[9] += min(min(weakest[u], weakest[v]) / density, 1e30)
                out[10] += max(soonest[u], soonest[v]) * per_setup
            fill = min(max(work - wait * by_packet, _LEAST), 1)
            out[11], out[12], out[13] = min(work, 1), fill, 1 + packets[job, 0]
            out[14] = packets[job, 1] / (wait + np.ceil(work)) if by_packet else 1
            waits[edge], worth[edge] = wait, density * (1 + 3 * stands) * fill
    return waits, worth


@kernel
def standing_circuits(
    jobs: Packed, leaders: np.ndarray, circuits: np.ndarray, nodes: int
) -> np.ndarray:
    """Return, at each pair's leader, its circuits and the waits for the first and the last."""
    out = np.zeros((len(leaders), 3))
    for env in range(len(circuits)):
        listed = circuits[env]
        count = 0
        while count < len(listed) and listed[count, 1]:  # padding has no higher node
            count += 1
        for job in range(jobs.starts[env], jobs.starts[env + 1]):
            if leaders[job] != job:
                continue
            u = jobs.node[jobs.ends[job, 0]] - env * nodes
            v = jobs.node[jobs.ends[job, 1]] - env * nodes
            key, low, high = min(u, v) * nodes + max(u, v), 0, count
            while low < high:
                middle = (low + high) // 2
                if listed[middle, 0] * nodes + listed[middle, 1] < key:
                    low = middle + 1
                else:
                    high = middle
            while high < count and listed[high, 0] * nodes + listed[high, 1] == key:
                high += 1
            if high > low:
                out[job, 0], out[job, 1], out[job, 2] = (
                    high - low,
                    listed[low, 2],
                    listed[high - 1, 2],
                )
    return out


@helper
def _batch_density(weight: np.ndarray, queues: Queues, first: int, wait: float) -> float:
    total, rounds, best, job = 0.0, wait, 0.0, first
    for _ in range(_LONGEST_BATCH):
        total += weight[job]
        rounds += np.ceil(queues.work[job])
        best, job = max(best, total / rounds), queues.follower[job]
        if job < 0 or weight[job] < best * queues.work[job]:
            break
    return best


@helper
def _packets(jobs: Packed, network: np.ndarray) -> np.ndarray:
    """Return the packets that each job would send now if no circuit served it, and the rounds
    that it would take to finish by packets alone, behind the denser jobs at its busier end."""
    out = np.zeros((len(jobs.weight), 2))
    if not network[:, PACKET_RATE].any():
        return out
    order = order_by(-jobs.weight / jobs.remaining, jobs.starts)
    spent, ahead = np.zeros(len(jobs.node)), np.zeros(len(jobs.node))
    for env in range(len(network)):
        rate = network[env, PACKET_RATE]
        if not rate:
            continue
        for job in order[jobs.starts[env] : jobs.starts[env + 1]]:
            u, v = jobs.ends[job, 0], jobs.ends[job, 1]
            out[job, 0] = min(jobs.remaining[job], rate - spent[u], rate - spent[v])
            for x in (u, v):
                spent[x] += out[job, 0]
                ahead[x] += jobs.remaining[job]
            out[job, 1] = max(ahead[u], ahead[v]) / rate
    return out
