"""A fast path for greedy passes in an order that never changes, such as HDF's.

Each pass looks only at the first job of each node pair, since a later one can be served only once
that job is finishing. A pass then stands until a job appears or runs short.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from reconf_gym.engine import state
from reconf_gym.engine.compiling import helper, in_place_helper, kernel, wide
from reconf_gym.engine.pairs import pair_leaders
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.model.speed import first_round

# Jobs are indexed by rank in the order. Each pair's alive jobs form a skew heap.
_RANKED = state.record_type(
    left="i4",
    right="i4",
    pair="i4",
    links="i4",
    remaining="i8",
    appears="i8",
    last_round="i8",
    unit_rounds="f8",
    run="i8",  # its latest row in the record
)
_ENDS = state.record_type(src="u4", dst="u4")  # apart, to keep the pass within the CPU's cache
_LEVELS = 3  # of the bit set of ranks; a bit says that the word below it is not zero
_NEVER = 2**62
_trailing_zeros: Any = numbers.trailing_zeros


def replay(
    instance: Instance, speed: Fraction, order: np.ndarray, eligible: np.ndarray, record: bool
) -> Schedule:
    """Serve jobs greedily in `order`, each from its `eligible` slot on."""
    ends = np.empty(len(order), _ENDS)
    ends["src"], ends["dst"] = instance.src[order], instance.dst[order]
    jobs = np.zeros(len(order), _RANKED)
    jobs["pair"] = pair_leaders(ends)
    jobs["remaining"] = instance.size[order]
    jobs["appears"] = first_round(instance.release[order], speed)
    starts = first_round(eligible[order], speed)
    arrivals = starts.argsort(kind="stable")
    runs = _replay(jobs, ends, instance.degrees, arrivals, starts[arrivals], record)
    runs[:, 2] = order[runs[:, 2]]
    last_round, unit_rounds = np.empty(len(order), np.int64), np.empty(len(order))
    last_round[order], unit_rounds[order] = jobs["last_round"], jobs["unit_rounds"]
    return Schedule(instance, speed, last_round, unit_rounds, runs.copy() if record else None)


@kernel
def _replay(
    jobs: np.ndarray,
    ends: np.ndarray,
    degrees: np.ndarray,
    arrivals: np.ndarray,  # ranks, by first round
    starts: np.ndarray,  # those rounds
    record: bool,
) -> np.ndarray:
    heads = np.full(len(jobs), -1, np.int32)  # by pair
    bits = np.zeros((_LEVELS, len(jobs) // 64 + 2), np.uint64)
    free = degrees.astype(np.int32)
    served = np.empty(len(jobs), np.int32)
    runs = np.empty((16, 4), np.int64)
    recorded = arrived = finished = now = 0
    while finished < len(jobs):
        if arrived == finished:
            now = starts[arrived]
        while arrived < len(jobs) and starts[arrived] <= now:
            rank = arrivals[arrived]
            job = jobs[rank]
            job.left = job.right = job.run = -1
            _set_head(heads, bits, job.pair, _merge(jobs, wide(heads[job.pair]), rank))
            arrived += 1
        count = _greedy_pass(jobs, ends, free, heads, bits, served)
        span = starts[arrived] - now if arrived < len(jobs) else _NEVER
        for place in range(count):
            job = jobs[served[place]]
            if job.remaining < span * float(job.links):
                span = min(span, job.remaining // job.links)
        if record:
            runs, recorded = _record(jobs, served[:count], now, span, runs, recorded)
        for place in range(count):
            rank = wide(served[place])
            job = jobs[rank]
            free[ends[rank].src] += job.links
            free[ends[rank].dst] += job.links
            job.remaining -= span * job.links
            job.unit_rounds += span * job.links * (now - job.appears + (span + 1) / 2)
            if job.remaining == 0:
                job.last_round = now + span - 1
                finished += 1
                if heads[job.pair] == rank:
                    _retire(jobs, heads, bits, rank)
        now += span
    return runs[:recorded]


@in_place_helper
def _greedy_pass(
    jobs: np.ndarray,
    ends: np.ndarray,
    free: np.ndarray,
    heads: np.ndarray,
    bits: np.ndarray,
    served: np.ndarray,
) -> int:
    """Give links to the pairs' heads in order of rank; list those served and return how many."""
    count = 0
    word = _next_word(bits, wide(0))
    while word >= 0:
        waiting = bits[0, word]
        while waiting:
            bit = _trailing_zeros(waiting)
            rank = np.uint64(word * 64) + bit
            waiting &= waiting - np.uint64(1)
            src, dst = ends[rank].src, ends[rank].dst
            room = min(free[src], free[dst])
            if room:
                job = jobs[rank]
                job.links = min(job.remaining, room)
                free[src] -= job.links
                free[dst] -= job.links
                served[count] = rank
                count += 1
                if job.links < room:  # it finishes now and leaves room for the next of its pair
                    _retire(jobs, heads, bits, wide(rank))
                    waiting = bits[0, word] >> bit << bit
        word = _next_word(bits, word + 1)
    return count


@in_place_helper
def _retire(jobs: np.ndarray, heads: np.ndarray, bits: np.ndarray, rank: int) -> None:
    job = jobs[rank]
    _set_head(heads, bits, job.pair, _merge(jobs, wide(job.left), wide(job.right)))


@in_place_helper
def _merge(jobs: np.ndarray, one: int, other: int) -> int:
    """Merge two skew heaps, -1 being empty, and return the root."""
    if one < 0 or other < 0:
        return max(one, other)
    root = parent = min(one, other)
    other = max(one, other)
    while other >= 0:
        one = wide(jobs[parent].right)
        jobs[parent].right = jobs[parent].left
        if one < 0 or other < one:
            one, other = other, one
        jobs[parent].left = one
        parent = one
    return root


@in_place_helper
def _set_head(heads: np.ndarray, bits: np.ndarray, pair: int, head: int) -> None:
    for rank in (wide(heads[pair]), head):  # the old head's bit goes off, the new one's on
        index = rank
        for level in range(_LEVELS if rank >= 0 else 0):
            before = bits[level, index >> 6]
            bits[level, index >> 6] = after = before ^ np.uint64(1) << np.uint64(index & 63)
            if before and after:
                break
            index >>= 6
    heads[pair] = head


@in_place_helper
def _next_word(bits: np.ndarray, word: int) -> int:
    """Return the first word of the lowest level, from `word` on, that is not zero; or -1."""
    ahead = bits[1, word >> 6] >> np.uint64(word & 63)
    if ahead:
        return word + wide(_trailing_zeros(ahead))
    block = (word >> 6) + 1
    while block * 64 < bits.shape[1]:
        ahead = bits[2, block >> 6] >> np.uint64(block & 63)
        if ahead:
            block += wide(_trailing_zeros(ahead))
            return block * 64 + wide(_trailing_zeros(bits[1, block]))
        block = (block | 63) + 1
    return -1


@helper
def _record(
    jobs: np.ndarray, served: np.ndarray, now: int, span: int, runs: np.ndarray, recorded: int
) -> tuple[np.ndarray, int]:
    """Add a pass to the rows of `Schedule.links`, lengthening a job's last row where it can."""
    if recorded + len(served) > len(runs):
        grown = np.empty((2 * (recorded + len(served)), 4), np.int64)
        for index in range(4 * recorded):
            grown[index >> 2, index & 3] = runs[index >> 2, index & 3]
        runs = grown
    for rank in served:
        job, last = jobs[rank], jobs[rank].run
        if last >= 0 and runs[last, 0] + runs[last, 1] == now and runs[last, 3] == job.links:
            runs[last, 1] += span
        else:
            runs[recorded, 0], runs[recorded, 1] = now, span
            runs[recorded, 2], runs[recorded, 3] = rank, job.links
            job.run = recorded
            recorded += 1
    return runs, recorded
