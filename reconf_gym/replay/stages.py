"""Releases jobs as the stages that they wait on end.

Jobs of equal priority go by their real release, which is not known beforehand. So each takes the
next of its priority's numbers as it arrives.
"""

from typing import NamedTuple

import numpy as np

from reconf_gym.engine.clock import first_round, whole_slots
from reconf_gym.jit.compiling import as_int64, in_place_helper, in_place_kernel
from reconf_gym.jit.machine import assign
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.jit.records import record_type
from reconf_gym.model.instance import Instance, stages_of
from reconf_gym.replay.heaps import popped, pushed
from reconf_gym.replay.state import EXAMPLE, JOB, NEVER, Records

_STAGE = record_type(
    waits="i8",  # on stages that have not ended
    unfinished="i8",
    opening="i8",
    gap="i8",
    first_job="i8",  # its parts of `members` and `waiters` end where the next stage's begin
    first_waiter="i8",
    next_opened="i8",
)
_PENDING = record_type(
    key="i8",  # its stated release, and then its real one
    left="i4",
    right="i4",
    stage="i4",
    number="i4",
    level="i4",  # of its priority
)
_HEADS = record_type(opened="i8", released="i8")


class Plan(NamedTuple):
    heads: np.ndarray  # (1,): a list of stages that have just opened, and a heap of `pending`
    stages: np.ndarray  # and one more, to end the last
    members: np.ndarray
    waiters: np.ndarray
    pending: np.ndarray  # the jobs, in input order
    next_numbers: np.ndarray  # for each level
    spare: np.ndarray  # (1,): room for a job


_WHOLE = np.empty(0, np.int64)
NO_PLAN = Plan(
    np.empty(0, _HEADS),
    np.empty(0, _STAGE),
    _WHOLE,
    _WHOLE,
    np.empty(0, _PENDING),
    _WHOLE,
    np.empty(0, JOB),
)


def plan_of(instance: Instance, order: np.ndarray, priority: np.ndarray) -> Plan:
    """`order` is the course's, and `priority` is by number."""
    given, count = stages_of(instance), len(instance.gap)
    stages, pending = np.zeros(count + 1, _STAGE), np.zeros(len(order), _PENDING)
    stages["waits"] = np.bincount(given.after[:, 0], minlength=count + 1)
    stages["unfinished"] = sizes = np.bincount(given.stage, minlength=count + 1)
    stages["first_job"], stages["gap"][:count] = sizes.cumsum() - sizes, given.gap
    stages["first_waiter"], waiters = given.waiters
    roots = np.flatnonzero(stages["waits"][:count] == 0)
    stages["next_opened"][roots] = np.append(roots[1:], -1)
    is_first = np.append(True, priority[1:] != priority[:-1])
    pending["key"], pending["stage"] = instance.release, given.stage
    pending["number"][order] = np.arange(len(order))
    pending["level"][order] = is_first.cumsum() - 1
    heads, members = np.array([(roots[0], -1)], _HEADS), given.stage.argsort(kind="stable")
    numbering = np.flatnonzero(is_first), np.empty(1, JOB)
    return Plan(heads, stages, members, waiters.astype(np.int64), pending, *numbering)


@in_place_kernel
def release(course: Records, plan: Plan) -> None:
    """After a pass, or before the first: list the arrivals of the next, and when more will come."""
    state, clock, heads, stages = course.states[0], course.clocks[0], plan.heads[0], plan.stages
    for number in course.served[: state.served]:
        if course.jobs[number].remaining == 0:
            stage = as_int64(plan.pending[course.jobs[number].index].stage)
            stages[stage].unfinished -= 1
            if stages[stage].unfinished == 0:
                _end(plan, stage, whole_slots(clock, clock.round))
    while heads.opened >= 0:
        stage, own = heads.opened, stages[heads.opened]
        heads.opened = own.next_opened
        if own.unfinished == 0:
            _end(plan, stage, own.opening + own.gap)
        for index in plan.members[own.first_job : stages[stage + 1].first_job]:
            plan.pending[index].key = max(plan.pending[index].key, own.opening) + own.gap
            heads.released = pushed(plan.pending, heads.released, index)
    now = clock.round
    for place in range(state.arrived, len(course.jobs)):
        index = heads.released
        start = first_round(clock, plan.pending[index].key) if index >= 0 else NEVER
        course.starts[place] = start
        now = start if place == state.finished else now  # time is skipped if no job is alive
        if start > now:
            return
        heads.released = popped(plan.pending, index)
        course.arrivals[place] = _take_number(course.jobs, plan, index)
        course.jobs[course.arrivals[place]].appears = start


@in_place_helper
def _end(plan: Plan, stage: int, slot: int) -> None:
    heads, stages = plan.heads[0], plan.stages
    for waiter in plan.waiters[stages[stage].first_waiter : stages[stage + 1].first_waiter]:
        own = stages[waiter]
        own.opening, own.waits = max(own.opening, slot), own.waits - 1
        if own.waits == 0:
            own.next_opened, heads.opened = heads.opened, waiter


@in_place_helper
def _take_number(jobs: np.ndarray, plan: Plan, index: int) -> int:
    """Swap a job with the one that holds its level's next number, which has not arrived."""
    job = plan.pending[index]
    old, new = as_int64(job.number), plan.next_numbers[job.level]
    plan.next_numbers[job.level] += 1
    assign(plan.spare[0], jobs[new])
    assign(jobs[new], jobs[old])
    assign(jobs[old], plan.spare[0])
    plan.pending[jobs[old].index].number = old
    return new


call_release = on_demand(release, EXAMPLE, NO_PLAN)
