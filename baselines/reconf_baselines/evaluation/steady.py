"""Measures endless traffic: the average cost of a slot after a warm-up, if there is one."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from reconf_gym import InputError, Schedule
from reconf_gym.errors import whole_number
from reconf_gym.toolkit import Conditions, largest_of_each_group, limits

MOST_SLOTS = 10**9

_FIRST_WARMUP, _FIRST_SLOTS = 1000, 5000
_LONGER, _LONGEST = 4, 100_000  # how a run that has not settled is lengthened
_BLOCKS = 8
_CONFIDENCE = 0.99
_EVIDENT_RISE, _SETTLED_CHANGE = 0.05, 0.1
# A rise that proves growth, in runs of these lengths. A backlog that grows in a straight line rises
# by 0.6, and one near its limit by 0.3 for as long as it fills.
_GROWING_RISE = {6000: 0.45, 96_000: 0.2}


class Window(NamedTuple):
    """The slots that are measured, and those played before them."""

    warmup: int
    slots: int

    @property
    def end(self) -> int:
        return self.warmup + self.slots

    def may_lengthen(self, jobs: int) -> bool:
        return _LONGER * self.end <= _LONGEST and _LONGER * jobs <= limits.MAX_JOBS

    def longer(self, slots_too: bool) -> "Window":
        slots = self.slots * _LONGER if slots_too else self.slots
        return Window(self.end * _LONGER - slots, slots)


def checked_window(conditions: Conditions, warmup: int | None, slots: int | None) -> Window:
    if conditions.objective not in ("flow", "coflow"):
        raise InputError(
            f"endless traffic is measured by flow or coflow, not {conditions.objective}"
        )
    if conditions.max_rounds or conditions.max_episode_steps:
        raise InputError(
            "warmup and slots say how long endless traffic is played, so give neither max_rounds "
            "nor max_episode_steps"
        )
    slots = whole_number("slots", _FIRST_SLOTS if slots is None else slots, 1, MOST_SLOTS)
    warmup = max(_FIRST_WARMUP, slots // 5) if warmup is None else warmup
    return Window(whole_number("warmup", warmup, 0, MOST_SLOTS), slots)


def average_cost(schedule: Schedule, objective: str, window: Window) -> float:
    """Return the weight alive, of jobs or of coflows, averaged over the window."""
    edges = np.array([window.warmup, window.end])
    return float(mean_alive(*_lives(schedule, objective), edges)[0])


class Trend:
    """How one policy's backlog changes over the last three quarters of its episodes.

    Its *rise* is the mean of the later half less that of the earlier, over the mean of both. It is
    taken of the weight alive, and of the total size alive, which shows sooner if large jobs starve.
    """

    def __init__(self, objective: str) -> None:
        self._objective, self._end, self._longest_job = objective, 0, 0.0
        self._blocks: list[list[np.ndarray]] = []

    def add(self, schedule: Schedule, end: int) -> None:
        jobs, edges = schedule.instance, np.linspace(end / 4, end, _BLOCKS + 1)
        weights = mean_alive(*_lives(schedule, self._objective), edges)
        self._blocks.append(
            [weights, mean_alive(jobs.release, schedule.completion, jobs.size, edges)]
        )
        longest = jobs.size.max(initial=0) / schedule.network.circuit_rate
        self._end, self._longest_job = end, max(self._longest_job, longest)

    def is_growing(self, may_lengthen: bool) -> bool:
        if may_lengthen and self._longest_job > self._end:  # even an idle network is still filling
            return False
        proof = np.interp(np.log(self._end), np.log([*_GROWING_RISE]), [*_GROWING_RISE.values()])
        return bool(self._rises()[0].max() > proof)

    def is_steady(self, surely: bool) -> bool:
        """Whether no rise is evident and, if `surely`, any large change of weight is ruled out."""
        least, most = self._rises()
        is_sure = max(most[0], -least[0]) < _SETTLED_CHANGE
        return bool(least.max() < _EVIDENT_RISE and (is_sure or not surely))

    def _rises(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper confidence bounds of the two rises."""
        blocks = np.array(self._blocks).swapaxes(0, 1)
        early, late = np.split(blocks / (blocks.mean(axis=(1, 2), keepdims=True) + 1e-300), 2, 2)
        rises = (late - early).reshape(2, -1)
        count = rises.shape[1]
        margin = stdtrit(count - 1, _CONFIDENCE) * rises.std(axis=1, ddof=1) / np.sqrt(count)
        return rises.mean(axis=1) - margin, rises.mean(axis=1) + margin


def mean_alive(
    starts: np.ndarray, ends: np.ndarray, amounts: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """Return the mean amount alive between each two edges, of things with a start and an end."""

    def time_since(events: np.ndarray) -> np.ndarray:
        order = np.argsort(events)
        times = np.minimum(events[order], edges[-1]) - float(edges[0])
        before = times.searchsorted(edges - edges[0])
        totals = np.append(0, amounts[order].cumsum(dtype=np.float64))[before]
        return totals * (edges - edges[0]) - np.append(0, (amounts[order] * times).cumsum())[before]

    return np.maximum(np.diff(time_since(starts) - time_since(ends)), 0) / np.diff(edges)


def _lives(schedule: Schedule, objective: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the release, completion and weight of each job or coflow."""
    jobs = schedule.instance
    if objective != "coflow":
        return jobs.release, schedule.completion, jobs.weight
    first = np.unique(jobs.group, return_index=True)[1]
    ends = largest_of_each_group(jobs.group, schedule.completion)
    return jobs.release[first], ends, jobs.weight[first]
