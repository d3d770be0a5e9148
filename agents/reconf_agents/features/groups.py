"""The relative features for coflows: how much a job holds up its group."""

import numpy as np

from reconf_agents.features.state import State
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import kernel
from reconf_gym.jit.records import record_type
from reconf_gym.jit.sorting import descending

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

# A group's jobs are a chain from `head`, and its nodes are the spots from `first` to `stop`.
_GROUP = record_type(head="i4", first="i4", stop="i4", jobs="i4", work="f8", bottleneck="f8")
_MEMBER = record_type(next="i4", at_u="u4", at_v="u4")
_SPOT = record_type(node="u4", load="f8", stake="f8")
_SHARED = record_type(spot="i4", groups="i4", stakes="f8", ahead="f8")  # at a node


@kernel
def describe_groups(state: State, by_job: np.ndarray, by_node: np.ndarray, column: int) -> None:
    """Write each job's quantities, and the nodes' from that column on. Set each job's share of its
    group's weight, and make its own weight such that its density is its urgency.

    Urgency is the group's weight over its bottleneck, less for a job away from that bottleneck.
    """
    jobs, nodes, rate = state.jobs, state.nodes, state.circuit_rate
    groups, members = zeros(len(jobs), _GROUP), empty(len(jobs), _MEMBER)
    group_of, count = zeros(jobs[len(jobs) - 1].row + 1, np.int64), 0  # one more than its index
    for index in range(len(jobs)):
        label = jobs[index].group
        if not group_of[label]:
            groups[count].head = -1
            group_of[label] = count = count + 1
        group = groups[group_of[label] - 1]
        members[index].next, group.head = group.head, index

    spots, shared = zeros(2 * len(jobs), _SPOT), zeros(len(nodes), _SHARED)
    key, used, typical = empty(count, np.float64), 0, 0.0
    for x in range(len(nodes)):
        shared[x].spot = -1
    for number in range(count):
        group = groups[number]
        index, weight, group.first = group.head, jobs[group.head].weight, used
        while index >= 0:
            job, member, work = jobs[index], members[index], jobs[index].remaining / rate
            for x in (job.u, job.v):
                if shared[x].spot < group.first:
                    shared[x].spot, spots[used].node = used, x
                    used += 1
                spots[shared[x].spot].load += work / nodes[x].degree
                group.bottleneck = max(group.bottleneck, spots[shared[x].spot].load)
            member.at_u, member.at_v, index = shared[job.u].spot, shared[job.v].spot, member.next
            group.work += work
            group.jobs += 1
        group.stop, key[number], whole = used, -group.bottleneck / weight, 0.0
        typical += np.log(group.bottleneck) / count
        for place in range(group.first, used):
            spots[place].stake = (spots[place].load / group.bottleneck) ** 4
            whole += spots[place].stake
        for place in range(group.first, used):
            spot = spots[place]
            spot.stake *= weight / whole
            shared[spot.node].groups += 1
            shared[spot.node].stakes += spot.stake

    typical = np.exp(typical)
    for number in descending(key):
        group, latest, held_up = groups[number], 0.0, 0.0
        index, most, own = group.head, group.bottleneck, jobs[group.head].weight
        for place in range(group.first, group.stop):
            spot, node = spots[place], shared[spots[place].node]
            node.ahead += spot.load
            latest = max(latest, node.ahead)
            held_up += spot.load / most * max(node.stakes - spot.stake, 0.0)
        while index >= 0:
            job, member, work = jobs[index], members[index], jobs[index].remaining / rate
            u, v, at_u, at_v = shared[job.u], shared[job.v], spots[member.at_u], spots[member.at_v]
            busier, quieter = max(at_u.load, at_v.load), min(at_u.load, at_v.load)
            others = max(u.stakes + v.stakes - at_u.stake - at_v.stake, 0.0)
            by_job[index, 0], by_job[index, 1] = own, most / typical
            by_job[index, 2], by_job[index, 3] = min(most, 64), group.jobs
            by_job[index, 4], by_job[index, 5] = group.work / most, busier / most
            by_job[index, 6], by_job[index, 7] = quieter / most, min(1 + most - busier, 16)
            by_job[index, 8], by_job[index, 9] = work / busier, latest / most
            by_job[index, 10] = max(u.ahead, v.ahead) / latest
            by_job[index, 11] = min(u.ahead, v.ahead) / latest
            by_job[index, 12], by_job[index, 13] = 1 + others / own, 1 + held_up / own
            job.weight = own / most * np.sqrt(busier / most) * job.remaining
            job.share, index = own * work / group.work, member.next
    for x in range(len(nodes)):
        by_node[x, column], by_node[x, column + 1] = shared[x].groups, 1 + shared[x].stakes
