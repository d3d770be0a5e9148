"""Each action mode's way from an action to a round's links.

Every decoder takes `(clocks, jobs, nodes, actions, first, stop)` and works on the episodes
`first..stop`. `actions` is float64 of shape (envs, rows), or (envs, 1) in sequential mode. Where a
priority or matching action has two values a row, the offered links' come first: (envs, 2 * rows).
"""

import math
from collections.abc import Callable

import numpy as np

from reconf_gym.engine.clock import is_running, links_needed
from reconf_gym.engine.density import dense_order, unfinished_rows
from reconf_gym.engine.matching.solver import BID, assign_best_links
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, in_place_helper, in_place_kernel, kernel
from reconf_gym.jit.machine import scratch
from reconf_gym.jit.records import Record
from reconf_gym.jit.sorting import FEW, descending, sort_few


@in_place_kernel
def decode_links(
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    asked: np.ndarray,
    first: int,
    stop: int,
) -> None:
    for env in range(first, stop):
        clock = clocks[env]
        if not is_running(clock):
            continue
        clock.decided, clock.clipped = True, 0
        for row in range(clock.visible):
            job = jobs[env, row]
            wanted = int(min(asked[env, row], 2.0**40))  # so that `clipped` cannot overflow
            _grant(clock, job, nodes[env, job.src], nodes[env, job.dst], wanted)
            clock.clipped += wanted - job.links


@kernel
def decode_priority(
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    score: np.ndarray,
    first: int,
    stop: int,
) -> None:
    for env in range(first, stop):
        clock = clocks[env]
        if not is_running(clock):
            continue
        clock.decided = True
        if not (clock.two_valued or clock.dense_ties) and clock.visible <= min(FEW, clock.alive):
            _pass_over_few(clock, jobs, nodes, score, env)
            continue
        bids, worth = _bids(clock, jobs[env], score[env])
        for index in descending(worth):
            bid = bids[index]
            source, target = nodes[env, np.uint32(bid.src)], nodes[env, np.uint32(bid.dst)]
            if source.free * target.free:  # with this many bids, most find a node full
                _grant(clock, jobs[env, bid.row], source, target, bid.remaining)


@in_place_helper
def _pass_over_few(
    clock: Record, jobs: np.ndarray, nodes: np.ndarray, score: np.ndarray, env: int
) -> None:
    """The same greedy pass, with nothing to allocate."""
    rows, ends, order = jobs[env], nodes[env], scratch(FEW, np.uint32)
    sort_few(score[env], order[: clock.visible])
    for place in range(clock.visible):
        job = rows[order[place]]
        source, target = ends[np.uint32(job.src)], ends[np.uint32(job.dst)]
        links = min(links_needed(clock, job), source.free, target.free)
        job.links, source.free, target.free = links, source.free - links, target.free - links


@kernel
def decode_matching(
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    value: np.ndarray,
    first: int,
    stop: int,
) -> None:
    for env in range(first, stop):
        clock = clocks[env]
        if not is_running(clock):
            continue
        clock.decided = True
        bids, worth = _bids(clock, jobs[env], value[env])
        assign_best_links(bids, nodes[env], worth)
        for index in range(len(bids)):
            jobs[env, bids[index].row].links += bids[index].links


@in_place_kernel
def decode_sequential(
    clocks: np.ndarray, jobs: np.ndarray, nodes: np.ndarray, pick: np.ndarray, first: int, stop: int
) -> None:
    for env in range(first, stop):
        clock, row = clocks[env], int(pick[env, 0])
        if is_running(clock):
            clock.decided = True
            if row < clock.visible:
                job = jobs[env, row]
                clock.decided = _grant(clock, job, nodes[env, job.src], nodes[env, job.dst], 1) == 0


DECODERS: dict[str, Callable[..., None]] = {
    "links": decode_links,
    "priority": decode_priority,
    "matching": decode_matching,
    "sequential": decode_sequential,
}
ACTION_MODES = tuple(DECODERS)
VALUE_MODES = ("priority", "matching")
_LINKS, _SEQUENTIAL = ACTION_MODES.index("links"), ACTION_MODES.index("sequential")


@in_place_kernel
def first_bad_entry(clocks: np.ndarray, actions: np.ndarray, mode: int, rows: int) -> int:
    """Return the flat index of a NaN, or of a real row's unusable entry; -1 if there is none.

    `mode` is an index into `ACTION_MODES`. Episodes that have ended are passed over.
    """
    for env in range(len(clocks)):
        if mode == _SEQUENTIAL:
            pick = actions[env, 0]
            if not (0 <= pick <= rows and pick == np.floor(pick)):
                return env
            continue
        suspect = mode == _LINKS
        for column in range(actions.shape[1]):
            suspect |= not abs(actions[env, column]) < math.inf
        for column in range(actions.shape[1] if suspect and is_running(clocks[env]) else 0):
            entry, row = actions[env, column], column if column < rows else column - rows
            is_fraction = mode == _LINKS and (entry < 0 or entry != np.floor(entry))
            unusable = row < clocks[env].visible and (math.isinf(entry) or is_fraction)
            if unusable or math.isnan(entry):
                return env * actions.shape[1] + column
    return -1


@in_place_kernel
def take_finite(clocks: np.ndarray, given: np.ndarray, actions: np.ndarray, rows: int) -> bool:
    """Copy the visible rows' values from a flat action, unless any entry is not finite."""
    suspect = False
    for index in range(len(given)):
        suspect |= not abs(given[index]) < np.float32(math.inf)
    width = actions.shape[1]
    for env in range(0 if suspect else len(clocks)):
        for first in range(0, width, rows):
            for column in range(first, first + min(clocks[env].visible, rows)):
                actions[env, np.uint64(column)] = given[np.uint64(env * width + column)]
    return not suspect


@kernel
def allowed_actions(
    clocks: np.ndarray, jobs: np.ndarray, nodes: np.ndarray, rows: int
) -> np.ndarray:
    """Return sequential mode's masks, (envs, rows + 1)."""
    masks = zeros((len(clocks), rows + 1), np.bool_)
    for env in range(len(clocks)):
        masks[env, rows] = True
        for row in range(clocks[env].visible):
            job = jobs[env, row]
            masks[env, row] = _room(clocks[env], job, nodes[env, job.src], nodes[env, job.dst]) > 0
    return masks


@helper
def _bids(clock: Record, jobs: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's bid for its offered circuits and then for other links, and their values.
    An announced row bids only with a value above 0."""
    most, others = clock.visible, 0
    if clock.two_valued:
        most, others = 2 * most, len(value) // 2
    order = empty(0, np.uint32)
    if clock.dense_ties:
        order = dense_order(jobs, unfinished_rows(jobs[: clock.visible]), clock.alive)
    bids, worth, count = empty(most + 1, BID), empty(most + 1, np.float64), 0
    for place in range(len(order) if clock.dense_ties else clock.visible):
        row = np.int64(order[place]) if clock.dense_ties else place
        job = jobs[row]
        job.links = 0  # a step that Ctrl-C stopped may have left some
        offered = np.int64(job.offered) if clock.two_valued else 0
        for links, column in (offered, row), (links_needed(clock, job) - offered, others + row):
            bid = bids[count]
            bid.src, bid.dst, bid.row, bid.links = job.src, job.dst, row, 0
            bid.remaining, worth[count] = links, value[column]
            # No branch: which rows are offered circuits is unpredictable.
            count += int((links > 0) & ((row < clock.alive) | (value[column] > 0)))
    return bids[:count], worth[:count]


@helper
def _grant(clock: Record, job: Record, source: Record, target: Record, wanted: int) -> int:
    """Give a job as many of `wanted` more links as fit; return how many did."""
    links = min(wanted, _room(clock, job, source, target))
    job.links += links
    source.free -= links
    target.free -= links
    return links


@helper
def _room(clock: Record, job: Record, source: Record, target: Record) -> int:
    return min(links_needed(clock, job) - job.links, source.free, target.free)
