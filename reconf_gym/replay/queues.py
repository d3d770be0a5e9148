"""Each node pair's alive jobs, as a skew heap; and each node's list of those heaps' heads."""

import numpy as np

from reconf_gym.engine.pairs import pair_leaders
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, in_place_helper, kernel
from reconf_gym.jit.records import Record, record_type
from reconf_gym.replay.heaps import popped, pushed
from reconf_gym.replay.ranks import NO_RANK

NODE = record_type(
    first="u4",  # heads[first:stop] are of its pairs that have a job alive
    stop="u4",
    free="i4",
    full_at="i4",  # the job that took its last link
    watched="i4",  # the job after which it must look for another, if it has a link left
    searches="i4",  # made since the job that used to fill it
)

# A pair has two places in `heads`, in the lists of its lower and its higher node.
PAIR = record_type(head="i4", lower="u4", higher="u4")
HEAD = record_type(rank="i4", other="u4")

# Jobs by rank, nodes, pairs and heads.
Queues = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def empty_queues(jobs: np.ndarray, degrees: np.ndarray) -> Queues:
    """Also number each job's `queue`."""
    nodes, leaders = zeros(len(degrees), NODE), pair_leaders(jobs)
    count = 0
    for rank in range(len(jobs)):
        job = jobs[rank]
        if leaders[rank] == rank:
            job.queue = count
            count += 1
            nodes[job.src].stop += 1
            nodes[job.dst].stop += 1
        else:
            job.queue = jobs[leaders[rank]].queue
    total = 0
    for x in range(len(nodes)):
        node, room = nodes[x], nodes[x].stop
        node.first = node.stop = total
        node.free, node.full_at, node.watched = degrees[x], NO_RANK, NO_RANK
        total += room
    pairs = empty(count, PAIR)
    for index in range(count):
        pairs[index].head = -1
    return jobs, nodes, pairs, empty(total, HEAD)


@in_place_helper
def enqueue(queues: Queues, rank: int) -> bool:
    """Add a job; return whether it is now its pair's head."""
    jobs, nodes, pairs, heads = queues
    job = jobs[rank]
    pair = pairs[job.queue]
    if pair.head < 0:
        lower, higher = min(job.src, job.dst), max(job.src, job.dst)
        pair.lower, pair.higher = nodes[lower].stop, nodes[higher].stop
        heads[pair.lower].other, heads[pair.higher].other = higher, lower
        nodes[lower].stop += 1
        nodes[higher].stop += 1
    _set_head(heads, pair, pushed(jobs, pair.head, rank))
    return pair.head == rank


@in_place_helper
def dequeue(queues: Queues, rank: int) -> int:
    """Remove a pair's head; return the next, or -1."""
    jobs, _, pairs, heads = queues
    job = jobs[rank]
    pair = pairs[job.queue]
    _set_head(heads, pair, popped(jobs, rank))
    if pair.head < 0:
        _unlist(queues, min(job.src, job.dst), pair.lower)
        _unlist(queues, max(job.src, job.dst), pair.higher)
    return as_int64(pair.head)


@in_place_helper
def _set_head(heads: np.ndarray, pair: Record, rank: int) -> None:
    pair.head = heads[pair.lower].rank = heads[pair.higher].rank = rank


@in_place_helper
def _unlist(queues: Queues, x: int, place: int) -> None:
    """Close the gap with the last of the node's list."""
    jobs, nodes, pairs, heads = queues
    nodes[x].stop -= 1
    if place != nodes[x].stop:
        heads[place] = heads[nodes[x].stop]
        moved = pairs[jobs[heads[place].rank].queue]
        if x < heads[place].other:
            moved.lower = place
        else:
            moved.higher = place
