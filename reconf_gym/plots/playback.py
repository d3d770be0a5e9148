"""Reads a recorded schedule back: its scene and its cost so far, at any round."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from reconf_gym.errors import InputError, real_number
from reconf_gym.model import limits
from reconf_gym.model.instance import select_jobs
from reconf_gym.model.network import PAPER
from reconf_gym.model.schedule import UNFINISHED, Schedule
from reconf_gym.model.speed import first_round
from reconf_gym.plots.activity import Activity, Spells
from reconf_gym.plots.scene import Hardware, Pairs, Scene, slots

Schedules = Schedule | Mapping[str, Schedule]

_LATEST_SLOT = 1e18


class Playback:
    """Job `i` is alive in rounds `appears[i]` up to, but not including, `leaves[i]`. It is
    `involved` from its first link, if it had one while it was announced."""

    def __init__(self, name: str, schedule: Schedule) -> None:
        self.name, self.schedule = name, schedule
        self.instance, self.speed = schedule.instance, schedule.speed
        self.activity = Activity.of(schedule)
        self.has_hardware = schedule.network != PAPER
        appears, links = first_round(schedule.release, self.speed), schedule._recorded_links()
        ends = links[:, 0] + links[:, 1], appears + 1, schedule.last_round + 1
        self.end = int(max(rounds.max(initial=0) for rounds in ends))
        if self.has_hardware and not schedule.finished:
            self.end = max(self.end, schedule.stop or 0)
        self.appears = np.where(schedule.release < 0, self.end, appears)
        self.stated = first_round(self.instance.release, self.speed)
        self.involved = self.appears.copy()
        np.minimum.at(self.involved, links[:, 2], links[:, 0])
        self._unfinished = schedule.last_round == UNFINISHED
        self.leaves = np.where(self._unfinished, self.end, schedule.last_round + 1)

    def scene(self, now: int) -> Scene:
        """Return the jobs alive when round `now` starts, and what the network does in it."""
        instance, activity = self.instance, self.activity
        remaining = self._remaining(self._rounds_run(now))
        alive = (self.appears <= now) & (remaining > 0)

        def of_jobs(spells: Spells) -> Pairs:
            _, _, job, amount = spells.at(now)
            return Pairs(instance.src[job], instance.dst[job], amount)

        def of_pairs(spells: Spells) -> Pairs:
            _, _, pair, amount = spells.at(now)
            return Pairs(*np.divmod(pair, len(instance.degrees)), amount)

        hardware = Hardware(
            of_pairs(activity.setting_up), of_pairs(activity.idle), of_jobs(activity.packets)
        )
        return Scene(
            instance.degrees,
            instance.node_names,
            Pairs(instance.src, instance.dst, remaining).select(alive),
            instance.weight[alive].sum(),
            of_jobs(activity.carrying),
            hardware if self.has_hardware else None,
        )

    def cost_before(self, now: int, objective: str) -> float:
        """Return the cost of the rounds before `now`: as if every alive job had ended there."""
        instance, schedule = self.instance, self.schedule
        seen = (self.stated if objective == "coflow" else self.appears) < now
        last_round = np.where(self._unfinished | (self.leaves > now), now - 1, schedule.last_round)
        unit_rounds = schedule.unit_rounds
        if objective == "fractional":
            ran, (start, _, job, units) = self._rounds_run(now), self.activity.moved
            waited = start - self.appears[job] + (ran + 1) / 2
            moved = np.bincount(job, ran * units * waited, len(instance))
            unit_rounds = moved + self._remaining(ran) * (now - self.appears).astype(np.float64)
        so_far = select_jobs(instance, np.flatnonzero(seen))
        return Schedule(so_far, self.speed, last_round[seen], unit_rounds[seen]).cost(objective)

    def _rounds_run(self, now: int) -> np.ndarray:
        moved = self.activity.moved
        return np.clip(now - moved.start, 0, moved.length)

    def _remaining(self, ran: np.ndarray) -> np.ndarray:
        _, _, job, units = self.activity.moved
        moved = np.bincount(job, ran * units, len(self.instance))
        return self.instance.size - moved.astype(np.int64)


def playbacks(schedules: Schedules) -> list[Playback]:
    named = {"Schedule": schedules} if isinstance(schedules, Schedule) else schedules
    if not isinstance(named, Mapping):
        raise InputError(f"expected a Schedule or a dict of them, not {type(named).__name__}")
    if not 1 <= len(named) <= limits.MAX_PICTURED:
        raise InputError(f"a picture holds 1 to {limits.MAX_PICTURED} schedules, not {len(named)}")
    for name, schedule in named.items():
        if not isinstance(schedule, Schedule):
            raise InputError(f"{name}: expected a Schedule, not {type(schedule).__name__}")
        if len(schedule.instance) == 0:
            raise InputError(f"{name}: the instance has no jobs to draw")
    return [Playback(str(name), schedule) for name, schedule in named.items()]


def shown_span(
    runs: list[Playback], start: float | None, stop: float | None
) -> tuple[Fraction, Fraction]:
    """Return the times from `start` to `stop`, cut to those of the schedules."""
    first = min(int(run.stated.min()) / run.speed for run in runs)
    last = max(run.end / run.speed for run in runs)
    begin = first if start is None else max(first, _exact_time("start", start))
    end = last if stop is None else min(last, _exact_time("stop", stop))
    if begin >= end:
        raise InputError(
            f"start and stop leave nothing to draw: the jobs run from time {slots(first)} "
            f"to {slots(last)}"
        )
    return begin, end


def rounds_within(span: tuple[Fraction, Fraction], speed: Fraction) -> tuple[int, int]:
    return math.floor(span[0] * speed), math.ceil(span[1] * speed)


def _exact_time(name: str, time: float) -> Fraction:
    return Fraction(str(real_number(name, time, 0, _LATEST_SLOT)))  # str: 0.1 means a tenth
