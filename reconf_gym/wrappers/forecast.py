"""A rough forecast of what the alive jobs will yet cost.

A poor choice costs little in its own round and more later, beyond what a learner with the usual
discount connects to it. Paying out each change in the forecast brings that cost forward. The
forecast is 0 before an episode and after it, so these payments add up to nothing.
"""

import numpy as np

from reconf_gym.engine.clock import slots
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.jit.records import record_type
from reconf_gym.jit.sorting import descending
from reconf_gym.observation import keys

_JOB = record_type(src="i4", dst="i4", remaining="f8", weight="f8")


@checked_kernel
def forecast_lead(
    clocks: np.ndarray,  # this and the next are HDF's records
    theirs: np.ndarray,
    jobs: np.ndarray,  # the rest is the learner's observation
    endpoints: np.ndarray,
    alive: np.ndarray,
    degrees: np.ndarray,
    time: np.ndarray,
) -> np.ndarray:
    """Return HDF's forecast less the learner's, each from its first `max_jobs` jobs."""
    lead, width = np.zeros(len(clocks)), alive.shape[1]
    for env in range(len(clocks)):
        clock, rows = clocks[env], 0
        while rows < width and alive[env, rows]:
            rows += 1
        if not rows:
            continue
        # Having run out of jobs, HDF may have skipped ahead to some that are still the future.
        their_rows = min(clock.alive, width) if slots(clock, clock.round) <= time[env, 0] else 0
        own, other = np.empty(rows, _JOB), np.empty(their_rows, _JOB)
        for row in range(rows):
            job = own[row]
            job.src, job.dst = endpoints[env, row, 0], endpoints[env, row, 1]
            job.remaining, job.weight = jobs[env, row, keys.REMAINING], jobs[env, row, keys.WEIGHT]
        for row in range(their_rows):
            job, source = other[row], theirs[env, row]
            job.src, job.dst = source.src, source.dst
            job.remaining, job.weight = source.remaining, source.weight
        difference = _clearing_cost(other, degrees[env]) - _clearing_cost(own, degrees[env])
        lead[env] = difference * slots(clock, 1) / clock.circuit_rate
    return lead


@helper
def _clearing_cost(jobs: np.ndarray, degrees: np.ndarray) -> float:
    """Sum, over the nodes, the weighted rounds that each would take alone, densest job first."""
    density, busy_until, total = np.empty(len(jobs)), np.zeros(len(degrees)), 0.0
    for row in range(len(jobs)):
        density[row] = jobs[row].weight / jobs[row].remaining
    for row in descending(density):
        job = jobs[row]
        for x in (job.src, job.dst):
            busy_until[x] += job.remaining / degrees[x]
            total += job.weight * busy_until[x]
    return total
