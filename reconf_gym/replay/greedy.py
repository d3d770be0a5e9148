"""A greedy pass that looks only where it can differ from the last one.

A head that the last pass left out had a full node in its way. It stays out unless that node still
has a link after the job that used to fill it. So the `agenda` holds just the jobs served last and
the new heads, and a node that finds itself with a link left adds its next candidate.
"""

import numpy as np

from reconf_gym.engine.clock import links_needed
from reconf_gym.jit.compiling import as_int64, in_place_helper
from reconf_gym.jit.records import Record
from reconf_gym.replay import ranks
from reconf_gym.replay.queues import Queues, dequeue
from reconf_gym.replay.ranks import NO_RANK

_MOST_SEARCHES = 8  # for one node in one pass; then it adds all its candidates at once


@in_place_helper
def greedy_pass(clock: Record, queues: Queues, agenda: np.ndarray, served: np.ndarray) -> int:
    """Give links in order of rank; list the jobs served and return how many."""
    jobs, nodes, pairs, _ = queues
    count, rank = 0, ranks.first_from(agenda, as_int64(0))
    while rank != NO_RANK:
        job = jobs[np.uint64(rank)]
        room = min(nodes[job.src].free, nodes[job.dst].free)
        links = min(links_needed(clock, job), room) if pairs[job.queue].head == rank else 0
        if links:
            job.links, served[count] = links, rank
            count += 1
            if links < room:  # it leaves room for the next of its pair
                retire(queues, agenda, rank)
        else:
            ranks.discard(agenda, rank)
        for x in (job.src, job.dst):
            node = nodes[x]
            node.free -= links
            if node.free == 0:
                if links:
                    node.full_at = node.watched = rank
            elif node.watched == rank:
                node.searches = 0 if node.full_at == rank else node.searches + 1
                node.full_at = NO_RANK
                node.watched = _add_candidate(queues, agenda, x, rank)
        rank = ranks.first_from(agenda, rank + 1)
    return count


@in_place_helper
def retire(queues: Queues, agenda: np.ndarray, rank: int) -> None:
    successor = dequeue(queues, rank)
    if successor >= 0:
        ranks.add(agenda, successor)


@in_place_helper
def _add_candidate(queues: Queues, agenda: np.ndarray, x: int, after: int) -> int:
    """Add the node's next head whose other node may have room; return it, or `NO_RANK`.

    One that is passed over here is found by its other node, should that have room after all.
    """
    _, nodes, _, heads = queues
    listed = heads[nodes[x].first : nodes[x].stop]
    if nodes[x].searches + nodes[x].free > _MOST_SEARCHES:
        for place in range(len(listed)):
            if after < listed[place].rank < nodes[listed[place].other].full_at:
                ranks.add(agenda, as_int64(listed[place].rank))
        return NO_RANK
    # Unsigned, a rank that is passed or blocked wraps to a great distance, without a branch.
    nearest = np.uint32(NO_RANK)
    for place in range(len(listed)):
        head = listed[place]
        blocked = nodes[head.other].full_at - head.rank >> 31
        nearest = min(nearest, np.uint32(head.rank - after - 1 | blocked))
    if nearest == NO_RANK:
        return NO_RANK
    candidate = after + 1 + as_int64(nearest)
    ranks.add(agenda, candidate)
    return candidate
