"""Holds back the jobs that cannot get a link, for a rule that declares `shorter_first`.

A queue is the alive jobs of one pair and one weight, shortest first and then by row. A round can
serve only its first few, and serving them only makes them shorter. So the others wait in a heap,
at no cost, until a job of their queue arrives or finishes.
"""

from typing import NamedTuple

import numpy as np

from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, in_place_helper, kernel
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.jit.records import record_type
from reconf_gym.jit.sorting import descending
from reconf_gym.replay.course import Course
from reconf_gym.replay.heaps import popped, pushed
from reconf_gym.replay.state import EXAMPLE, NUMBERS, Records

_QUEUE = record_type(
    top="i4",  # of the heap of its jobs that wait
    room="i4",  # how many more of its jobs could be served than are shown
    joined="i8",  # one more than the last round in which a job arrived
)


class Waiting(NamedTuple):
    queues: np.ndarray
    changed: np.ndarray  # room for a list of queues, which may repeat
    entering: np.ndarray  # the jobs that are to be shown from now on, by row
    counts: np.ndarray  # (2,): the lengths of those two lists


NOBODY_WAITS = Waiting(np.empty(0, _QUEUE), NUMBERS, np.empty(0, np.int64), np.zeros(2, np.int64))


def waiting_room(course: Course) -> Waiting:
    """Also number each job's `queue`."""
    jobs, degrees = course.jobs, course.degrees
    low, high = np.minimum(jobs["src"], jobs["dst"]), np.maximum(jobs["src"], jobs["dst"])
    weights = np.unique(jobs["weight"], return_inverse=True)[1]
    keys = (weights * len(degrees) + low) * len(degrees) + high
    _, first, jobs["queue"] = np.unique(keys, return_index=True, return_inverse=True)
    queues = np.zeros(len(first), _QUEUE)
    queues["top"] = -1
    queues["room"] = np.minimum(degrees[low[first]], degrees[high[first]])
    queues["room"] += course.clocks[0]["packet_rate"]
    lists = np.empty(len(jobs), np.uint32), np.empty(len(jobs), np.int64)
    return Waiting(queues, *lists, np.zeros(2, np.int64))


@in_place_helper
def leave(course: Records, waiting: Waiting, number: int) -> None:
    """Free the place of a job that has finished."""
    queue = course.jobs[number].queue
    waiting.queues[queue].room += 1
    waiting.changed[waiting.counts[0]] = queue
    waiting.counts[0] += 1


@kernel
def _call_up(course: Records, waiting: Waiting, arrivals: np.ndarray, shown: np.ndarray) -> None:
    """Queue the arrivals, and list the jobs that enter. Where one arrives, the queue's jobs that
    were `shown` must earn their places again."""
    jobs, queues, state = course.jobs, waiting.queues, course.states[0]
    stamp, changes = course.clocks[0].round + 1, waiting.counts[0]
    for number in arrivals:
        _enqueue(jobs, queues, number)
        queues[jobs[number].queue].joined, waiting.changed[changes] = stamp, jobs[number].queue
        changes += 1
    if len(arrivals):
        kept = 0
        for place in range(state.listed):
            number, queue = as_int64(shown[place]), queues[jobs[shown[place]].queue]
            if queue.joined == stamp and jobs[number].remaining:
                _enqueue(jobs, queues, number)
                queue.room += 1
            else:
                shown[kept], kept = number, kept + 1
        state.listed = kept
    count = 0
    for index in waiting.changed[:changes]:
        queue = queues[index]
        while queue.room and queue.top >= 0:
            waiting.entering[count], count = queue.top, count + 1
            queue.top, queue.room = popped(jobs, queue.top), queue.room - 1
    earliness = empty(count, np.float64)
    for place in range(count):
        earliness[place] = -waiting.entering[place]
    for place, index in enumerate(descending(earliness)):
        waiting.entering[place] = -earliness[index]
    waiting.counts[0], waiting.counts[1] = 0, count


@in_place_helper
def _enqueue(jobs: np.ndarray, queues: np.ndarray, number: int) -> None:
    job = jobs[number]
    job.key = job.remaining
    queues[job.queue].top = pushed(jobs, queues[job.queue].top, number)


call_up = on_demand(_call_up, EXAMPLE, NOBODY_WAITS, EXAMPLE.arrivals, NUMBERS)
