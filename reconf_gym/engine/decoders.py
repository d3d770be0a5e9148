"""Each action mode's way from an action to a round's links.

Every decoder takes `(clocks, jobs, nodes, actions, first, stop)`, with `actions` float64 of shape
(envs, rows), or (envs, 1) in sequential mode.
"""

import math
from collections.abc import Callable

import numpy as np

from reconf_gym.engine.compiling import helper, in_place_helper, in_place_kernel, kernel
from reconf_gym.engine.matching.solver import assign_best_links
from reconf_gym.engine.state import Record

# Picking the best row and dropping those it blocks empties a small network in a few passes,
# several times faster than a sort. What outlasts this many passes is sorted.
_PICKS_BEFORE_SORTING = 24


@in_place_kernel
def first_bad_entry(clocks: np.ndarray, actions: np.ndarray, counts: bool) -> int:
    """Return the flat index of a NaN, or of a real row's unusable entry; -1 if there is none."""
    for env in range(len(clocks)):
        visible, suspect = clocks[env].visible, counts
        for row in range(actions.shape[1]):
            suspect |= not abs(actions[env, row]) < math.inf
        if not suspect:
            continue
        for row in range(actions.shape[1]):
            entry = actions[env, row]
            unusable = math.isinf(entry) or (counts and (entry < 0 or entry != np.floor(entry)))
            if math.isnan(entry) or (row < visible and unusable):
                return env * actions.shape[1] + row
    return -1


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
        if not _is_running(clock):
            continue
        clock.decided, clock.clipped = True, 0
        for x in range(nodes.shape[1]):  # strict mode may have refused an earlier attempt
            nodes[env, x].free = nodes[env, x].degree
        for row in range(clock.visible):
            job = jobs[env, row]
            job.links = 0
            wanted = int(min(asked[env, row], 2.0**40))  # so that `clipped` cannot overflow
            grant(job, nodes[env, job.src], nodes[env, job.dst], wanted)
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
    scratch = np.empty(score.shape[1], np.uint32)
    for env in range(first, stop):
        clock = clocks[env]
        if _is_running(clock):
            clock.decided = True
            _greedy_pass(jobs[env], nodes[env], score[env], scratch[: clock.visible])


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
        if _is_running(clock):
            clock.decided = True
            assign_best_links(jobs[env, : clock.visible], nodes[env], value[env])


@in_place_kernel
def decode_sequential(
    clocks: np.ndarray, jobs: np.ndarray, nodes: np.ndarray, pick: np.ndarray, first: int, stop: int
) -> None:
    for env in range(first, stop):
        clock, row = clocks[env], int(pick[env, 0])
        if _is_running(clock):
            clock.decided = True
            if row < clock.visible:
                job = jobs[env, row]
                clock.decided = grant(job, nodes[env, job.src], nodes[env, job.dst], 1) == 0


@kernel
def allowed_actions(
    clocks: np.ndarray, jobs: np.ndarray, nodes: np.ndarray, rows: int
) -> np.ndarray:
    """Return sequential mode's masks, (envs, rows + 1)."""
    masks = np.zeros((len(clocks), rows + 1), np.bool_)
    for env in range(len(clocks)):
        masks[env, rows] = True
        for row in range(clocks[env].visible):
            job = jobs[env, row]
            masks[env, row] = _room(job, nodes[env, job.src], nodes[env, job.dst]) > 0
    return masks


DECODERS: dict[str, Callable[..., None]] = {
    "links": decode_links,
    "priority": decode_priority,
    "matching": decode_matching,
    "sequential": decode_sequential,
}
ACTION_MODES = tuple(DECODERS)


@helper
def grant(job: Record, source: Record, target: Record, wanted: int) -> int:
    """Give a job as many of `wanted` more links as fit; return how many did."""
    links = min(wanted, _room(job, source, target))
    job.links += links
    source.free -= links
    target.free -= links
    return links


@helper
def _room(job: Record, source: Record, target: Record) -> int:
    return min(job.remaining - job.links, source.free, target.free)


@helper
def _is_running(clock: Record) -> bool:
    return not (clock.terminated or clock.truncated)


@in_place_helper
def _greedy_pass(jobs: np.ndarray, nodes: np.ndarray, score: np.ndarray, rows: np.ndarray) -> None:
    """Serve `len(rows)` rows, highest score first and ties by row. `rows` is scratch space."""
    waiting = len(rows)
    for row in range(waiting):
        rows[row] = row
    for _ in range(_PICKS_BEFORE_SORTING):
        if waiting == 0:
            return
        best, top = rows[0], score[rows[0]]
        for place in range(1, waiting):
            if score[rows[place]] > top:
                best, top = rows[place], score[rows[place]]
        job = jobs[best]
        grant(job, nodes[job.src], nodes[job.dst], job.remaining)
        kept = 0
        for place in range(waiting):
            rows[kept] = rows[place]
            job = jobs[rows[place]]
            kept += _room(job, nodes[np.uint32(job.src)], nodes[np.uint32(job.dst)]) > 0
        waiting = kept
    _sorted_pass(jobs, nodes, score, rows[:waiting])


@helper
def _sorted_pass(jobs: np.ndarray, nodes: np.ndarray, score: np.ndarray, rows: np.ndarray) -> None:
    keys = np.empty(len(rows))
    for place in range(len(rows)):
        keys[place] = -score[rows[place]]
    for place in np.argsort(keys, kind="mergesort"):
        job = jobs[rows[place]]
        grant(job, nodes[job.src], nodes[job.dst], job.remaining)
