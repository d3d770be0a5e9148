"""How jobs enter an episode, and leave it."""

import numpy as np

from reconf_gym.engine.clock import first_round
from reconf_gym.jit.compiling import in_place_helper, in_place_kernel
from reconf_gym.jit.machine import assign
from reconf_gym.jit.records import Record
from reconf_gym.model.schedule import UNFINISHED


@in_place_kernel
def begin(
    clocks: np.ndarray, nodes: np.ndarray, env: int, first_clock: np.ndarray, degrees: np.ndarray
) -> None:
    """Set an episode's clock and nodes. Nodes past the last degree stand idle."""
    assign(clocks[env], first_clock[0])
    for x in range(nodes.shape[1]):
        nodes[env, x].degree = nodes[env, x].free = degrees[x] if x < len(degrees) else 1


@in_place_kernel
def load_jobs(
    clocks: np.ndarray,
    jobs: np.ndarray,
    outcomes: np.ndarray,
    env: int,
    first_id: int,
    order: np.ndarray,  # input indices, by release
    behind: np.ndarray,  # in that order; empty if there are no groups
    columns: tuple[np.ndarray, ...],  # each (jobs,), in input order
) -> tuple[int, int]:
    """Replace the jobs yet to appear; return the new ones' total size and last appearance."""
    src, dst, size, weight, release = columns
    clock, total_size, appears = clocks[env], 0, 0
    for place, index in enumerate(order):
        job = jobs[env, clock.alive + place]
        job.id, job.src, job.dst = first_id + index, src[index], dst[index]
        job.remaining = job.size = size[index]
        appears = first_round(clock, release[index])
        job.weight, job.appears = weight[index], appears
        job.links, job.offered, job.wait, job.run = 0, 0, clock.setup_rounds, -1
        job.behind, job.unit_rounds = behind[place] if len(behind) else 0, 0.0
        total_size += job.size
        if clock.keeps_outcomes:
            outcome = outcomes[env, job.id]
            outcome.last_round, outcome.unit_rounds = UNFINISHED, 0.0
    clock.next_job, clock.jobs = clock.alive, clock.alive + len(order)
    admit(clock, jobs[env])
    return total_size, appears


@in_place_helper
def admit(clock: Record, jobs: np.ndarray) -> None:
    """Skip time with no job alive, and bring in the jobs that appear."""
    if clock.alive == 0 and clock.next_job < clock.jobs:
        clock.round = jobs[clock.next_job].appears
    while clock.next_job < clock.jobs and jobs[clock.next_job].appears <= clock.round:
        assign(jobs[clock.alive], jobs[clock.next_job])
        clock.alive += 1
        clock.next_job += 1
    clock.visible = min(clock.alive, clock.rows)
    clock.most_hidden = max(clock.most_hidden, clock.alive - clock.visible)


@in_place_helper
def retire(clock: Record, jobs: np.ndarray, outcomes: np.ndarray) -> None:
    """Remove the finished jobs, keeping the others in order."""
    if clock.grouped:
        _regroup(jobs[: clock.alive])
    kept = 0
    while kept < clock.alive and jobs[kept].remaining:
        kept += 1
    for row in range(kept, clock.alive):
        job = jobs[row]
        if job.remaining:
            assign(jobs[kept], job)
            kept += 1
        elif clock.keeps_outcomes:
            outcomes[job.id].last_round = clock.round
            outcomes[job.id].unit_rounds = job.unit_rounds
    clock.alive = kept


@in_place_helper
def _regroup(jobs: np.ndarray) -> None:
    """Set `behind` for the places that the unfinished jobs are about to have.

    Meanwhile the `links` of a group's first job, unused between rounds, hold one more than the
    new place of the group's first unfinished job.
    """
    place = 0
    for row in range(len(jobs)):
        job = jobs[row]
        if job.remaining:
            first = jobs[row - job.behind]
            first.links = first.links or place + 1
            job.behind = place + 1 - first.links
            place += 1
    for row in range(len(jobs)):
        jobs[row].links = 0


def places_behind(group: np.ndarray) -> np.ndarray:
    """Return how far each job stands after the first of its group."""
    _, firsts, which = np.unique(group, return_index=True, return_inverse=True)
    return np.arange(len(group)) - firsts[which]
