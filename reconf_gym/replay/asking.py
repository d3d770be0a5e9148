"""Asks a rule for its scores in every round."""

import numpy as np

from reconf_gym.engine.decoders import ACTION_MODES
from reconf_gym.episodes.conditions import Conditions, default_round_limit, most_circuits
from reconf_gym.episodes.script import Script
from reconf_gym.jit.calling import call_for_values
from reconf_gym.jit.compiling import as_int64, kernel
from reconf_gym.model import limits
from reconf_gym.model.schedule import Schedule
from reconf_gym.policies.deciding import score_address
from reconf_gym.policies.present import present_in
from reconf_gym.policies.rule import Rule
from reconf_gym.replay.course import Course, Progress, begin_pass, end_pass, first_new, serve
from reconf_gym.replay.granting import grant
from reconf_gym.replay.showing import View, count_in, first_view, show, widened
from reconf_gym.replay.state import Records
from reconf_gym.replay.waiting import NOBODY_WAITS, Waiting, call_up, leave, waiting_room

_EFFORT_TO_SCORE = 50


def play_by_asking(
    rule: Rule, script: Script, conditions: Conditions, shorter_first: bool, progress: Progress
) -> Schedule:
    """Play a finite script that has no stages, and whose jobs do not react to the rule."""
    instance, has_delay = script.instance, conditions.network.delay > 0
    course = Course(instance, instance.release.argsort(kind="stable"), conditions, script.network)
    clock, starts, nodes = course.clocks[0], course.jobs["appears"], len(course.degrees)
    clock["two_valued"], clock["dense_ties"] = has_delay, rule.dense_ties
    if not conditions.max_rounds:
        network, work = script.network or conditions.network, int(instance.size.sum())
        limit = default_round_limit(int(starts.max(initial=0)), work, network, conditions.speed)
        clock["round_limit"] = min(limits.MAX_ROUNDS, rule.patience(nodes) * limit)
    circuits = most_circuits(conditions) if has_delay else 0
    groups = instance.has_groups and not shorter_first  # which promises to read no other row
    view = first_view(course, groups, conditions.objective == "coflow", circuits)
    waiting = waiting_room(course) if shorter_first and view.adds_exactly else NOBODY_WAITS
    scoring = score_address(rule.score), rule.constant_values(), np.zeros(rule.memory_size(nodes))
    for records in course.turns(np.arange(len(instance)), starts, progress):
        while rows := _replay(records, view, waiting, ACTION_MODES.index(rule.decoder), *scoring):
            view = widened(view, rows, circuits)
    return course.schedule()


@kernel
def _replay(
    course: Records,
    view: View,
    waiting: Waiting,
    mode: int,
    score: int,
    constants: np.ndarray,
    memory: np.ndarray,
) -> int:
    """Return 0, or how many rows the view needs if it has too few."""
    state, jobs, holds_back = course.states[0], course.jobs, len(waiting.queues) > 0
    while begin_pass(course):
        rows = state.listed + state.arrived - state.noted + waiting.counts[0]
        if rows >= len(view.shown):
            return rows
        entering = course.arrivals[first_new(course) : state.arrived]
        for number in entering:
            count_in(view.totals, jobs[number], as_int64(1), jobs[number].remaining)
        if holds_back:
            call_up((course, waiting, entering, view.shown))
            entering = waiting.entering[: waiting.counts[1]]
        show(course, view, entering)
        shown = view.shown[: state.listed]
        now = present_in(view.block, view.table, as_int64(0), constants, memory)
        grant(course, mode, shown, now, call_for_values(score, (now,)))
        serve(course, shown)
        end_pass(course, as_int64(1))
        for place in range(state.served):
            job = jobs[course.served[place]]
            job.links, finished = 0, as_int64(job.remaining == 0)
            count_in(view.totals, job, -finished, -course.moving[place])
            if holds_back and finished:
                leave(course, waiting, course.served[place])
        state.effort -= _EFFORT_TO_SCORE * (len(shown) + len(view.totals))
    return 0
