"""An instance counted in whole rounds, and the way from a bound in rounds back to a cost.

At any speed, flow time and completion time are the weighted rounds that jobs are alive, scaled and
shifted by terms that no schedule changes. So every solver here minimises those rounds.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from reconf_gym import Instance, Schedule
from reconf_gym.errors import InputError, of_type, one_of
from reconf_gym.toolkit import (
    OBJECTIVES,
    SpeedLike,
    appearance_lag,
    exact_speed,
    first_round,
    largest_of_each_group,
)

ROUNDING = 2.0**-48
"""A relative error that covers 32 float64 roundings. No sum here or in `Schedule.cost` has more."""
EXACT_FLOATS = 2**53


class Problem:
    """The jobs of `instance` at `speed`. A weight stands for its decimal: 0.1 means 1/10.

    A group is what the objective charges for: a coflow, or under any other objective a job.
    """

    def __init__(self, instance: Instance, speed: SpeedLike = 1, objective: str = "flow") -> None:
        self.instance = without_stages(instance, "the optimum and its bounds")
        self.speed = exact_speed(speed)
        self.objective = one_of("objective", objective, OBJECTIVES)
        if objective not in ("flow", "completion", "coflow"):
            raise InputError(
                f"the optimum and its bounds cover the objectives flow and completion, "
                f"not {objective}; optimum_bound also covers coflow"
            )
        self.has_groups = objective == "coflow" and instance.has_groups
        self.group = instance.group if self.has_groups else np.arange(len(instance))
        self.weight = instance.weight
        self.appears = first_round(instance.release, self.speed)
        degrees = instance.degrees
        self.width = np.minimum(
            np.minimum(degrees[instance.src], degrees[instance.dst]), instance.size
        )
        """The most links that a job can use in a round."""
        self.fewest_rounds = -(-instance.size // self.width)

    @cached_property
    def weight_unit(self) -> Fraction:
        """The largest number that divides every weight, or 0 if it is too small to be of use."""
        unit = Fraction(0)
        weights = np.unique(self.weight).tolist()
        for weight in map(decimal, weights):
            unit = Fraction(
                math.gcd(unit.numerator, weight.numerator),
                math.lcm(unit.denominator, weight.denominator),
            )
            if unit * EXACT_FLOATS < weights[-1]:
                return Fraction(0)
        return unit

    def rounds_alive(self, schedule: Schedule) -> np.ndarray:
        return schedule.last_round + 1 - self.appears

    def require_jobs_alone(self, method: str) -> None:
        if self.has_groups:
            raise InputError(f"{method} does not cover coflows; optimum_bound does")

    def of_groups(self, values: np.ndarray) -> np.ndarray:
        """Return the largest of each group's values, which are at least 0."""
        return largest_of_each_group(self.group, values) if self.has_groups else values

    def at_least(self, rounds: np.ndarray) -> Fraction:
        """Bound the weighted rounds from below, given the rounds that each job needs."""
        return self.rounded_up(math.fsum(self.of_groups(self.weight * rounds)) * (1 - ROUNDING))

    def rounded_up(self, bound: float) -> Fraction:
        """Raise a bound on the weighted rounds to the next value that a schedule can have."""
        unit = self.weight_unit
        return math.ceil(Fraction(bound) / unit) * unit if unit else Fraction(bound)

    def cost_bound(self, weighted_rounds: Fraction | float) -> float:
        """Return a float that neither the true cost nor `Schedule.cost` can fall below."""
        fixed = appearance_lag(self.instance.release, self.speed)
        if self.objective == "completion":
            fixed = fixed + self.instance.release
        cost = Fraction(weighted_rounds) / self.speed + Fraction(
            math.fsum(self.of_groups(self.weight * fixed))
        )
        whole = self.speed == 1 and (self.weight % 1 == 0).all() and cost.denominator == 1
        return float(cost) if whole and cost < EXACT_FLOATS else float(cost) * (1 - ROUNDING)


def without_stages(instance: Instance, methods: str) -> Instance:
    """Return the instance, if the schedule cannot move its releases, as every proof here needs."""
    if of_type("instance", instance, Instance).has_stages:
        raise InputError(
            f"{methods} do not cover stages, in which the schedule decides when a job is released; "
            'optimum_bound(instance.replace(stage=None), objective="coflow") ignores the waits, '
            "and gives a loose bound on that objective only"
        )
    return instance


def decimal(weight: float) -> Fraction:
    return Fraction(repr(weight))


def safe_difference(gains: np.ndarray, charges: np.ndarray) -> float:
    """Return `sum(gains) - sum(charges)` or less, for terms >= 0 that were rounded a few times."""
    return math.fsum(gains) * (1 - ROUNDING) - math.fsum(charges) * (1 + ROUNDING)


def refuse_over(limit: int, needed: float, what: str, method: str, alternative: str) -> None:
    if needed > limit:
        raise InputError(
            f"this instance is too large for {method}: it needs more than {limit:,} {what}; "
            f"{alternative}"
        )
