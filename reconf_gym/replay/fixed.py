"""Greedy passes in an order that never changes. A pass stands until a job arrives or runs short,
or a circuit becomes ready."""

import numpy as np

from reconf_gym.episodes.conditions import Conditions
from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.calling import call_for_values
from reconf_gym.jit.compiling import as_int64, in_place_helper, in_place_kernel, kernel
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.model.speed import SpeedLike, exact_speed, first_round
from reconf_gym.observation import keys
from reconf_gym.observation.layout import array_of
from reconf_gym.policies.deciding import score_address
from reconf_gym.policies.present import present_in, rule_block, spread
from reconf_gym.policies.rule import Rule
from reconf_gym.replay import ranks
from reconf_gym.replay.course import (
    Course,
    Progress,
    begin_pass,
    end_pass,
    first_new,
    refuse_stages,
    serve,
)
from reconf_gym.replay.greedy import greedy_pass, retire
from reconf_gym.replay.queues import Queues, empty_queues, enqueue
from reconf_gym.replay.stages import NO_PLAN, Plan, call_release, plan_of, release
from reconf_gym.replay.state import Records

_SCORED_AT_ONCE = 256


def play_in_order(
    instance: Instance,
    order: np.ndarray,
    speed: SpeedLike = 1,
    *,
    eligible: np.ndarray | None = None,
    record: bool = False,
    progress: Progress | None = None,
) -> Schedule:
    """Make a greedy pass in the same order in every round of the paper's model. It jumps over the
    rounds in which nothing changes, so it is far quicker than asking a policy.

    Args:
        instance: The jobs.
        order: Each job's index once, the first to be served first.
        speed, record: As in `simulate`.
        eligible: The slot from which each job may be served; its release unless given.
        progress: Called now and then with the share of the work that is done.

    Examples:
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)])
        >>> play_in_order(instance, [1, 0]).completion.tolist()
        [4.0, 1.0]
    """
    order, speed = _checked_order(order, instance), exact_speed(speed)
    course = Course(instance, order, Conditions(speed=speed, record=bool(record)))
    starts = course.jobs["appears"]
    if eligible is not None:
        refuse_stages(instance, "play_in_order with eligible=")
        if not _are_slots(np.asarray(eligible), instance.release):
            raise InputError("eligible must give each job a whole slot, not before its release")
        starts = first_round(np.take(eligible, order), speed)
    return _play(course, starts, np.arange(len(order)), progress)


def play_fixed_order(
    rule: Rule, script: Script, conditions: Conditions, progress: Progress
) -> Schedule:
    """Play a rule that declares `fixed_order`, on any network that has no packets."""
    instance, (layout, block) = script.instance, rule_block(_SCORED_AT_ONCE, 0, 0)
    scoring = block, layout.table, score_address(rule.score), rule.constant_values()
    try:
        priority = _scores(instance.size, instance.weight, *scoring)
    except (IndexError, InputError) as error:
        raise InputError(
            f"{type(rule).__name__} declares fixed_order, so its score must give each job one "
            "finite value from now.size and now.weight alone; mend that, or set fixed_order = False"
        ) from error
    course = Course(instance, np.lexsort((instance.release, -priority)), conditions, script.network)
    return _play(course, course.jobs["appears"], priority[course.order], progress)


def _play(
    course: Course, starts: np.ndarray, priority: np.ndarray, progress: Progress | None
) -> Schedule:
    """`starts` and `priority` are by number."""
    instance, jobs = course.instance, course.jobs
    queues, agenda = empty_queues(jobs, course.degrees), ranks.empty_set(len(jobs))
    plan = plan_of(instance, course.order, priority) if instance.has_stages else NO_PLAN
    for turn, records in enumerate(course.turns(starts.argsort(kind="stable"), starts, progress)):
        if instance.has_stages and turn == 0:
            release(records, plan)
        _replay(records, queues, agenda, plan)
    return course.schedule()


def _checked_order(order: np.ndarray, instance: Instance) -> np.ndarray:
    order, count = np.asarray(order), len(instance)
    fits = order.shape == (count,) and (order.dtype.kind in "iu" or not count)
    if fits and count:
        fits = order.min() >= 0 and order.max() < count
        fits = fits and np.bincount(order.astype(np.int64, copy=False)).max() == 1
    if not fits:
        raise InputError(f"order must list each of the {count:,} jobs' indices once")
    return order.astype(np.int64, copy=False)


def _are_slots(slots: np.ndarray, release: np.ndarray) -> bool:
    is_whole = slots.dtype == np.int64 and slots.shape == release.shape
    return is_whole and bool(((slots >= release) & (slots <= 10 * limits.MAX_RELEASE)).all())


@kernel
def _scores(
    size: np.ndarray,
    weight: np.ndarray,
    block: np.ndarray,
    table: np.ndarray,
    score: int,
    constants: np.ndarray,
) -> np.ndarray:
    """Score the jobs in an observation that has no nodes, and holds only sizes and weights."""
    features, alive = array_of(block, table, "jobs")[0], array_of(block, table, "alive")[0]
    priority = empty(len(size), np.float64)
    for first in range(0, len(size), len(alive)):
        rows = min(len(alive), len(size) - first)
        for row in range(len(alive)):
            alive[row] = row < rows
        for row in range(rows):
            features[row, keys.REMAINING], features[row, keys.SIZE] = np.nan, size[first + row]
            features[row, keys.WEIGHT] = weight[first + row]
        now = present_in(block, table, as_int64(0), constants, priority[:0])
        spread(call_for_values(score, (now,)), rows, priority[first:], rows < 0)
    return priority


@in_place_kernel
def _replay(course: Records, queues: Queues, agenda: np.ndarray, plan: Plan) -> None:
    state = course.states[0]
    while begin_pass(course):
        for rank in course.arrivals[first_new(course) : state.arrived]:
            if enqueue(queues, rank):
                ranks.add(agenda, rank)
        state.served = greedy_pass(course.clocks[0], queues, agenda, course.served)
        end_pass(course, serve(course, course.served[:0]))
        _take_back(course, queues, agenda)
        if len(plan.stages):
            call_release((course, plan))


@in_place_helper
def _take_back(course: Records, queues: Queues, agenda: np.ndarray) -> None:
    """Free the links. A job that left room for the next of its pair was taken off its queue, but
    on circuits that are not ready it may not have finished."""
    (jobs, nodes, pairs, _), served = queues, course.served[: course.states[0].served]
    for place in range(len(served)):
        job = jobs[served[place]]
        nodes[job.src].free += job.links
        nodes[job.dst].free += job.links
        is_queued = pairs[job.queue].head == served[place]
        job.links = 0 if is_queued else job.remaining > 0  # marks those to be queued again
        if is_queued and job.remaining == 0:
            retire(queues, agenda, as_int64(served[place]))
    for place in range(len(served) if course.clocks[0].delay else 0):
        if jobs[served[place]].links:
            enqueue(queues, as_int64(served[place]))
