"""The course of a replay: passes that each stand for some rounds, until every job has finished."""

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from reconf_gym.jit.compiling import in_place_helper
from reconf_gym.jit.records import Record, record_type
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.model.speed import first_round

Progress = Callable[[float], None]

JOB = record_type(
    src="u4",
    dst="u4",
    pair="u4",  # this and the next two are for `queues`
    left="i4",
    right="i4",
    links="i4",
    remaining="i8",
    appears="i8",
    last_round="i8",
    unit_rounds="f8",
    run="i8",  # one more than its latest row in the record
)

_STATE = record_type(
    round="i8",
    arrived="i8",
    finished="i8",
    recorded="i8",
    effort="i8",  # left before the kernel must return
    listed="i8",  # entries in the kernel's own list of what is alive
)

# The state; the jobs; their numbers in order of arrival, and the rounds in which they arrive;
# the jobs served by the latest pass; and the record, which is empty if none is wanted.
Arrays = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]

_NEVER = 2**62
_EFFORT = 50_000_000  # in jobs looked at; Python then shows progress and answers Ctrl-C
_EFFORT_TO_SERVE = 100


class Course:
    """Job `k` of a replay is job `order[k]` of the instance."""

    def __init__(self, instance: Instance, speed: Fraction, order: np.ndarray) -> None:
        self._instance, self._speed, self._order = instance, speed, order
        self.jobs = jobs = np.zeros(len(order), JOB)
        jobs["src"], jobs["dst"] = instance.src[order], instance.dst[order]
        jobs["remaining"] = instance.size[order]
        jobs["appears"] = first_round(instance.release[order], speed)
        self.state = np.zeros(1, _STATE)
        self._runs: np.ndarray | None = None

    def turns(
        self, arrivals: np.ndarray, starts: np.ndarray, record: bool, progress: Progress | None
    ) -> Iterator[Arrays]:
        """Yield a kernel's arrays until all jobs have finished. `starts` are by job."""
        state, count = self.state[0], len(self.jobs)
        starts, runs = starts[arrivals], np.empty((0, 4), np.int64)
        served = np.empty(min(count, int(self._instance.degrees.sum()) // 2), np.uint32)
        while state["finished"] < count:
            state["effort"], needed = _EFFORT, state["recorded"] + len(served)
            if record and needed > len(runs):
                runs, old = np.empty((2 * max(needed, count), 4), np.int64), runs
                runs[: len(old)] = old
            yield self.state, self.jobs, arrivals, starts, served, runs
            if progress:
                progress(float(state["finished"] / count))
        self._runs = runs[: state["recorded"]].copy() if record else None

    def schedule(self) -> Schedule:
        order, runs = self._order, self._runs
        if runs is not None:
            runs[:, 2] = order[runs[:, 2]]
        last_round, unit_rounds = np.empty(len(order), np.int64), np.empty(len(order))
        last_round[order], unit_rounds[order] = self.jobs["last_round"], self.jobs["unit_rounds"]
        return Schedule(self._instance, self._speed, last_round, unit_rounds, runs)


@in_place_helper
def begin_pass(course: Arrays) -> bool:
    """Skip time with no job alive. Return False instead if the kernel must return to Python."""
    states, jobs, _, starts, served, runs = course
    state = states[0]
    is_full = 0 < len(runs) < state.recorded + len(served)
    if state.finished == len(jobs) or state.effort < 0 or is_full:
        return False
    if state.arrived == state.finished:
        state.round = starts[state.arrived]
    return True


@in_place_helper
def admit(course: Arrays) -> int:
    """Count the jobs that arrive in this round as arrived; return how many had before."""
    states, _, _, starts, _, _ = course
    state, before = states[0], states[0].arrived
    while state.arrived < len(starts) and starts[state.arrived] <= state.round:
        state.arrived += 1
    return before


@in_place_helper
def longest_span(course: Arrays, count: int) -> int:
    """Return the rounds until a job arrives, or one of the `count` served runs short."""
    states, jobs, _, starts, served, _ = course
    state = states[0]
    span = starts[state.arrived] - state.round if state.arrived < len(jobs) else _NEVER
    for place in range(count):
        job = jobs[served[place]]
        if job.remaining < span * float(job.links):
            span = min(span, job.remaining // job.links)
    return span


@in_place_helper
def end_pass(course: Arrays, count: int, span: int) -> None:
    """Play the links of the `count` jobs served for `span` rounds."""
    states, jobs, _, _, served, runs = course
    state, now = states[0], states[0].round
    for place in range(count):
        job = jobs[served[place]]
        if len(runs):
            _record(state, runs, job, served[place], span)
        job.remaining -= span * job.links
        job.unit_rounds += span * job.links * (now - job.appears + (span + 1) / 2)
        job.last_round = now + span - 1
        state.finished += job.remaining == 0
    state.round += span
    state.effort -= _EFFORT_TO_SERVE * count


@in_place_helper
def _record(state: Record, runs: np.ndarray, job: Record, number: int, span: int) -> None:
    """Add to the rows of `Schedule.links`, lengthening a job's last row where it can."""
    last = job.run - 1
    if last >= 0 and job.last_round + 1 == state.round and runs[last, 3] == job.links:
        runs[last, 1] += span
    else:
        row = state.recorded
        runs[row, 0], runs[row, 1], runs[row, 2], runs[row, 3] = (
            state.round,
            span,
            number,
            job.links,
        )
        job.run = state.recorded = row + 1
