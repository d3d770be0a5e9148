"""A set of ranks, as levels of bits. A bit of an upper level says that a word below is not zero."""

import numpy as np

from reconf_gym.jit.compiling import as_int64, in_place_helper
from reconf_gym.jit.machine import trailing_zeros

NO_RANK = 2**31 - 1  # after every job
_LEVELS = 3
_ONE = np.uint64(1)


def empty_set(ranks: int) -> np.ndarray:
    return np.zeros((_LEVELS, ranks // 64 + 2), np.uint64)


@in_place_helper
def add(bits: np.ndarray, rank: int) -> None:
    index = np.uint64(rank)
    for level in range(_LEVELS):
        bits[level, index >> 6] |= _ONE << (index & np.uint64(63))
        index >>= np.uint64(6)


@in_place_helper
def discard(bits: np.ndarray, rank: int) -> None:
    index, emptied = np.uint64(rank), _ONE
    for level in range(_LEVELS):
        bits[level, index >> 6] &= ~(emptied << (index & np.uint64(63)))
        index >>= np.uint64(6)
        emptied = np.uint64(bits[level, index] == 0)


@in_place_helper
def first_from(bits: np.ndarray, rank: int) -> int:
    """Return the least member that is `rank` or more, or `NO_RANK`."""
    index, level = rank, 0
    while True:
        ahead = bits[level, np.uint64(index >> 6)] >> np.uint64(index & 63)
        if ahead:
            break
        if level < _LEVELS - 1:
            index, level = (index >> 6) + 1, level + 1
        else:
            index = (index | 63) + 1
            if index * 64 >= bits.shape[1]:
                return NO_RANK
    index += as_int64(trailing_zeros(ahead))
    for below in range(level - 1, -1, -1):
        index = index * 64 + as_int64(trailing_zeros(bits[below, np.uint64(index)]))
    return index
