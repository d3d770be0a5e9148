"""Standing circuits: how links claim and build them, which are kept, and how they are offered."""

import numpy as np

from reconf_gym.engine.clock import links_needed
from reconf_gym.engine.density import dense_order
from reconf_gym.engine.state import CIRCUIT
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.machine import assign, scratch
from reconf_gym.jit.records import Record, record_type
from reconf_gym.jit.sorting import descending

# One job's links in a round, and how many of them turn out to be on ready circuits.
CLAIM = record_type(row="i4", low="i4", high="i4", links="i4", carrying="i4")
_GONE = -1
_MARKS = 1024


@helper
def connect(clock: Record, nodes: np.ndarray, circuits: np.ndarray, claims: np.ndarray) -> None:
    """Give each link a circuit, and set `carrying`. Earlier claims get those ready earliest."""
    keys, total = empty(len(claims), np.float64), 0
    for index in range(len(claims)):
        keys[index] = -_pair(claims[index])
        total += claims[index].links
    merged, firsts = empty(clock.circuits + total, CIRCUIT), empty(len(claims), np.int64)
    old = count = built = as_int64(0)
    for index in descending(keys):
        claim = claims[index]
        while old < clock.circuits and _pair(circuits[old]) < _pair(claim):
            assign(merged[count], circuits[old])
            old, count = old + 1, count + 1
        firsts[index] = count
        for _ in range(claim.links):
            circuit = merged[count]
            circuit.low, circuit.high, circuit.claimed = claim.low, claim.high, clock.round
            if old < clock.circuits and _pair(circuits[old]) == _pair(claim):
                circuit.ready = circuits[old].ready
                old += 1
            else:
                circuit.ready = clock.round + clock.setup_rounds
                built += 1
            count += 1
    for left in range(old, clock.circuits):
        assign(merged[count], circuits[left])
        count += 1
    if built:
        _drop_displaced(clock, nodes, merged[:count])
    clock.circuits, clock.setups = 0, clock.setups + built
    for place in range(count):
        if built and clock.all_stop:
            merged[place].ready = clock.round + clock.setup_rounds
        if merged[place].claimed != _GONE:
            assign(circuits[clock.circuits], merged[place])
            clock.circuits += 1
    for index in range(len(claims)):
        claims[index].carrying = 0
        for place in range(firsts[index], firsts[index] + claims[index].links):
            claims[index].carrying += merged[place].ready <= clock.round


@helper
def _drop_displaced(clock: Record, nodes: np.ndarray, circuits: np.ndarray) -> None:
    """Keep circuits while there is room, the latest claimed first."""
    staleness = empty(len(circuits), np.float64)
    for place in range(len(circuits)):
        circuit = circuits[place]
        staleness[place] = circuit.claimed - clock.round
        for x in (circuit.low, circuit.high):
            nodes[x].free = nodes[x].degree
    for place in descending(staleness):
        low, high = nodes[circuits[place].low], nodes[circuits[place].high]
        if low.free and high.free:
            low.free, high.free = low.free - 1, high.free - 1
        else:
            circuits[place].claimed = _GONE


@kernel
def offer(clocks: np.ndarray, jobs: np.ndarray, circuits: np.ndarray, env: int) -> None:
    """Offer each pair's circuits to its visible jobs in dense order, the earliest ready first."""
    clock = clocks[env]
    standing = circuits[env, : clock.circuits]
    # For each hash of a pair, one more than the place of its first circuit, as far as that fits.
    marks = scratch(_MARKS, np.uint8)
    for index in range(_MARKS):
        marks[index] = 0
    for place in range(len(standing) - 1, -1, -1):
        marks[_mark(standing[place].low, standing[place].high)] = min(place + 1, 255)
    rows, count = empty(clock.visible, np.uint32), as_int64(0)
    for row in range(clock.visible):
        job = jobs[env, row]
        job.offered, job.wait, rows[count] = 0, clock.setup_rounds, row
        count += marks[_mark(min(job.src, job.dst), max(job.src, job.dst))] > 0
    taken = zeros(len(standing), np.int64)  # at each pair's first circuit
    for taker in dense_order(jobs[env], rows[:count], clock.alive):
        job = jobs[env, as_int64(taker)]
        first = _first_circuit(standing, marks, min(job.src, job.dst), max(job.src, job.dst))
        if first < 0:
            continue
        place = first + taken[first]
        while (
            place < len(standing)
            and _pair(standing[place]) == _pair(standing[first])
            and job.offered < links_needed(clock, job)
        ):
            job.wait = min(job.wait, max(0, standing[place].ready - clock.round))
            job.offered, place = job.offered + 1, place + 1
        taken[first] += job.offered


@in_place_helper
def _first_circuit(standing: np.ndarray, marks: np.ndarray, low: int, high: int) -> int:
    """Return the place of the first circuit between two nodes whose hash is marked, or -1."""
    pair, first, stop = (
        as_int64(low) << 20 | high,
        as_int64(marks[_mark(low, high)]) - 1,
        len(standing),
    )
    if _pair(standing[first]) == pair:
        return first
    while first < stop:
        middle = (first + stop) // 2
        if _pair(standing[middle]) < pair:
            first = middle + 1
        else:
            stop = middle
    return first if first < len(standing) and _pair(standing[first]) == pair else -1


@helper
def _mark(low: int, high: int) -> int:
    return (low * 37 + high) & (_MARKS - 1)


@helper
def _pair(ends: Record) -> int:
    return as_int64(ends.low) << 20 | ends.high
