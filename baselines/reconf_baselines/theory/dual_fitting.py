"""The paper's dual solution, built from a run. It bounds the optimum at speed 1 from below."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from reconf_baselines.offline.horizon import ALTERNATIVE
from reconf_baselines.offline.problem import refuse_over
from reconf_baselines.theory.recorded import finished_links, runs_by_job
from reconf_gym import InputError, Schedule
from reconf_gym.toolkit import appearance_lag, first_round, in_slots, ranks_in_runs

MAX_JOBS = 200_000
MAX_CELLS = 50_000_000
_TOLERANCE = 1e-9
_LIMITED = "certificate", ALTERNATIVE


@dataclass(frozen=True, eq=False)
class Certificate:
    """Dual variables. `dataclasses.replace` lets you check others against the same constraints."""

    schedule: Schedule
    alpha: np.ndarray  # (jobs,)
    beta: np.ndarray  # (nodes, len(slots))
    slots: np.ndarray
    """The slot of each column of `beta`. They run from each release to that job's completion.
    In every other slot beta is zero."""

    @property
    def dual(self) -> float:
        """The dual objective: if `check` passes, at most the optimum's flow time at speed 1."""
        return math.fsum(self.schedule.instance.size * self.alpha) - float(self.beta.sum())

    @cached_property
    def slack(self) -> np.ndarray:
        """For each job, the room in its tightest constraint over its density: a number of slots."""
        instance = self.schedule.instance
        per_link = self.beta / instance.degrees[:, None]
        density = instance.weight / instance.size
        # Once beta is zero, later slots only add room. So a job is checked to its period's end.
        period_ends = np.append(np.flatnonzero(np.diff(self.slots) > 1) + 1, len(self.slots))
        firsts = self.slots.searchsorted(instance.release)
        stops = period_ends[period_ends.searchsorted(firsts, side="right")]
        slack = np.empty(len(instance))
        for job, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
            ends = [instance.src[job], instance.dst[job]]
            needed = self.alpha[job] / density[job]
            at_release = per_link[ends, first].sum() / density[job]
            count = int(min(stop - first, abs(at_release) + 1))  # later ones have more room
            prices = per_link[ends, first : first + count].sum(axis=0)
            if first + count == stop:
                prices = np.append(prices, 0)
            slack[job] = (np.arange(1, len(prices) + 1) + prices / density[job]).min() - needed
        return slack

    def check(self) -> None:
        """Raise `InputError` unless these variables are feasible for the dual."""
        for name, values in ("alpha", self.alpha), ("beta", self.beta):
            if not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(f"{name} must be finite and at least 0")
        if (self.slack < -_TOLERANCE).any():
            job = self.slack.argmin()
            raise InputError(f"job {job} breaks a dual constraint by {-self.slack[job]:.6g} slots")


def certificate(schedule: Schedule) -> Certificate:
    """Fit the dual to a finished, recorded schedule of any policy, at any speed.

    Args:
        schedule: One on the paper's network.

    Examples:
        >>> from reconf_gym import Instance, Schedule
        >>> one_job = Instance.from_jobs([1, 1], [(0, 1, 1, 0)])
        >>> proof = certificate(Schedule.from_links(one_job, [(0, 1, 0, 1)], speed=2.5))
        >>> proof.check()
        >>> round(proof.dual, 6)
        0.74
    """
    links = finished_links(schedule, "certificate")
    instance, speed = schedule.instance, schedule.speed
    appears = first_round(instance.release, speed)
    refuse_over(MAX_JOBS, len(instance), "jobs", *_LIMITED)
    rounds_alive = schedule.last_round + 1 - appears
    refuse_over(MAX_CELLS, rounds_alive.sum(dtype=float), "rounds of jobs alive", *_LIMITED)
    slots = _busy_slots(schedule)

    density = instance.weight / instance.size
    lag = appearance_lag(instance.release, speed)
    by_release = instance.release.argsort(kind="stable")
    sorted_appears = appears[by_release]
    alpha, beta = density / 2, np.zeros((len(instance.degrees), len(slots)))
    for job, runs in enumerate(runs_by_job(links, len(instance))):
        moved = np.zeros(rounds_alive[job], np.int64)  # in each round since it appeared
        for start, length, count in runs:
            moved[start - appears[job] :][:length] += count
        remaining = moved[::-1].cumsum()[::-1]
        waiting = _waiting_by_slot(moved, lag[job], speed)
        first = slots.searchsorted(instance.release[job])
        # A speed of at least 1 keeps releases apart, so appearing later is being released later.
        met = by_release[
            slice(*sorted_appears.searchsorted([appears[job], appears[job] + len(moved)]))
        ]
        for node in instance.src[job], instance.dst[job]:
            beta[node, first : first + len(waiting)] += density[job] * waiting / (2 * float(speed))
            others = met[(instance.src[met] == node) | (instance.dst[met] == node)]
            delay = remaining[appears[others] - appears[job]] / instance.degrees[node]
            alpha[others] += np.minimum(density[others], density[job]) * delay / (2 * float(speed))
    return Certificate(schedule, alpha, beta, slots)


def guarantee(speed: float | Fraction) -> float:
    """Return the paper's `(2 eps + 4) / eps` for `speed = 2 + eps`, or infinity up to speed 2."""
    return float(2 * speed / (speed - 2)) if speed > 2 else math.inf


def _waiting_by_slot(moved: np.ndarray, lag: float, speed: Fraction) -> np.ndarray:
    """Integrate a job's remaining size over each slot from its release on."""
    whole, part = np.divmod(in_slots(np.arange(1, len(moved) + 1), speed) + lag, 1)
    slot = whole.astype(np.int64)
    leaving = np.bincount(slot, moved)
    return leaving[::-1].cumsum()[::-1] - leaving + np.bincount(slot, moved * part)


def _busy_slots(schedule: Schedule) -> np.ndarray:
    instance = schedule.instance
    order = instance.release.argsort()
    start = instance.release[order]
    stop = np.maximum.accumulate(start + schedule.job_flow_times[order].astype(np.int64) + 1)
    start = np.maximum(start, np.append(0, stop)[:-1])  # each job adds the slots that are new
    count = stop - start
    cells = count.sum(dtype=float) * len(instance.degrees)
    refuse_over(MAX_CELLS, cells, "pairs of a node and a slot", *_LIMITED)
    return start.repeat(count) + ranks_in_runs(count)
