"""Stable sorts, highest key first. They compile and run faster than Numba's own."""

import numpy as np

from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, in_place_helper, kernel
from reconf_gym.jit.machine import COUNTED, count_above, leading_zeros, scratch
from reconf_gym.jit.on_demand import on_demand

# Up to this many keys, counting those above each is faster than a sort: it has no branches, and
# compares many at once.
FEW = 128
_HANDFUL = 32
_MOST_BUCKETS = 2048


@kernel
def descending(keys: np.ndarray) -> np.ndarray:
    """Return the indices of finite float64 keys, highest first and ties by index."""
    order = empty(len(keys), np.uint32)
    if len(keys) <= FEW:
        sort_few(keys, order)
        return order
    own = empty(len(keys), np.float64)
    for index in range(len(keys)):
        own[index], order[index] = keys[index] + 0.0, index  # the sum turns -0.0 into 0.0
    _sort_many((own, order))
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


@kernel
def _deal(keys: np.ndarray, order: np.ndarray) -> None:
    """Deal each stretch into buckets by the leading bits in which its keys differ, until it is
    short or all alike. The time is nearly linear, and least where many keys are equal."""
    dealt_keys, dealt = empty(len(keys), np.float64), empty(len(keys), np.uint32)
    stops, few = scratch(_MOST_BUCKETS, np.uint32), scratch(FEW, np.uint32)
    stretches, waiting = empty((len(keys) // 2 + 1, 2), np.uint32), 1
    stretches[0, 0], stretches[0, 1] = 0, len(keys)
    while waiting:
        waiting -= 1
        first, stop = stretches[waiting, 0], stretches[waiting, 1]
        some, indices = keys[first:stop], order[first:stop]
        least = most = _rank(some[0])
        for place in range(len(some)):
            least, most = min(least, _rank(some[place])), max(most, _rank(some[place]))
        if least == most:
            continue
        if len(some) <= FEW:
            sort_few(some, few[: len(some)])
            for place in range(len(some)):
                dealt[place] = indices[few[place]]
            for place in range(len(some)):
                indices[place] = dealt[place]
            continue
        wanted = np.uint64(min(len(some) // 2, _MOST_BUCKETS - 1))
        shift = np.uint64(
            max(0, as_int64(leading_zeros(wanted)) - as_int64(leading_zeros(most - least)))
        )
        buckets = as_int64((most - least) >> shift) + 1
        for bucket in range(buckets):
            stops[bucket] = 0
        for place in range(len(some)):
            stops[(_rank(some[place]) - least) >> shift] += 1
        start = total = 0  # small buckets are joined into one stretch, which begins at `start`
        for bucket in range(buckets + 1):
            size = as_int64(stops[bucket]) if bucket < buckets else len(some)
            if size and total + size - start > _HANDFUL:
                stretches[waiting, 0], stretches[waiting, 1] = first + start, first + total
                waiting, start = waiting + (total - start > 1), total
            if bucket < buckets:
                stops[bucket], total = total, total + size
        for place in range(len(some)):
            own = (_rank(some[place]) - least) >> shift
            dealt_keys[stops[own]], dealt[stops[own]] = some[place], indices[place]
            stops[own] += 1
        for place in range(len(some)):
            some[place], indices[place] = dealt_keys[place], dealt[place]


@in_place_helper
def _rank(key: float) -> np.uint64:
    """Return a whole number that falls as the key rises."""
    bits = np.float64(key).view(np.int64)
    return np.uint64(bits if bits < 0 else 2**63 - 1 - bits)


_sort_many = on_demand(_deal, np.empty(0), np.empty(0, np.uint32))
