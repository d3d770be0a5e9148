"""Greedy passes in an order that never changes. A pass stands until a job arrives or runs short."""

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.jit.compiling import as_int64, in_place_kernel
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.model.speed import SpeedLike, exact_speed, first_round
from reconf_gym.replay import ranks
from reconf_gym.replay.course import (
    Arrays,
    Course,
    Progress,
    admit,
    begin_pass,
    end_pass,
    longest_span,
)
from reconf_gym.replay.greedy import greedy_pass, retire
from reconf_gym.replay.queues import Queues, empty_queues, enqueue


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
        progress: Called now and then with the share of the jobs that are done.

    Examples:
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)])
        >>> play_in_order(instance, [1, 0]).completion.tolist()
        [4.0, 1.0]
    """
    order, speed = _checked_order(order, instance), exact_speed(speed)
    if eligible is not None and not _are_slots(np.asarray(eligible), instance.release):
        raise InputError("eligible must give each job a whole slot, not before its release")
    course = Course(instance, speed, order)
    jobs = course.jobs
    starts = jobs["appears"] if eligible is None else first_round(np.take(eligible, order), speed)
    queues, agenda = empty_queues(jobs, instance.degrees), ranks.empty_set(len(jobs))
    for arrays in course.turns(starts.argsort(kind="stable"), starts, record, progress):
        _replay(arrays, queues, agenda)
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


@in_place_kernel
def _replay(course: Arrays, queues: Queues, agenda: np.ndarray) -> None:
    (states, jobs, by_arrival, _, served, _), (_, nodes, pairs, _) = course, queues
    while begin_pass(course):
        first = admit(course)
        for rank in by_arrival[first : states[0].arrived]:
            if enqueue(queues, rank):
                ranks.add(agenda, rank)
        count = greedy_pass(queues, agenda, served)
        end_pass(course, count, longest_span(course, count))
        for place in range(count):
            job = jobs[served[place]]
            nodes[job.src].free += job.links
            nodes[job.dst].free += job.links
            if job.remaining == 0 and pairs[job.pair].head == served[place]:
                retire(queues, agenda, as_int64(served[place]))
