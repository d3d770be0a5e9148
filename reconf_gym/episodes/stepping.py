"""The one step loop. Several threads can run it at once to share a batch.

Threads claim small groups of episodes as they go, so one that starts late just does fewer.
"""

import functools

import numba
import numpy as np

from reconf_gym.engine import circuits as circuit_rules
from reconf_gym.engine import decoders, service, stages, state
from reconf_gym.engine.rounds import advance
from reconf_gym.episodes.conditions import Conditions, follows_circuits
from reconf_gym.jit.calling import address_of, call, caller_for
from reconf_gym.jit.compiling import EntryPoints, in_place_helper, in_place_kernel
from reconf_gym.jit.machine import exchange, prefetch, scratch
from reconf_gym.observation.stages import observe_stages
from reconf_gym.observation.writer import observe

GROUP = 8  # episodes; their records stay in the CPU's cache from decoding to observing
_FETCHED = 32  # rows; the CPU finds the rest by itself
WORK_BETWEEN_RETURNS = 300_000  # rows and nodes; Python then shows progress and answers Ctrl-C

# Addresses: a decoder, `serve_network`, `offer`, `next_round`, `observe_stages` and `observe`.
Physics = tuple[int, int, int, int, int, int]
Records = tuple[np.ndarray, ...]  # as in `Batch.arrays`

# The first episode's reward, terminated, truncated, hidden jobs and clipped links. Reading them
# from its clock in Python would take as long as the round.
Summary = tuple[float, bool, bool, int, int]
_call_step = caller_for(numba.typeof((0.0, False, False, 0, 0)))

# Examples of the kernels' arguments.
_CLOCKS, _ACTIONS, _PLANS = np.zeros(1, state.CLOCK), np.zeros((1, 1)), np.zeros((1, 1), np.int64)
_JOBS, _NODES, _CIRCUITS, _OUTCOMES, _PLAYED, _LOG = (
    np.zeros((1, 1), kind)
    for kind in (state.JOB, state.NODE, state.CIRCUIT, state.OUTCOME, state.PLAYED, state.RUN)
)
NOT_OBSERVED = np.empty(0, np.uint8), np.empty((0, 0), np.int64)  # a block and its table


@functools.cache
def decoder_address(action_mode: str) -> int:
    return address_of(decoders.DECODERS[action_mode], _CLOCKS, _JOBS, _NODES, _ACTIONS, 0, 0)


def physics_of(action_mode: str, conditions: Conditions) -> Physics:
    """Compile only what episodes under these conditions need."""
    return _physics(action_mode, follows_circuits(conditions), conditions.stages)


@functools.cache
def _physics(action_mode: str, networked: bool, staged: bool) -> Physics:
    serve = offer = next_round = write_stages = 0
    if networked:
        serve = address_of(service.serve_network, _CLOCKS, _JOBS, _NODES, _CIRCUITS, _PLAYED, 0)
        offer = address_of(circuit_rules.offer, _CLOCKS, _JOBS, _CIRCUITS, 0)
    if staged:
        next_round = address_of(stages.next_round, _CLOCKS, _JOBS, _OUTCOMES, _PLAYED, _PLANS, 0)
        write_stages = address_of(observe_stages, _CLOCKS, _JOBS, _PLANS, *NOT_OBSERVED, True, 0, 0)
    write = address_of(observe, _CLOCKS, _JOBS, _NODES, _CIRCUITS, *NOT_OBSERVED, True, 0, 0)
    return decoder_address(action_mode), serve, offer, next_round, write_stages, write


@functools.cache
def step_address() -> int:
    records = _CLOCKS, _JOBS, _NODES, _CIRCUITS, _OUTCOMES, _PLAYED, _LOG, _PLANS
    claims = np.empty(1, np.int64), 0, 0
    return address_of(step, (0,) * 6, *records, _ACTIONS, *NOT_OBSERVED, True, *claims)


@in_place_helper
def step_alone(
    address: int,  # from `step_address`
    physics: Physics,
    records: Records,
    actions: np.ndarray,
    block: np.ndarray,  # empty, or an earlier observation
    table: np.ndarray,
) -> None:
    """Step a batch of one, from a kernel that chooses its actions."""
    claims = scratch(1, np.int64)
    claims[0] = 0
    _call_step(address, (physics, *records, actions, block, table, False, claims, 1, 0))


@in_place_kernel
def step(
    physics: Physics,
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    circuits: np.ndarray,
    outcomes: np.ndarray,
    played: np.ndarray,
    log: np.ndarray,
    plans: np.ndarray,
    actions: np.ndarray,
    block: np.ndarray,  # for the observation; empty if none is wanted
    table: np.ndarray,
    blank: bool,
    claims: np.ndarray,  # (groups,), the last turn in which each was claimed
    turn: int,
    first_group: int,
) -> Summary:
    """Decode, advance and observe each episode that no other thread has claimed in this turn."""
    decode, serve, offer, next_round, write_stages, write = physics
    for offset in range(len(claims)):
        group = (first_group + offset) % len(claims)
        if exchange(claims[group:], turn) == turn:
            continue
        first, stop = group * GROUP, min((group + 1) * GROUP, len(clocks))
        for env in range(first, stop if len(claims) > 1 else first):
            _fetch(clocks, jobs, nodes, played, actions, env)
        call(decode, (clocks, jobs, nodes, actions, first, stop))
        for env in range(first, stop):
            records = clocks, jobs, nodes, circuits, outcomes, played, log, plans
            advance(serve, offer, next_round, *records, env)
        if len(block) and write_stages:
            call(write_stages, (clocks, jobs, plans, block, table, blank, first, stop))
        if len(block):
            call(write, (clocks, jobs, nodes, circuits, block, table, blank, first, stop))
    clock = clocks[0]
    hidden = max(clock.alive - clock.visible, 0)
    return clock.reward, clock.terminated, clock.truncated, hidden, clock.clipped


@in_place_helper
def _fetch(
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    played: np.ndarray,
    actions: np.ndarray,
    env: int,
) -> None:
    """Ask for an episode's records early, so that the waits for them overlap."""
    clock = clocks[env]
    for row in range(min(clock.alive, _FETCHED)):
        prefetch(jobs[env, row:])
    for row in range(4):
        prefetch(jobs[env, clock.next_job + row :])
        prefetch(nodes[env, 4 * row :])
        prefetch(played[env, 2 * row :])
        prefetch(actions[env, 8 * row :])


KERNELS = EntryPoints(
    step=step,
    observe=observe,
    observe_stages=observe_stages,
    check=decoders.first_bad_entry,
    take=decoders.take_finite,
)
