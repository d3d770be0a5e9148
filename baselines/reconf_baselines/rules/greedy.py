"""Rules that take the jobs in some order, and give each all the links that it can use."""

import zlib
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from reconf_gym import Instance, Schedule
from reconf_gym.errors import whole_number
from reconf_gym.jit.compiling import checked_kernel
from reconf_gym.toolkit import (
    Present,
    Rule,
    greedy_links,
    limits,
    play_densest_first,
    play_in_order,
)

Progress = Callable[[float], None]
_STRETCH = 3
_FEW_UNITS = 50_000


class HDF(Rule):
    """Highest density first: a greedy pass by weight / original size.

    Args:
        action_mode: "links", "sequential" or "priority".

    Examples:
        >>> from reconf_gym import simulate
        >>> simulate(Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)]), HDF()).flow_time
        5.0
    """

    fixed_order = True

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        return now.weight / now.size


class ReleaseOrder(Rule):
    """A greedy pass, oldest job first.

    Args:
        action_mode: "links", "sequential" or "priority".

    Examples:
        >>> ReleaseOrder(action_mode="priority")
        ReleaseOrder(action_mode='priority')
    """

    fixed_order = True  # as new jobs all tie, and ties go to the older

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        return now.age + 1


class StretchedHDF(HDF):
    """HDF with a job eligible from three times its release: the paper's for completion time.

    Args:
        action_mode: "links" or "sequential". It idles on purpose, which priority mode cannot.

    Examples:
        >>> from reconf_gym import simulate
        >>> simulate(Instance.from_jobs([1, 1], [(0, 1, 1, 2)]), StretchedHDF()).completion.tolist()
        [7.0]
    """

    decoder = "links"

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        is_eligible = now.time >= _STRETCH * np.rint(now.time - now.age)
        return greedy_links(now, is_eligible * (now.weight / now.size))

    def shortcut(
        self, instance: Instance, speed: Fraction, record: bool, progress: Progress
    ) -> Schedule:
        order = np.lexsort((instance.release, -(instance.weight / instance.size)))
        eligible = _STRETCH * instance.release
        return play_in_order(
            instance, order, speed, eligible=eligible, record=record, progress=progress
        )


class RemainingDensity(Rule):
    """A greedy pass by weight / remaining size.

    Args:
        action_mode: "links", "sequential" or "priority".

    Examples:
        >>> RemainingDensity().decoder
        'priority'
    """

    shorter_first = True

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        return now.weight / now.remaining

    def shortcut(
        self, instance: Instance, speed: Fraction, record: bool, progress: Progress
    ) -> Schedule | None:
        if is_small(instance):
            return None
        return play_densest_first(instance, speed, record=record, progress=progress)


class RandomOrder(Rule):
    """A greedy pass in a random order, drawn afresh each round.

    The order depends on `seed` and the round's observation alone, so an episode plays the same
    alone, in a batch, after others or on another worker. With a delay, an order stands until a
    unit moves or a job appears; otherwise few circuits would ever be ready.

    Args:
        seed: Which orders.
        action_mode: "links", "sequential" or "priority".

    Examples:
        >>> RandomOrder(3)
        RandomOrder(seed=3)
    """

    compiled = False

    def __init__(self, seed: int = 0, *, action_mode: str = "links") -> None:
        super().__init__(action_mode=action_mode)
        self.seed = whole_number("seed", seed, 0, limits.MAX_SEED)

    def score(self, now: Present) -> np.ndarray:  # type: ignore[override]
        totals = np.column_stack([now.node_jobs, now.node_work, now.node_weight])
        time = np.float64(0 if now.delay else now.time)
        situation = zlib.crc32(time.tobytes() + totals.tobytes())
        return np.random.default_rng([self.seed, situation]).random(len(now.src))


def is_small(instance: Instance) -> bool:
    """Whether playing it round by round is quicker than compiling a shortcut."""
    return bool(instance.size.sum() < _FEW_UNITS)
