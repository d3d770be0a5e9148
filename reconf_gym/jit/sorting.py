"""Stable sorts, highest key first. They compile and run faster than Numba's own."""

import numpy as np

from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.machine import COUNTED, count_above, scratch

# Up to this many keys, counting those above each is faster than a sort: it has no branches, and
# compares many at once.
FEW = 128


@kernel
def descending(keys: np.ndarray) -> np.ndarray:
    """Return the indices of finite float64 keys, highest first and ties by index."""
    order = empty(len(keys), np.uint32)
    for first in range(0, len(keys), FEW):
        stop = min(first + FEW, len(keys))
        sort_few(keys[first:stop], order[first:stop])
        for place in range(first, stop):
            order[place] += first
    width = as_int64(FEW)
    while width < len(keys):
        order, width = _merged(keys, order, width), 2 * width
    return order


@in_place_helper
def sort_few(score: np.ndarray, order: np.ndarray) -> None:
    """Order `len(order)` rows, at most `FEW`."""
    keys, above, ties = scratch(FEW, np.float64), scratch(FEW, np.int64), scratch(FEW, np.uint8)
    for first in range(0, len(order), COUNTED):
        for lane in range(COUNTED):  # a fixed length leaves no branch to mispredict
            each = np.uint64(first + lane)
            keys[each], ties[each] = score[np.uint64(min(first + lane, len(order) - 1))], 0
    for first in range(0, len(order), COUNTED):
        count_above(keys, len(order), first, above)
    for row in range(len(order)):
        place = np.uint64(above[row])
        order[place + ties[place]] = row
        ties[place] += 1


@helper
def _merged(keys: np.ndarray, order: np.ndarray, width: int) -> np.ndarray:
    """Merge sorted stretches of `width` in pairs."""
    merged = empty(len(order), np.uint32)
    for first in range(0, len(order), 2 * width):
        middle, stop = min(first + width, len(order)), min(first + 2 * width, len(order))
        left, right = first, middle
        for place in range(first, stop):
            if right == stop or (left < middle and keys[order[left]] >= keys[order[right]]):
                merged[place] = order[left]
                left += 1
            else:
                merged[place] = order[right]
                right += 1
    return merged
