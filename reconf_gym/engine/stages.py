"""How jobs are announced and released where there are stages. It stands in for `arrivals`.

Each job, stage and wait is visited a fixed number of times in an episode, so a round costs nothing
for the stages that have not begun.
"""

import numpy as np

from reconf_gym.engine.arrivals import retire
from reconf_gym.engine.clock import first_round, lag, slots, whole_slots
from reconf_gym.engine.costs import COFLOW
from reconf_gym.engine.plan import RELEASED, STATED, Plan, plan_in
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, kernel
from reconf_gym.jit.records import Record
from reconf_gym.jit.sorting import descending
from reconf_gym.model import limits

_NONE = -1


@kernel
def load_plan(
    clocks: np.ndarray,
    jobs: np.ndarray,
    outcomes: np.ndarray,
    plans: np.ndarray,
    env: int,
    order: np.ndarray,  # the stages, each after those that it waits on
) -> None:
    """Bring a new plan up to the present: the clock, the alive jobs and the `outcomes` so far."""
    clock, plan = clocks[env], plan_in(plans[env])
    _measure_chains(plan, order)
    clock.jobs, clock.next_job, clock.stated = len(plan.jobs), 0, 0
    _begin(clock, plan, len(plan.stages) - 1)
    _end(plan, len(plan.stages) - 1)
    for row in range(clock.alive):
        _count_released(clock, plan, as_int64(jobs[env, row].id))
    for job in range(len(plan.jobs)):
        if outcomes[env, job].last_round >= 0:
            _count_released(clock, plan, job)
            _finish(clock, plan, job, outcomes[env, job].last_round)
    _admit(clocks, jobs, plans, env)


@kernel
def next_round(
    clocks: np.ndarray,
    jobs: np.ndarray,
    outcomes: np.ndarray,
    played: np.ndarray,
    plans: np.ndarray,
    env: int,
) -> None:
    """After a round's service: retire the finished jobs, and move the clock on."""
    clock, rows, plan = clocks[env], jobs[env], plan_in(plans[env])
    for row in range(clock.alive, clock.visible):
        plan.jobs[rows[row].id].log_row = rows[row].run
    for place in range(clock.served):
        if plan.jobs[played[env, place].job].state != RELEASED:
            played[env, place].carrying = 0
    for row in range(clock.alive):
        if not rows[row].remaining:
            _finish(clock, plan, as_int64(rows[row].id), clock.round)
    retire(clock, rows, outcomes[env])
    clock.charged_until = clock.round = clock.round + 1
    _admit(clocks, jobs, plans, env)


@kernel
def _admit(clocks: np.ndarray, jobs: np.ndarray, plans: np.ndarray, env: int) -> None:
    """Skip time in which no job has a row, fill the rows, and work out the groups' charge."""
    clock, rows, plan = clocks[env], jobs[env], plan_in(plans[env])
    totals, clock.group_cost = plan.totals[0], 0.0
    while True:
        following = min(_take_stated(clock, plan), _release_due(clock, rows, plan))
        if totals.has_left or totals.settled < totals.announced:
            _settle_announced(plan)
        weight = totals.weight + totals.weight_error
        if clock.alive or totals.announced or following > limits.MAX_ROUNDS:
            break
        clock.group_cost += weight * slots(clock, following - clock.round)
        clock.round = following
    clock.group_cost += weight * slots(clock, 1)
    clock.visible = min(clock.alive + totals.announced, clock.rows)
    clock.most_hidden = max(clock.most_hidden, clock.alive - clock.visible)
    for row in range(clock.alive, clock.visible):
        _fill(clock, rows[row], plan, as_int64(plan.by_stated[plan.announced[row - clock.alive]]))
    if clock.objective == COFLOW:
        for row in range(clock.visible - 1, -1, -1):
            plan.jobs[plan.jobs[rows[row].id].group].group_row = row
        for row in range(clock.visible):
            rows[row].behind = row - plan.jobs[plan.jobs[rows[row].id].group].group_row


@helper
def _take_stated(clock: Record, plan: Plan) -> int:
    """Take in the jobs whose stated release has come; return the round of the next."""
    while clock.stated < len(plan.jobs):
        index = as_int64(plan.by_stated[clock.stated])
        job = plan.jobs[index]
        appears, stage = first_round(clock, job.stated), plan.stages[job.stage]
        if appears > clock.round:
            return appears
        clock.stated += 1
        if job.group_jobs:
            _charge_group(plan.totals[0], job.weight, as_int64(1))
            if appears == clock.round:
                clock.group_cost += job.weight * lag(clock, appears)
        if job.state != RELEASED:
            job.state = STATED
            if not stage.waits_to_begin:
                _announce(clock, plan, index)
            if not stage.waits_to_end:
                _make_due(plan, index)
    return limits.MAX_ROUNDS + 1


@helper
def _release_due(clock: Record, rows: np.ndarray, plan: Plan) -> int:
    """Give rows to the jobs whose release has come; return the round of the next."""
    while plan.totals[0].due:
        index = as_int64(plan.due[0])
        appears = first_round(clock, plan.jobs[index].release)
        if appears > clock.round:
            return appears
        _drop_first_due(plan)
        _fill(clock, rows[clock.alive], plan, index)
        clock.alive += 1
        _count_released(clock, plan, index)
    return limits.MAX_ROUNDS + 1


@helper
def _fill(clock: Record, row: Record, plan: Plan, index: int) -> None:
    job = plan.jobs[index]
    row.id, row.src, row.dst, row.weight = index, job.src, job.dst, job.weight
    row.remaining = row.size = job.size
    row.appears, row.run, row.unit_rounds = first_round(clock, job.release), job.log_row, 0.0
    row.links, row.offered, row.wait, row.behind = 0, 0, clock.setup_rounds, 0


@helper
def _count_released(clock: Record, plan: Plan, index: int) -> None:
    job = plan.jobs[index]
    job.state, plan.totals[0].has_left = RELEASED, True
    plan.jobs[job.run].run_work -= job.size
    plan.stages[job.stage].unreleased -= 1
    clock.next_job += 1
    if not plan.stages[job.stage].unreleased:
        _begin(clock, plan, as_int64(job.stage))


@helper
def _finish(clock: Record, plan: Plan, index: int, last_round: int) -> None:
    job = plan.jobs[index]
    first = plan.jobs[job.group]
    first.group_jobs -= 1
    if not first.group_jobs and first.rank < clock.stated:
        _charge_group(plan.totals[0], -job.weight, as_int64(-1))
    stage = plan.stages[job.stage]
    stage.unfinished -= 1
    stage.end = max(stage.end, whole_slots(clock, last_round + 1))
    if not stage.unfinished:
        _end(plan, as_int64(job.stage))


@helper
def _begin(clock: Record, plan: Plan, begun: int) -> None:
    """Announce the jobs that waited only for this stage to begin, through any empty stages."""
    top, plan.stages[begun].below = begun, _NONE
    while top != _NONE:
        stage = plan.stages[top]
        top = as_int64(stage.below)
        for place in range(stage.first_waiter, stage.first_waiter + stage.waiters):
            waiter = plan.stages[plan.waiters[place]]
            waiter.waits_to_begin -= 1
            if waiter.waits_to_begin:
                continue
            if not waiter.members:
                waiter.below, top = top, as_int64(plan.waiters[place])
            for member in range(waiter.first_member, waiter.first_member + waiter.members):
                if plan.jobs[plan.members[member]].state == STATED:
                    _announce(clock, plan, as_int64(plan.members[member]))


@helper
def _end(plan: Plan, ended: int) -> None:
    """Settle the releases that waited only for this stage to end, through any empty stages."""
    top, plan.stages[ended].below = ended, _NONE
    while top != _NONE:
        stage = plan.stages[top]
        top = as_int64(stage.below)
        for place in range(stage.first_waiter, stage.first_waiter + stage.waiters):
            waiter = plan.stages[plan.waiters[place]]
            waiter.opening = max(waiter.opening, stage.end)
            waiter.waits_to_end -= 1
            if waiter.waits_to_end:
                continue
            if not waiter.members:
                waiter.end = waiter.opening + waiter.gap
                waiter.below, top = top, as_int64(plan.waiters[place])
            for member in range(waiter.first_member, waiter.first_member + waiter.members):
                if plan.jobs[plan.members[member]].state == STATED:
                    _make_due(plan, as_int64(plan.members[member]))


@helper
def _announce(clock: Record, plan: Plan, index: int) -> None:
    if clock.announces:
        plan.announced[plan.totals[0].announced] = plan.jobs[index].rank
        plan.totals[0].announced += 1


@helper
def _settle_announced(plan: Plan) -> None:
    """Merge the newly announced jobs into the list, and take out the released."""
    totals, ranks = plan.totals[0], plan.announced
    new = empty(totals.announced - totals.settled, np.float64)
    for place in range(len(new)):
        new[place] = ranks[totals.settled + place]
    old, free, order = totals.settled - 1, totals.announced - 1, descending(new)
    for place in range(len(order)):
        while old >= 0 and ranks[old] > new[order[place]]:
            ranks[free], old, free = ranks[old], old - 1, free - 1
        ranks[free], free = new[order[place]], free - 1
    kept = 0
    for place in range(totals.announced):
        ranks[kept] = ranks[place]
        kept += plan.jobs[plan.by_stated[ranks[place]]].state != RELEASED
    totals.announced, totals.settled, totals.has_left = kept, kept, False


@helper
def _make_due(plan: Plan, index: int) -> None:
    job, due, place = plan.jobs[index], plan.due, plan.totals[0].due
    stage = plan.stages[job.stage]
    job.release = max(job.stated, stage.opening) + stage.gap
    plan.totals[0].due += 1
    while place and _is_sooner(plan.jobs, index, as_int64(due[(place - 1) // 2])):
        due[place], place = due[(place - 1) // 2], (place - 1) // 2
    due[place] = index


@helper
def _drop_first_due(plan: Plan) -> None:
    plan.totals[0].due = count = plan.totals[0].due - 1
    due, place, last = plan.due, as_int64(0), as_int64(plan.due[count])
    while 2 * place + 1 < count:
        left, right = 2 * place + 1, min(2 * place + 2, count - 1)
        child = right if _is_sooner(plan.jobs, as_int64(due[right]), as_int64(due[left])) else left
        if _is_sooner(plan.jobs, last, as_int64(due[child])):
            break
        due[place], place = due[child], child
    due[place] = last


@helper
def _is_sooner(jobs: np.ndarray, one: int, other: int) -> bool:
    sooner_by = jobs[other].release - jobs[one].release
    return sooner_by > 0 or (sooner_by == 0 and one < other)


@helper
def _charge_group(totals: Record, weight: float, count: int) -> None:
    """Neumaier's sum, so that a heavy group's leaving does not lose the light ones."""
    total = totals.weight + weight
    if abs(totals.weight) >= abs(weight):
        totals.weight_error += (totals.weight - total) + weight
    else:
        totals.weight_error += (weight - total) + totals.weight
    totals.weight, totals.groups = total, totals.groups + count
    if not totals.groups:
        totals.weight = totals.weight_error = 0.0


@helper
def _measure_chains(plan: Plan, order: np.ndarray) -> None:
    for index in range(len(order) - 1, -1, -1):
        stage = plan.stages[order[index]]
        for place in range(stage.first_waiter, stage.first_waiter + stage.waiters):
            waiter = plan.stages[plan.waiters[place]]
            if waiter.members or waiter.depth:  # empty stages at the end count in no objective
                stage.chain = max(stage.chain, waiter.gap + waiter.length + waiter.chain)
                stage.depth = max(stage.depth, waiter.depth + (waiter.members > 0))
