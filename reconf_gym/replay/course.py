"""The course of a replay: passes that each stand for some rounds, until every job has finished."""

import functools
import time
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from reconf_gym.engine.state import CIRCUIT, CLOCK, NODE
from reconf_gym.episodes.conditions import Conditions, most_circuits
from reconf_gym.errors import InputError
from reconf_gym.jit.compiling import in_place_helper
from reconf_gym.jit.records import Record
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import PAPER, Network, setup_rounds
from reconf_gym.model.schedule import UNFINISHED, Schedule
from reconf_gym.model.speed import first_round
from reconf_gym.replay.circuits import serve_on_network
from reconf_gym.replay.state import JOB, STATE, Records

Progress = Callable[[float], None]

_FIRST_EFFORT = 2_000_000  # about as many jobs looked at
_TURN_SECONDS = 0.1  # a kernel then returns, so that Python shows progress and answers Ctrl-C
_EFFORT_TO_SERVE = 100


class Course:
    """Job `k` of a replay is at first job `order[k]` of the instance."""

    def __init__(
        self,
        instance: Instance,
        order: np.ndarray,
        conditions: Conditions,
        network: Network | None = None,  # the episode's own
    ) -> None:
        self.instance, self.order, self._conditions = instance, order, conditions
        self._network, circuits = network or conditions.network, most_circuits(conditions)
        self.jobs = jobs = np.zeros(len(order), JOB)
        jobs["src"], jobs["dst"] = instance.src[order], instance.dst[order]
        jobs["remaining"], jobs["weight"] = instance.size[order], instance.weight[order]
        jobs["index"] = order
        jobs["appears"] = first_round(instance.release[order], conditions.speed)
        self.degrees = np.ones(conditions.nodes or len(instance.degrees), np.int64)
        self.degrees[: len(instance.degrees)] = instance.degrees
        self.clocks = _first_clock(self._network, conditions.speed, circuits > 0).copy()
        self.clocks["round_limit"] = conditions.max_rounds or limits.MAX_ROUNDS
        self._nodes = np.zeros((1, len(self.degrees)), NODE)
        self._nodes["degree"] = self.degrees
        self._circuits, self._states = np.zeros((1, circuits), CIRCUIT), np.zeros(1, STATE)
        self._runs = np.empty((0, 4), np.int64)

    def turns(
        self, arrivals: np.ndarray, starts: np.ndarray, progress: Progress | None
    ) -> Iterator[Records]:
        """Yield a kernel's records until the end. `starts` are by job.

        Progress is the share of the units moved, which follows the time better than the jobs do.
        """
        state, count, effort = self._states[0], len(self.jobs), float(_FIRST_EFFORT)
        state["most_links"] = most = min(count, int(self.degrees.sum()) // 2)
        room = count if self._network.packet_rate else most
        arriving, units = (arrivals, starts[arrivals]), int(self.instance.size.sum())
        passing = np.empty(room, np.uint32), np.empty(room, np.int64)
        engine = self.clocks, self._nodes, self._circuits
        while state["finished"] < count and not state["stopped"]:
            state["effort"], needed = effort, state["recorded"] + most
            if self._conditions.record and needed > len(self._runs):
                self._runs, old = np.empty((2 * max(needed, count), 4), np.int64), self._runs
                self._runs[: len(old)] = old
            began = time.perf_counter()
            yield Records(self._states, self.jobs, *arriving, *passing, self._runs, *engine)
            if state["effort"] < 0:
                effort *= min(2, _TURN_SECONDS / (time.perf_counter() - began + 1e-6))
                effort = max(effort, 1)
            if progress:
                progress(int(state["moved"]) / units)

    def schedule(self) -> Schedule:
        order = self.jobs["index"].astype(np.int64)
        state, clock, runs = self._states[0], self.clocks[0], None
        if self._conditions.record:
            runs = self._runs[: state["recorded"]].copy()
            runs[:, 2] = order[runs[:, 2]]
        last_round, unit_rounds = np.empty(len(order), np.int64), np.empty(len(order))
        last_round[order], unit_rounds[order] = self.jobs["last_round"], self.jobs["unit_rounds"]
        if state["stopped"]:
            unfinished = order[self.jobs["remaining"] > 0]
            last_round[unfinished], unit_rounds[unfinished] = UNFINISHED, 0
        return Schedule(
            self.instance,
            self._conditions.speed,
            last_round,
            unit_rounds,
            runs,
            self._network,
            int(clock["setups"]) if clock["tracks_circuits"] else None,
            int(clock["round"]) if state["stopped"] else None,
        )


def refuse_stages(instance: Instance, replay: str) -> None:
    if instance.has_stages:
        raise InputError(f"{replay} cannot play an instance with stages; use simulate")


@functools.lru_cache
def _first_clock(network: Network, speed: Fraction, tracks_circuits: bool) -> np.ndarray:
    clocks = np.zeros(1, CLOCK)
    for name, value in vars(network).items():
        clocks[name] = value
    clocks["speed_numerator"], clocks["speed_denominator"] = speed.as_integer_ratio()
    clocks["setup_rounds"], clocks["tracks_circuits"] = (
        setup_rounds(network, speed),
        tracks_circuits,
    )
    clocks["networked"] = tracks_circuits or network != PAPER
    return clocks


@in_place_helper
def begin_pass(course: Records) -> bool:
    """Skip time with no job alive, and count the jobs that arrive. Return False instead if the
    kernel must return to Python."""
    state, clock, starts = course.states[0], course.clocks[0], course.starts
    is_full = 0 < len(course.runs) < state.recorded + state.most_links
    if state.finished == len(starts) or state.effort < 0 or is_full:
        return False
    if state.arrived == state.finished:
        clock.round = starts[state.arrived]
    while state.arrived < len(starts) and starts[state.arrived] <= clock.round:
        state.arrived += 1
    state.served, state.stopped = 0, clock.round >= clock.round_limit
    return not state.stopped


@in_place_helper
def first_new(course: Records) -> int:
    """Return the place in `arrivals` of the first since the last call."""
    state = course.states[0]
    first, state.noted = state.noted, state.arrived
    return first


@in_place_helper
def serve(course: Records, shown: np.ndarray) -> int:
    """Work out what the links of the jobs served move; return the most rounds for which it stays
    so, and no job arrives. Packets go to the jobs `shown`, which are in row order."""
    state, clock = course.states[0], course.clocks[0]
    state.span = clock.round_limit - clock.round
    if state.arrived < len(course.starts):
        state.span = min(state.span, course.starts[state.arrived] - clock.round)
    if clock.networked:
        serve_on_network((course, shown))
    span = state.span
    for place in range(state.served):
        job = course.jobs[course.served[place]]
        moving = course.moving[place] = course.moving[place] if clock.networked else job.links
        if job.remaining < span * float(moving):
            span = min(span, job.remaining // moving)
    return span


@in_place_helper
def end_pass(course: Records, span: int) -> None:
    """Play the pass for `span` rounds."""
    state, now = course.states[0], course.clocks[0].round
    for place in range(state.served):
        job, units = course.jobs[course.served[place]], span * course.moving[place]
        if len(course.runs) and job.links:
            _record(course, job, course.served[place], span)
        job.remaining -= units
        job.unit_rounds += units * (now - job.appears + (span + 1) / 2)
        job.last_round = now + span - 1
        state.finished += job.remaining == 0
        state.moved += units
    course.clocks[0].round += span
    state.effort -= _EFFORT_TO_SERVE * state.served


@in_place_helper
def _record(course: Records, job: Record, number: int, span: int) -> None:
    """Add to the rows of `Schedule.links`, lengthening a job's last row where it can."""
    state, runs, now, last = course.states[0], course.runs, course.clocks[0].round, job.run - 1
    if last >= 0 and runs[last, 0] + runs[last, 1] == now and runs[last, 3] == job.links:
        runs[last, 1] += span
    else:
        row = state.recorded
        runs[row, 0], runs[row, 1], runs[row, 2], runs[row, 3] = now, span, number, job.links
        job.run = state.recorded = row + 1
