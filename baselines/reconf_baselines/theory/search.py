"""Simulated annealing over small instances, towards a policy's largest ratio to the optimum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reconf_baselines.offline.exact import Optimum, optimum
from reconf_baselines.offline.lagrangian import optimum_bound
from reconf_baselines.theory.family import Family
from reconf_gym import InputError, Instance, Policy, Schedule, simulate
from reconf_gym.errors import policy_errors, real_number, whole_number
from reconf_gym.io import progress_bar
from reconf_gym.toolkit import limits

_MOST_JOBS = 30  # about as many as a solver proves in seconds
_LARGEST_SIZE = 32
_DEFAULT_NODES = 4
_SECONDS_PER_PROOF = 5
_TEMPERATURES = 0.02, 0.002  # the relative fall in ratio that is accepted at first, and at last


@dataclass(frozen=True)
class WorstCase:
    """A policy's recorded schedule, beside the best one for the same instance."""

    schedule: Schedule
    optimum: Optimum

    @property
    def instance(self) -> Instance:
        return self.schedule.instance

    @property
    def ratio(self) -> float:
        """Flow time over the optimum's. If that is not `proved`, the true ratio may be larger."""
        return self.schedule.flow_time / self.optimum.schedule.flow_time


def worst_case(
    policy: Any,
    *,
    jobs: int = 8,
    nodes: int | None = None,
    max_degree: int = 2,
    max_size: int = 4,
    weights: Sequence[float] = (1, 2, 4, 8),
    steps: int = 2000,
    seed: int = 0,
    progress: bool = False,
) -> WorstCase:
    """Try `steps` instances, and return the one on which `policy` is furthest from the optimum.

    The search is local: another seed may find a worse case. A policy that leaves a job unfinished
    has an infinite ratio. The network is the paper's, and the objective is flow time.

    Args:
        policy: Anything that `simulate` can play.
        jobs: The jobs in an instance.
        nodes: Its nodes. The default is the number that the policy was built for, or else 4.
        max_degree: The largest degree that a node may have.
        max_size: The largest size that a job may have.
        weights: The weights that a job may have.
        steps: How many instances to try.
        seed: Where the search starts.
        progress: Whether to show a progress bar.

    Examples:
        >>> from reconf_baselines import HDF
        >>> worst_case(HDF(), jobs=3, steps=5).ratio >= 1
        True
    """
    policy = Policy.of(policy)
    if isinstance(weights, str) or not np.iterable(weights) or not len(weights):
        raise InputError(f"weights must list at least one number, not {weights!r}")
    family = Family(
        whole_number("jobs", jobs, 1, _MOST_JOBS),
        _nodes(policy, nodes),
        whole_number("max_degree", max_degree, 1, limits.MAX_DEGREE),
        whole_number("max_size", max_size, 1, _LARGEST_SIZE),
        [real_number("weights", w, limits.MIN_WEIGHT, limits.MAX_WEIGHT) for w in weights],
    )
    steps = whole_number("steps", steps, 1, 10**7)
    rng = np.random.default_rng(whole_number("seed", seed, 0, limits.MAX_SEED))
    with progress_bar("searching", steps, progress) as update:
        return _anneal(policy, family, steps, rng, update)


def _anneal(
    policy: Policy,
    family: Family,
    steps: int,
    rng: np.random.Generator,
    update: Callable[..., None],
) -> WorstCase:
    def played(instance: Instance) -> Schedule:
        with policy_errors(f"the policy failed on an instance of {len(instance)} jobs"):
            return simulate(instance, policy, record=True)

    def judged(schedule: Schedule) -> WorstCase:
        return WorstCase(schedule, optimum(schedule.instance, _SECONDS_PER_PROOF))

    worst = current = judged(played(family.draw(rng)))
    for step, temperature in enumerate(np.geomspace(*_TEMPERATURES, steps - 1)):
        if math.isinf(worst.ratio):
            break
        update(step, f"ratio {worst.ratio:.3f}")
        instance = family.neighbour(current.instance, rng)
        needed = current.ratio * math.exp(-rng.exponential(temperature))
        if instance == current.instance:
            continue
        schedule = played(instance)
        # The bound caps the ratio, and turns most neighbours away without a solver.
        if schedule.flow_time < needed * optimum_bound(instance):
            continue
        if (candidate := judged(schedule)).ratio >= needed:
            current = candidate
            worst = max(worst, current, key=lambda case: case.ratio)
    return worst


def _nodes(policy: Policy, given: int | None) -> int:
    spaces = getattr(policy.observation_space, "spaces", {})
    built_for = spaces["degrees"].shape[0] if "degrees" in spaces else None
    if given is None:
        return built_for or _DEFAULT_NODES
    nodes = whole_number("nodes", given, 2, limits.MAX_NODES)
    if built_for not in (None, nodes):
        raise InputError(f"the policy was built for {built_for} nodes, not {nodes}")
    return nodes
