"""The Lagrangian bound: put a price on each node's links in each round, and drop the degree bounds.

Any prices give a valid bound, so the search for good ones can be approximate. Only the last
evaluation has to be careful.
"""

import math
import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from reconf_baselines.offline import pricing
from reconf_baselines.offline.needs import NO_NODE, Needs, list_needs
from reconf_baselines.offline.networks import bound_on
from reconf_baselines.offline.problem import (
    EXACT_FLOATS,
    ROUNDING,
    Problem,
    refuse_over,
    safe_difference,
)
from reconf_baselines.rules.greedy import HDF
from reconf_gym import Instance, Network, simulate
from reconf_gym.errors import real_number
from reconf_gym.toolkit import SpeedLike, play_in_order

MAX_JOBS = 1_000_000
MAX_JOB_ROUNDS = 20_000_000
MAX_CELLS = 20_000_000
_STEPS = np.geomspace(1, 0.0005, 1000)
_BATCH = 20  # steps in a call, so that Ctrl-C is heard
# Work counts the prices looked at. Unlike time, it is the same on every run.
_LEAST_WORK, _WORK_PER_ROUND = 1.5e8, 2e4
_LEAST_EFFORT, _MOST_EFFORT = 1e-3, 1e6
_OVERSHOOT = 1.2  # aiming at the known cost itself stalls when that is near the optimum
_LIMITED = "optimum_bound", "bound shorter windows of it, or read the trace with a longer slot"


class Relaxation(NamedTuple):
    bound: Fraction
    """No schedule has fewer weighted rounds."""
    rounds: np.ndarray
    """How long each job chose to stay."""
    paid: np.ndarray
    """What each job paid, waiting included."""
    value: float
    """The bound that these prices give, before rounding up."""

    def longest_stays(self, problem: Problem, weighted_rounds: Fraction) -> np.ndarray:
        """Return the most rounds that each job is alive in a schedule that costs no more."""
        budget = self.paid + (float(weighted_rounds) * (1 + ROUNDING) - self.value)
        return np.floor(budget * (1 + ROUNDING) / problem.weight)


def optimum_bound(
    instance: Instance,
    speed: SpeedLike = 1,
    *,
    objective: str = "flow",
    network: Network = Network(),  # noqa: B008
    effort: float = 1,
) -> float:
    """Return a cost that no schedule can beat, even with foresight.

    The same arguments always give the same bound.

    Args:
        instance: The jobs.
        speed: The speed of the schedules to bound.
        objective: "flow", "completion" or "coflow".
        network: The hardware. Of its delay, the bound counts only each pair's first set-up.
        effort: Scales the work that the search may do, which at 1 takes a few seconds or, on a
            large instance, time in proportion to its size. Only long queues use it all.

    Examples:
        >>> from reconf_gym import Instance, Network
        >>> queue = Instance.from_jobs([1, 1], [(0, 1, 2, 0), (0, 1, 1, 0)])
        >>> optimum_bound(queue), optimum_bound(queue, network=Network(delay=3))
        (4.0, 10.0)
    """
    problem = Problem(instance, speed, objective)
    effort = real_number("effort", effort, _LEAST_EFFORT, _MOST_EFFORT)
    refuse_over(MAX_JOBS, len(instance), "jobs", *_LIMITED)

    def solve(problem: Problem) -> Fraction:
        return relax(problem, _known_rounds(problem), effort=effort).bound

    return problem.cost_bound(bound_on(network, problem, solve))


def relax(
    problem: Problem, known: np.ndarray, deadline: float = math.inf, effort: float = 1
) -> Relaxation:
    """Search for prices, guided by the rounds that each group is alive in a `known` schedule."""
    needs, weight = list_needs(problem), problem.of_groups(problem.weight)
    own = weight * needs.of_groups(needs.fewest_rounds)
    alone = math.fsum(own) * (1 - ROUNDING)
    if (known == needs.of_groups(needs.fewest_rounds)).all():
        return Relaxation(problem.rounded_up(alone), known, own, alone)
    buyers, market = _open_market(problem, needs, known)
    target = math.fsum(weight * known)
    enough = target - max(0.99 * float(problem.weight_unit), 1e-12 * target)

    budget = effort * max(_LEAST_WORK, _WORK_PER_ROUND * needs.fewest_rounds.sum(dtype=float))
    best, done, work_per_step = -math.inf, 0, known[needs.group].sum() + len(market.price)
    while done < len(_STEPS) and budget > 0 and best <= enough:
        # Where the budget does not reach, leave out steps evenly: the small ones matter too.
        stride = max(1, math.ceil((len(_STEPS) - done) * work_per_step / budget))
        steps = _STEPS[done::stride][:_BATCH].copy()
        best, work = pricing.ascend(buyers, market, steps, _OVERSHOOT * target, best)
        done, budget, work_per_step = done + stride * len(steps), budget - work, work / len(steps)
        if time.monotonic() > deadline:
            break

    market.price[:] = _summable(market.best_price, np.bincount(needs.group, needs.size).max())
    pricing.shop(buyers, market)
    value = safe_difference(market.paid, market.capacity * market.price)
    return Relaxation(problem.rounded_up(max(value, alone)), market.rounds, market.paid, value)


def _known_rounds(problem: Problem) -> np.ndarray:
    """Return the rounds that each group is alive in a fair schedule."""
    instance = problem.instance
    if problem.has_groups:
        needs = list_needs(problem)
        density = problem.weight / needs.of_groups(needs.fewest_rounds)[problem.group]
        order = np.lexsort((problem.group, -density))
        schedule = play_in_order(instance, order, problem.speed)
    else:
        schedule = simulate(instance, HDF(), problem.speed)
    return problem.of_groups(problem.rounds_alive(schedule))


def _open_market(
    problem: Problem, needs: Needs, known: np.ndarray
) -> tuple[pricing.Buyers, pricing.Market]:
    """Price a node only around its jobs' stays, so that idle time takes no memory."""
    stays = known[needs.group]
    refuse_over(MAX_JOB_ROUNDS, stays.sum(dtype=float), "rounds of jobs alive", *_LIMITED)
    node = needs.ends.ravel()
    start = problem.of_groups(problem.appears)[needs.group].repeat(2)
    end = start + (2 * stays + 2).repeat(2)
    order = np.lexsort((start, node))
    order = order[node[order] != NO_NODE]
    first, stop = np.zeros_like(start), np.zeros_like(start)
    first[order], stop[order] = pricing.lay_out(node[order], start[order], end[order])
    cells = int(stop.max())
    refuse_over(MAX_CELLS, cells, "prices", *_LIMITED)

    records = np.empty(len(stays), pricing.NEED)
    records["cell_u"], records["cell_v"] = first.reshape(-1, 2).T
    records["priced_u"], records["priced_v"] = (stop - first).reshape(-1, 2).T
    records["width"], records["fewest_rounds"] = needs.width, needs.fewest_rounds
    records["spare"] = needs.width * needs.fewest_rounds - needs.size
    first_need = needs.group.searchsorted(np.arange(len(known) + 1))
    buyers = pricing.Buyers(problem.of_groups(problem.weight).copy(), first_need, records)

    spans = np.diff(stop[order], prepend=0)
    capacity = problem.instance.degrees[node[order]].astype(np.float64).repeat(spans)
    price, best_price, direction, demand = np.zeros((4, cells))
    paid, rounds = np.empty(len(known)), np.empty(len(known), np.int64)
    return buyers, pricing.Market(capacity, price, best_price, direction, demand, paid, rounds)


def _summable(price: np.ndarray, largest_size: float) -> np.ndarray:
    """Round prices to a power of two so coarse that `shop` adds and subtracts them exactly."""
    dearest_purchase = 4 * largest_size * price.max()  # two ends, and spare links
    grid = 2.0 ** math.frexp(dearest_purchase)[1] / EXACT_FLOATS
    return np.floor(price / grid) * grid
