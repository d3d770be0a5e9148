"""The features of agent format 2 for coflows: how much a job holds up its group."""

import numpy as np

from reconf_agents.features.graph import Packed, order_by
from reconf_gym.jit.compiling import kernel

# Each feature is the logarithm of the quantity named. A group's load at a node is its work per link
# there, and its bottleneck is its greatest load. Its finish at a node is that load plus those of
# the groups with more weight for their bottleneck. Its weight is split among its nodes as its
# stake, nearly all at those with the greatest loads.
# Stored agents depend on these lists: a change needs a new agent format.
EDGE_FEATURES = (
    "weight of the group",
    "bottleneck, over the geometric mean of all groups'",
    "bottleneck, up to 64",
    "jobs of the group",
    "work of the group, over its bottleneck",
    "load at the busier end, over the bottleneck",
    "load at the quieter end, over the bottleneck",
    "1 + bottleneck less the load at the busier end, up to 16",
    "work, over the load at the busier end",
    "latest finish, over the bottleneck",
    "finish at the later end, over the latest",
    "finish at the earlier end, over the latest",
    "1 + stakes of other groups at both ends, over the weight",
    "1 + stakes that the whole group holds up, over the weight",
)
NODE_FEATURES = ("groups", "1 + stakes")
ABRUPT = (EDGE_FEATURES[1], *EDGE_FEATURES[9:12])
_EDGE_WIDTH = len(EDGE_FEATURES)


@kernel
def describe_groups(
    jobs: Packed, weight: np.ndarray, labels: np.ndarray, rows: int, rate: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return each job's and each node's quantities, and each job's urgency and share.

    Urgency is the group's weight over its bottleneck, less for a job away from that bottleneck. A
    share is the job's part of its group's weight.
    """
    count, ends = len(weight), jobs.ends
    out, nodes = np.empty((count, _EDGE_WIDTH), np.float32), np.zeros((len(jobs.node), 2))
    # Each group is a chain of jobs: `heads` has the first, and `chain` each job's next.
    heads, chain, group_of = np.empty(count, np.int64), np.empty(count, np.int64), np.full(rows, -1)
    starts, work, groups = np.zeros(len(jobs.starts), np.int64), np.empty(count), 0
    for env in range(len(rate)):
        for job in range(jobs.starts[env], jobs.starts[env + 1]):
            if group_of[labels[job]] < starts[env]:
                group_of[labels[job]], heads[groups] = groups, -1
                groups += 1
            group = group_of[labels[job]]
            chain[job], heads[group] = heads[group], job
            work[job] = jobs.remaining[job] / rate[env]
        starts[env + 1] = groups

    # Each group's nodes are listed once, in `spots[firsts[group] : firsts[group + 1]]`.
    spots, load = np.empty(2 * count, np.int64), np.zeros(2 * count)
    firsts, spot_at = np.zeros(groups + 1, np.int64), np.full(len(nodes), -1)
    spot_of, stake = np.empty((count, 2), np.int64), np.empty(2 * count)
    total, members, bottleneck = np.zeros(groups), np.zeros(groups), np.zeros(groups)
    key, used = np.empty(groups), 0
    for group in range(groups):
        job = heads[group]
        while job >= 0:
            for side in range(2):
                x = ends[job, side]
                if spot_at[x] < firsts[group]:
                    spot_at[x], spots[used] = used, x
                    used += 1
                spot_of[job, side] = spot_at[x]
                load[spot_at[x]] += work[job] / jobs.degree[x]
                bottleneck[group] = max(bottleneck[group], load[spot_at[x]])
            total[group] += work[job]
            members[group] += 1
            job = chain[job]
        firsts[group + 1], key[group], whole = used, bottleneck[group] / weight[heads[group]], 0.0
        for spot in range(firsts[group], used):
            stake[spot] = (load[spot] / bottleneck[group]) ** 4
            whole += stake[spot]
        for spot in range(firsts[group], used):
            stake[spot] *= weight[heads[group]] / whole
            nodes[spots[spot], 0] += 1
            nodes[spots[spot], 1] += stake[spot]

    order, ahead = order_by(key, starts), np.zeros(len(nodes))
    urgency, share = np.empty(count), np.empty(count)
    for env in range(len(rate)):
        typical = 0.0
        for group in range(starts[env], starts[env + 1]):
            typical += np.log(bottleneck[group]) / (starts[env + 1] - starts[env])
        typical = np.exp(typical)
        for group in order[starts[env] : starts[env + 1]]:
            job, most, latest, held_up = heads[group], bottleneck[group], 0.0, 0.0
            own = weight[job]
            for spot in range(firsts[group], firsts[group + 1]):
                ahead[spots[spot]] += load[spot]
                latest = max(latest, ahead[spots[spot]])
                held_up += load[spot] / most * max(nodes[spots[spot], 1] - stake[spot], 0.0)
            while job >= 0:
                u, v, at_u, at_v = ends[job, 0], ends[job, 1], spot_of[job, 0], spot_of[job, 1]
                busier, quieter = max(load[at_u], load[at_v]), min(load[at_u], load[at_v])
                others = max(nodes[u, 1] + nodes[v, 1] - stake[at_u] - stake[at_v], 0.0)
                out[job, 0], out[job, 1], out[job, 2] = own, most / typical, min(most, 64)
                out[job, 3], out[job, 4] = members[group], total[group] / most
                out[job, 5], out[job, 6] = busier / most, quieter / most
                out[job, 7], out[job, 8] = min(1 + most - busier, 16), work[job] / busier
                out[job, 9], out[job, 10] = latest / most, max(ahead[u], ahead[v]) / latest
                out[job, 11] = min(ahead[u], ahead[v]) / latest
                out[job, 12], out[job, 13] = 1 + others / own, 1 + held_up / own
                urgency[job] = own / most * np.sqrt(busier / most)
                share[job], job = own * work[job] / total[group], chain[job]
    nodes[:, 1] += 1
    return out, nodes.astype(np.float32), urgency, share
