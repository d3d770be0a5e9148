"""Groups parallel jobs."""

import numpy as np

from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, helper

_GOLDEN_RATIO_BITS = np.uint64(0x9E3779B97F4A7C15)


@helper
def pair_leaders(jobs: np.ndarray) -> np.ndarray:
    """Return, for each job, the index of the first job between the same two nodes."""
    highest = as_int64(0)
    for index in range(len(jobs)):  # unsigned, so that a negative node is too high for a table
        src, dst = np.uint32(jobs[index].src), np.uint32(jobs[index].dst)
        highest = max(highest, as_int64(src), as_int64(dst))
    if highest <= 2**15 and highest * highest <= 8 * len(jobs):
        return _by_table(jobs, highest + 1)
    return _by_hashing(jobs)


@helper
def _by_table(jobs: np.ndarray, nodes: int) -> np.ndarray:
    firsts, leaders = empty((nodes, nodes), np.int32), empty(len(jobs), np.int32)
    for index in range(len(jobs) - 1, -1, -1):
        src, dst = np.uint32(jobs[index].src), np.uint32(jobs[index].dst)
        firsts[min(src, dst), max(src, dst)] = index
    for index in range(len(jobs)):
        src, dst = np.uint32(jobs[index].src), np.uint32(jobs[index].dst)
        leaders[index] = firsts[min(src, dst), max(src, dst)]
    return leaders


@helper
def _by_hashing(jobs: np.ndarray) -> np.ndarray:
    bits = 3
    while 1 << bits < 4 * len(jobs):
        bits += 1
    table = zeros(1 << bits, np.int32)  # open addressing; holds a leader's index plus one
    leaders = empty(len(jobs), np.int32)
    for index in range(len(jobs)):
        job = jobs[index]
        low, high = min(job.src, job.dst), max(job.src, job.dst)
        key = np.uint64(as_int64(low) << 20 | high)
        slot = as_int64(key * _GOLDEN_RATIO_BITS >> np.uint64(64 - bits))
        while table[slot]:
            other = jobs[table[slot] - 1]
            if min(other.src, other.dst) == low and max(other.src, other.dst) == high:
                break
            slot = (slot + 1) & (len(table) - 1)
        else:
            table[slot] = index + 1
        leaders[index] = table[slot] - 1
    return leaders
