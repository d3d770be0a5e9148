"""Circuits and packets in a replay. The engine's own kernels play them, given just the jobs that
they can affect."""

import numpy as np

from reconf_gym.engine import state as engine
from reconf_gym.engine.circuits import offer
from reconf_gym.engine.service import serve_network
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.jit.sorting import descending
from reconf_gym.observation import keys
from reconf_gym.replay.state import EXAMPLE, NUMBERS, Records

_JOBS, _PLAYED = np.empty((1, 0), engine.JOB), np.empty((1, 0), engine.PLAYED)
_serve = on_demand(
    serve_network, EXAMPLE.clocks, _JOBS, EXAMPLE.nodes, EXAMPLE.circuits, _PLAYED, 0
)
_offer = on_demand(offer, EXAMPLE.clocks, _JOBS, EXAMPLE.circuits, 0)


@kernel
def _serve_on_network(course: Records, shown: np.ndarray) -> None:
    """Set what each job served moves, adding those that move only packets. Cut the span at the
    first round in which that may change."""
    state, clock = course.states[0], course.clocks[0]
    numbers = shown if clock.packet_rate else _in_row_order(course)
    rows, played = _as_rows(course, numbers), empty((1, len(numbers)), engine.PLAYED)
    _serve((course.clocks, rows, course.nodes, course.circuits, played, 0))
    state.served = clock.served
    for place in range(clock.served):
        row = played[0, place].job
        job = course.jobs[numbers[row]]
        moving = job.remaining - rows[0, row].remaining
        course.served[place], course.moving[place] = numbers[row], moving
        if clock.packet_rate or 0 < moving < job.links * clock.circuit_rate:
            state.span = 1
    for place in range(clock.circuits):
        circuit = course.circuits[0, place]
        if circuit.claimed == clock.round < circuit.ready:
            state.span = min(state.span, circuit.ready - clock.round)


@kernel
def _write_offers(course: Records, shown: np.ndarray, ends: np.ndarray, offers: np.ndarray) -> None:
    """Write the observation's `offers` for the jobs shown, whose `ends` it already holds."""
    clock = course.clocks[0]
    peers = zeros((course.nodes.shape[1], 4), np.int64)  # a bit for each, modulo 256
    for place in range(clock.circuits):
        low, high = course.circuits[0, place].low, course.circuits[0, place].high
        peers[low, high >> 6 & 3] |= 1 << (high & 63)
        peers[high, low >> 6 & 3] |= 1 << (low & 63)
    takers, count = empty(len(shown), np.uint32), 0
    for row in range(len(shown)):
        src, dst = np.uint32(ends[row, 0]), np.uint32(ends[row, 1])
        offers[row, keys.OFFERED], offers[row, keys.WAIT] = 0, clock.setup_rounds
        takers[np.uint64(count)] = row
        count += peers[src, dst >> 6 & 3] >> (dst & 63) & 1
    numbers = empty(count, np.uint32)
    for place in range(count):
        numbers[place] = shown[takers[place]]
    rows = _as_rows(course, numbers)
    _offer((course.clocks, rows, course.circuits, 0))
    for place in range(count):
        offers[takers[place], keys.OFFERED] = rows[0, place].offered
        offers[takers[place], keys.WAIT] = rows[0, place].wait


@helper
def _in_row_order(course: Records) -> np.ndarray:
    """Return the jobs served, by first round and then input order."""
    numbers = course.served[: course.states[0].served]
    earliness = empty(len(numbers), np.float64)
    for by_round in (False, True):
        for place in range(len(numbers)):
            job = course.jobs[numbers[place]]
            earliness[place] = course.clocks[0].round - job.appears if by_round else -job.index
        order = descending(earliness)
        for place in range(len(order)):
            order[place] = numbers[order[place]]
        numbers = order
    return numbers


@helper
def _as_rows(course: Records, numbers: np.ndarray) -> np.ndarray:
    """Return these jobs as all the alive ones of the engine's episode."""
    rows = empty((1, len(numbers)), engine.JOB)
    course.clocks[0].alive = course.clocks[0].visible = len(numbers)
    for row in range(len(numbers)):
        job, own = course.jobs[numbers[row]], rows[0, row]
        own.id, own.src, own.dst, own.links = row, job.src, job.dst, job.links
        own.remaining, own.weight = job.remaining, job.weight
    return rows


serve_on_network = on_demand(_serve_on_network, EXAMPLE, NUMBERS)
write_offers = on_demand(
    _write_offers, EXAMPLE, NUMBERS, np.empty((0, 2), np.int32), np.empty((0, 2), np.int64)
)
