"""The episodes that evolution plays, cut to a size that it can afford, and what they cost it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reconf_agents.agent import Agent
from reconf_agents.training.problem import Problem
from reconf_gym.toolkit import Conditions, Script, play

_ENDLESS_SLOTS = 1000
_MOST_JOBS = 10_000
_JOBS_IN_A_ROUNDS_WORK = 10  # so many alive jobs take as long as a round itself
_STEPPED_ROUNDS_WORK = 50  # a round that returns to Python


class Stretch(NamedTuple):
    script: Script
    conditions: Conditions


class Outcome(NamedTuple):
    cost: float  # infinite if the episode was cut short
    rounds: int
    work: float  # about 3 microseconds each


def draw_stretch(problem: Problem, seed: int, slots: int | None = None) -> Stretch:
    """Return a seed's episode, or its first `slots`, or from a long one a random run of its jobs.

    It is played until every job is done, so starving a long job is never free.
    """
    shares = np.cumsum(problem.shares) / sum(problem.shares)
    scenario = problem.scenarios[shares.searchsorted(np.random.default_rng([seed, 1]).random())]
    rng = np.random.default_rng(seed)
    script = scenario.draw(rng)
    if (slots or script.endless) and len(script.instance):
        script = script.until(int(script.instance.arrival.min()) + (slots or _ENDLESS_SLOTS))
    if len(script.instance) > _MOST_JOBS:
        arrivals = np.sort(script.instance.arrival)
        first = arrivals.searchsorted(rng.choice(np.unique(arrivals[:-_MOST_JOBS])))
        since = int(arrivals[first])
        script = script.until(max(int(arrivals[first + _MOST_JOBS]), since + 1), since)
    return Stretch(script, replace(scenario.conditions, max_jobs=None, record=False, strict=False))


def play_stretch(agent: Agent, stretch: Stretch) -> Outcome:
    rule, conditions = agent.as_rule(stretch.conditions), stretch.conditions
    schedule = next(play(rule or agent, [stretch.script], conditions)).schedule
    released = schedule.release >= 0
    first = np.ceil(schedule.release[released] * float(conditions.speed))
    stop = schedule.last_round[released] + 1
    if not schedule.finished:
        stop = np.maximum(np.where(stop, stop, schedule.stop or 0), first)
    job_rounds = (stop - first).sum()
    first, stop = np.sort(first), np.sort(stop)
    rounds = int((stop - np.maximum(first, np.append(0, stop[:-1]))).sum())  # with a job alive
    work = rounds * (1 if rule else _STEPPED_ROUNDS_WORK) + job_rounds / _JOBS_IN_A_ROUNDS_WORK
    cost = schedule.cost(conditions.objective) if schedule.finished else np.inf
    return Outcome(cost, rounds, float(work))
