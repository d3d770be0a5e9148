"""The views' observation: a few shares that sum up the present, whatever the network's size."""

import numpy as np

from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.observation import keys

# The last three are there only with a delay.
ENTRIES = (
    *("lead", "jobs", "work", "busy", "balance", "weights", "sizes", "quiet"),
    *("ready", "building", "offered"),
)
ENTRIES_WITHOUT_DELAY = 8


@checked_kernel
def summarise(
    lead: np.ndarray,  # (envs,), HDF's cost in the last step less the learner's
    jobs: np.ndarray,
    alive: np.ndarray,
    degrees: np.ndarray,
    nodes: np.ndarray,
    circuits: np.ndarray,  # this and the next are empty without a delay
    offers: np.ndarray,
) -> np.ndarray:
    """Return (envs, entries). Each entry is from 0 to 1 by its form, the first from -1 to 1."""
    size = len(ENTRIES) if len(offers) else ENTRIES_WITHOUT_DELAY
    summary = np.zeros((len(alive), size), np.float32)
    for env in range(len(alive)):
        entries, rows = summary[env], 0
        entries[0] = _squashed(lead[env], 4.0)
        while rows < alive.shape[1] and alive[env, rows]:
            rows += 1
        if not rows:
            continue
        ports = ends = work = busy = most_work = 0.0
        for x in range(degrees.shape[1]):
            degree, waiting = degrees[env, x], nodes[env, x, keys.NODE_WORK]
            ports, ends, work = ports + degree, ends + nodes[env, x, keys.NODE_JOBS], work + waiting
            busy, most_work = busy + min(waiting, degree), max(most_work, waiting / degree)
        entries[1], entries[2] = _squashed(ends / ports, 2.0), _squashed(work / ports, 16.0)
        entries[3], entries[4] = busy / ports, work / ports / most_work
        entries[5] = _evenness(jobs[env, :rows, keys.WEIGHT])
        entries[6] = _evenness(jobs[env, :rows, keys.REMAINING])
        entries[7] = _squashed(jobs[env, rows - 1, keys.AGE], 2.0)
        if len(offers):
            ready = building = offered = 0
            for place in range(circuits.shape[1]):
                is_building = circuits[env, place, keys.UNTIL_READY] > 0
                ready += circuits[env, place, keys.HIGH] > 0 and not is_building
                building += is_building
            for row in range(rows):
                offered += offers[env, row, keys.OFFERED]
            entries[8], entries[9] = 2 * ready / ports, 2 * building / ports
            entries[10] = 2 * offered / ports
    return summary


@helper
def _squashed(value: float, half: float) -> float:
    return value / (abs(value) + half)


@helper
def _evenness(values: np.ndarray) -> float:
    """The mean over the greatest."""
    total = greatest = 0.0
    for value in values:
        total, greatest = total + value, max(greatest, value)
    return total / len(values) / greatest
