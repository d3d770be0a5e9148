"""From a rule's scores to the links of a pass, as the engine's decoders would give them."""

from typing import Any

import numpy as np

from reconf_gym.engine.decoders import ACTION_MODES
from reconf_gym.engine.matching.solver import BID, solve
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper
from reconf_gym.jit.records import Record
from reconf_gym.jit.sorting import descending
from reconf_gym.policies.present import Present, spread
from reconf_gym.replay.state import Records

_LINKS, _PRIORITY = map(ACTION_MODES.index, ("links", "priority"))


@helper
def grant(course: Records, mode: int, shown: np.ndarray, now: Present, value: np.ndarray) -> None:
    """Give the jobs shown their links, and list them as served."""
    bids, worth = _bids(course.clocks[0], mode, now, value)
    free = empty(len(now.degree), np.int64)
    for x in range(len(free)):
        free[x] = now.degree[x]
    if mode == _PRIORITY:
        for index in descending(worth):
            _take_free(course, shown, bids[index], free)
    elif mode == _LINKS:
        for index in range(len(bids)):
            bids[index].remaining = min(bids[index].remaining, int(min(worth[index], 2.0**40)))
            _take_free(course, shown, bids[index], free)
    else:
        solve((bids, free, worth))
        for index in range(len(bids)):
            if bids[index].links:
                _give(course, shown[bids[index].row], as_int64(bids[index].links))


@helper
def _bids(
    clock: Record, mode: int, now: Present, value: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's bid for its offered circuits and then for other links, and their values."""
    rows, rate = len(now.src), clock.circuit_rate
    two_valued, dense = clock.two_valued and mode != _LINKS, clock.dense_ties and mode != _LINKS
    others, order = len(value) - rows, empty(0, np.uint32)
    is_usable = others == 0 or others == rows
    if dense:
        density = empty(rows, np.float64)
        for place in range(rows):
            density[place] = now.weight[place] / now.remaining[place]
        order = descending(density)
    bids, worth = empty(rows + clock.circuits, BID), empty(rows + clock.circuits, np.float64)
    count, least = np.uint64(0), -np.inf if mode == _PRIORITY else 0.0
    for place in range(rows if is_usable else 0):
        row: Any = np.uint32(order[place] if dense else place)
        needed, first, second = (
            as_int64(now.remaining[row]),
            value[row],
            value[np.uint64(others + row)],
        )
        needed = needed if rate == 1 else (needed + rate - 1) // rate
        is_usable &= abs(first) + abs(second) < np.inf
        if two_valued and now.offered[row]:
            _bid(bids[count], now, row, now.offered[row])
            worth[count], needed = first, needed - now.offered[row]
            count += np.uint64(1)
            if not needed:
                continue
        if second > least:
            _bid(bids[count], now, row, needed)
            worth[count] = second
            count += np.uint64(1)
    if not is_usable:
        spread(value, rows, worth, is_usable)  # which words the refusal
    return bids[:count], worth[:count]


@in_place_helper
def _bid(bid: Record, now: Present, row: int, links: int) -> None:
    bid.src, bid.dst, bid.row, bid.remaining = now.src[row], now.dst[row], row, links


@in_place_helper
def _take_free(course: Records, shown: np.ndarray, bid: Record, free: np.ndarray) -> None:
    src, dst = np.uint32(bid.src), np.uint32(bid.dst)
    links = min(bid.remaining, free[src], free[dst])
    if links:
        free[src], free[dst] = free[src] - links, free[dst] - links
        _give(course, shown[bid.row], links)


@in_place_helper
def _give(course: Records, number: int, links: int) -> None:
    state, job = course.states[0], course.jobs[number]
    if not job.links:
        course.served[state.served] = number
        state.served += 1
    job.links += links
