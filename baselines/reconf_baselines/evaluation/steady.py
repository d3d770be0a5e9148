"""Measures endless traffic: the average cost of a slot after a warm-up, if there is one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from reconf_gym import InputError, Schedule
from reconf_gym.errors import whole_number
from reconf_gym.toolkit import Conditions, largest_of_each_group

MOST_SLOTS = 10**9

_DEFAULT_WARMUP, _DEFAULT_SLOTS = 1000, 5000
_BLOCKS = 8
_LEAST_RISE = 0.2  # over the blocks, as a share of their mean
_CONFIDENCE = 0.995


class Window(NamedTuple):
    """The slots that are measured, and those played before them."""

    warmup: int
    slots: int

    @property
    def end(self) -> int:
        return self.warmup + self.slots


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
    return Window(
        whole_number("warmup", _DEFAULT_WARMUP if warmup is None else warmup, 0, MOST_SLOTS),
        whole_number("slots", _DEFAULT_SLOTS if slots is None else slots, 1, MOST_SLOTS),
    )


def average_cost(schedule: Schedule, objective: str, window: Window) -> float:
    """Return the weight alive, of jobs or of coflows, averaged over the window."""
    edges = np.array([window.warmup, window.end])
    return float(mean_alive(*_lives(schedule, objective), edges)[0])


def backlog_blocks(schedule: Schedule, objective: str, window: Window) -> np.ndarray:
    """Return the mean weight alive, and the mean total size of the jobs alive, in equal blocks.

    The second shows sooner when a policy starves large jobs. The blocks cover the window, and at
    least three quarters of the run: growth is hard to see in a short window after a long warm-up.
    """
    edges = np.linspace(min(window.warmup, window.end / 4), window.end, _BLOCKS + 1)
    jobs = schedule.instance
    return np.array(
        [
            mean_alive(*_lives(schedule, objective), edges),
            mean_alive(jobs.release, schedule.completion, jobs.size, edges),
        ]
    )


def is_growing(episodes: Sequence[np.ndarray]) -> bool:
    """Whether a line fitted to the episodes' mean `backlog_blocks` clearly rises."""
    place = np.arange(_BLOCKS) - (_BLOCKS - 1) / 2
    for blocks in np.mean(episodes, axis=0):
        slope = place @ blocks / (place @ place)
        misfit = blocks - blocks.mean() - slope * place
        error = np.sqrt(misfit @ misfit / (_BLOCKS - 2) / (place @ place))
        is_clear = slope > stdtrit(_BLOCKS - 2, _CONFIDENCE) * error
        if is_clear and slope * _BLOCKS > _LEAST_RISE * blocks.mean():
            return True
    return False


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
