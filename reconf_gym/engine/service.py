"""From a round's links to the units that move. Each way leaves `played` filled, and no links.

What an announced row seems to move is forgotten, since it is filled anew in each round.
"""

import numpy as np

from reconf_gym.engine.circuits import CLAIM, connect
from reconf_gym.engine.density import dense_order, unfinished_rows
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import helper, in_place_helper, kernel
from reconf_gym.jit.machine import assign
from reconf_gym.jit.records import Record


@in_place_helper
def serve_links(clock: Record, jobs: np.ndarray, played: np.ndarray) -> None:
    """The paper's model: each link moves one unit."""
    served = 0
    for row in range(clock.visible):
        job = jobs[row]
        _note(played[served], job, job.links)
        served += job.links > 0  # no branch: which rows are served is unpredictable
        job.remaining -= job.links
        job.links = 0
    clock.served = served


@kernel
def serve_network(
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    circuits: np.ndarray,
    played: np.ndarray,
    env: int,
) -> None:
    """Ready circuits move their rate, and then the packet network takes what it can."""
    clock = clocks[env]
    rows, notes = jobs[env, : max(clock.alive, clock.visible)], played[env]
    linked, count = empty(clock.visible, np.uint32), 0
    for row in range(clock.visible):
        linked[count] = row
        count += rows[row].links > 0
    linked = linked[:count]
    touched = unfinished_rows(rows) if clock.packet_rate else linked
    for row in touched:
        _note(notes[row], rows[row], rows[row].links)
    if clock.tracks_circuits:
        claims = _claims(rows, linked, clock.alive)
        connect(clock, nodes[env], circuits[env], claims)
        for index in range(len(claims)):
            notes[claims[index].row].carrying = claims[index].carrying
    for row in linked:
        job = rows[row]
        job.remaining = max(0, job.remaining - notes[row].carrying * clock.circuit_rate)
        job.links = 0
    if clock.packet_rate:
        _send_packets(clock, rows[: clock.alive], nodes[env], notes)
    served = 0
    for row in touched:
        is_served = notes[row].links + notes[row].packets > 0
        assign(notes[served], notes[row])
        served += is_served
    clock.served = served


@helper
def _note(entry: Record, job: Record, links: int) -> None:
    entry.job, entry.src, entry.dst = job.id, job.src, job.dst
    entry.links, entry.carrying, entry.packets = links, links, 0


@helper
def _claims(jobs: np.ndarray, linked: np.ndarray, alive: int) -> np.ndarray:
    """Return the claims of these rows, in dense order."""
    claims = empty(len(linked), CLAIM)
    for place, row in enumerate(dense_order(jobs, linked, alive)):
        job, claim = jobs[row], claims[place]
        claim.row, claim.links = row, job.links
        claim.low, claim.high = min(job.src, job.dst), max(job.src, job.dst)
    return claims


@helper
def _send_packets(clock: Record, jobs: np.ndarray, nodes: np.ndarray, notes: np.ndarray) -> None:
    for x in range(len(nodes)):
        nodes[x].free = clock.packet_rate
    for row in dense_order(jobs, unfinished_rows(jobs), clock.alive):
        job = jobs[row]
        source, target = nodes[job.src], nodes[job.dst]
        notes[row].packets = units = min(job.remaining, source.free, target.free)
        job.remaining -= units
        source.free, target.free = source.free - units, target.free - units
