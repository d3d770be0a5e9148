"""What a round costs under each objective."""

import numpy as np

from reconf_gym.engine.clock import lag, slots
from reconf_gym.jit.compiling import in_place_helper
from reconf_gym.jit.records import Record
from reconf_gym.model.objectives import OBJECTIVES

_FRACTIONAL, _COMPLETION, _MAKESPAN, COFLOW = map(
    OBJECTIVES.index, ("fractional", "completion", "makespan", "coflow")
)


@in_place_helper
def charge(clock: Record, jobs: np.ndarray) -> float:
    """Return the cost of the round that is starting, and count it in each job's `unit_rounds`."""
    alive_weight = on_appearing = 0.0
    for row in range(clock.alive):
        job = jobs[row]
        job.unit_rounds += job.remaining
        if clock.objective == COFLOW and job.behind:
            continue
        share = job.remaining / job.size if clock.objective == _FRACTIONAL else 1.0
        alive_weight += job.weight * share
        if job.appears == clock.round:
            is_completion = clock.objective == _COMPLETION
            waited = slots(clock, clock.round) if is_completion else lag(clock, job.appears)
            on_appearing += job.weight * waited
    if clock.objective == _MAKESPAN:
        return slots(clock, clock.round + 1 - clock.charged_until) if clock.visible else 0.0
    if clock.staged and clock.objective == COFLOW:
        return clock.group_cost
    return alive_weight * slots(clock, 1) + on_appearing
