"""A greedy pass over a list of jobs. An entry packs a job's number and nodes into one integer."""

import numpy as np

from reconf_gym.jit.compiling import in_place_helper
from reconf_gym.model import limits
from reconf_gym.replay.state import Records

_NODE_BITS = limits.MAX_NODES.bit_length()
_NODE_MASK = 2**_NODE_BITS - 1
_BLOCK = 8


def entries_of(jobs: np.ndarray) -> np.ndarray:
    return (np.arange(len(jobs)) << _NODE_BITS | jobs["src"]) << _NODE_BITS | jobs["dst"]


@in_place_helper
def job_of(entry: int) -> np.uint64:
    return np.uint64(entry >> 2 * _NODE_BITS)


@in_place_helper
def scan(course: Records, entries: np.ndarray, free: np.ndarray, places: np.ndarray) -> None:
    """Give each entry all the links that it can use. Add those that get any to the jobs served,
    and note their `places` among the entries."""
    state, jobs, served, count = (
        course.states[0],
        course.jobs,
        course.served,
        course.states[0].served,
    )
    state.effort -= len(entries)
    for first in range(0, len(entries), _BLOCK):
        stop = min(first + _BLOCK, len(entries))
        if stop == first + _BLOCK and not _any_has_room(entries, first, free):
            continue
        for place in range(first, stop):
            entry = entries[np.uint64(place)]
            src, dst = _ends(entry)
            if free[src] * free[dst] and jobs[job_of(entry)].remaining:
                job = jobs[job_of(entry)]
                job.links = min(job.remaining, free[src], free[dst])
                free[src] -= job.links
                free[dst] -= job.links
                served[count], places[count] = job_of(entry), place
                count += 1
    state.served = count


@in_place_helper
def _any_has_room(entries: np.ndarray, first: int, free: np.ndarray) -> bool:
    """Look at a block of entries at once. In a long list nearly all are blocked, and neighbours
    often share a full destination."""
    at_destinations = room = 0
    for lane in range(_BLOCK):
        at_destinations |= free[_ends(entries[np.uint64(first + lane)])[1]]
    if not at_destinations:
        return False
    for lane in range(_BLOCK):
        src, dst = _ends(entries[np.uint64(first + lane)])
        room |= free[src] * free[dst]
    return room != 0


@in_place_helper
def _ends(entry: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(entry >> _NODE_BITS & _NODE_MASK), np.uint64(entry & _NODE_MASK)


@in_place_helper
def take_back(course: Records, free: np.ndarray) -> None:
    """Free the links of the jobs served."""
    for place in range(course.states[0].served):
        job = course.jobs[course.served[place]]
        free[job.src] += job.links
        free[job.dst] += job.links
