"""Rules that put the coflows in order, and make a greedy pass over them."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from reconf_baselines.rules.greedy import Progress, is_small
from reconf_gym import Instance, Schedule
from reconf_gym.jit.compiling import checked_kernel, helper, kernel
from reconf_gym.toolkit import Constant, Present, Rule, play_by_groups


class SEBF(Rule):
    """Smallest effective bottleneck first, from Varys (Chowdhury, Zhong and Stoica, 2014). A
    coflow's bottleneck is the most units per link that it has left at any node.

    Ties go to the older coflow, and a coflow's jobs are taken in row order.

    Args:
        weight: Divide the bottleneck by the coflow's weight to this power; 0 unless given.
        work: Mix in all the units that the coflow has left, with this exponent; 0 unless given.
        balance: Above 0, a coflow's jobs at its busiest nodes go first.
        action_mode: "links", "sequential" or "priority".

    Examples:
        >>> from reconf_gym import Instance, simulate
        >>> instance = Instance([1] * 3, [0, 0, 0], [1, 2, 1], [2, 2, 3], [0] * 3, group=[0, 0, 1])
        >>> simulate(instance, SEBF()).cost("coflow")
        10.0
    """

    weight = Constant(0, 0, 1.5, (-4, 4))
    work = Constant(0, 0, 1, (-4, 4))
    balance = Constant(0, -1, 1)

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        group, weight, units = _groups(now)
        order = _least_bottleneck_first(units, weight, now.degree, now.constants)
        return _scores(now, group, order, units, now.constants[2])

    def shortcut(
        self, instance: Instance, speed: Fraction, record: bool, progress: Progress
    ) -> Schedule | None:
        return _by_groups(self, _least_bottleneck_first, instance, speed, record, progress)


class Sincronia(Rule):
    """Sincronia's order (Agarwal et al., 2018), built from the back. Find the node with the most
    units per link, and put last the coflow with the least weight per unit there. Lower every other
    coflow's weight by that rate times its own units there, and repeat.

    Ties put the newer coflow last, and a coflow's jobs are taken in row order.

    Args:
        balance: Above 0, a coflow's jobs at its busiest nodes go first.
        action_mode: "links", "sequential" or "priority".

    Examples:
        >>> from reconf_gym import Instance, simulate
        >>> instance = Instance([1] * 3, [0, 0, 0], [1, 2, 1], [2, 2, 3], [0] * 3, group=[0, 0, 1])
        >>> simulate(instance, Sincronia()).cost("coflow")
        10.0
    """

    balance = Constant(0, -1, 1)

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        group, weight, units = _groups(now)
        order = _sincronias_order(units, weight, now.degree, now.constants)
        return _scores(now, group, order, units, now.constants[0])

    def shortcut(
        self, instance: Instance, speed: Fraction, record: bool, progress: Progress
    ) -> Schedule | None:
        return _by_groups(self, _sincronias_order, instance, speed, record, progress)


def _by_groups(
    rule: SEBF | Sincronia,
    order_groups: Callable[..., np.ndarray],
    instance: Instance,
    speed: Fraction,
    record: bool,
    progress: Progress,
) -> Schedule | None:
    if rule.balance > 0 or is_small(instance):
        return None
    constants = [getattr(rule, name) for name in rule.constants()]
    return play_by_groups(
        instance, order_groups, speed, constants=constants, record=record, progress=progress
    )


@kernel
def _least_bottleneck_first(
    units: np.ndarray, weight: np.ndarray, degree: np.ndarray, constants: np.ndarray
) -> np.ndarray:
    by_weight, by_work = constants[0], constants[1]
    order, keys = np.empty(len(weight), np.int64), np.empty(len(weight))
    for index in range(len(keys)):
        bottleneck, work = 0.0, 0.0
        for x in range(len(degree)):
            bottleneck = max(bottleneck, units[index, x] / degree[x])
            work += units[index, x]
        keys[index] = bottleneck * (work / bottleneck) ** by_work / weight[index] ** by_weight
        place = index  # an insertion sort compiles in a fraction of the time of NumPy's
        while place and keys[order[place - 1]] > keys[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    return order


@kernel
def _sincronias_order(
    units: np.ndarray, weight: np.ndarray, degree: np.ndarray, constants: np.ndarray
) -> np.ndarray:
    count, totals = len(weight), np.zeros(len(degree))
    order, lowered = np.empty(count, np.int64), np.empty(count)
    for index in range(count):
        order[index], lowered[index] = index, weight[index]
        for x in range(len(degree)):
            totals[x] += units[index, x]
    for unplaced in range(count, 1, -1):  # `order[:unplaced]` stay oldest first
        busiest, most = 0, 0.0
        for x in range(len(degree)):
            if totals[x] / degree[x] > most:
                busiest, most = x, totals[x] / degree[x]
        chosen, rate = 0, np.inf
        for place in range(unplaced):
            there = units[order[place], busiest]
            if there > 0 and lowered[order[place]] / there <= rate:
                chosen, rate = place, lowered[order[place]] / there
        last = order[chosen]
        for place in range(unplaced - 1):
            index = order[place] = order[place + (place >= chosen)]
            lowered[index] -= rate * units[index, busiest]
        order[unplaced - 1] = last
        for x in range(len(degree)):
            totals[x] -= units[last, x]
    return order


@helper
def _groups(now: Present) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's group, and the groups' weights and units left at each node."""
    group, count = np.empty(len(now.src), np.int64), 0
    for row in range(len(group)):
        group[row] = count if now.run[row] == row else group[now.run[row]]
        count += now.run[row] == row
    weight, units = np.empty(count), np.zeros((count, len(now.degree)))
    for row in range(len(group)):
        weight[group[row]] = now.weight[row]
        units[group[row], now.src[row]] += now.remaining[row]
        units[group[row], now.dst[row]] += now.remaining[row]
    return group, weight, units


@helper
def _scores(
    now: Present, group: np.ndarray, order: np.ndarray, units: np.ndarray, balance: float
) -> np.ndarray:
    rank, value = np.empty(len(order)), np.empty(len(group))
    for place in range(len(order)):
        rank[order[place]] = len(order) - place
    for row in range(len(group)):
        index, src, dst = group[row], now.src[row], now.dst[row]
        value[row] = rank[index]
        if balance > 0:
            busy = units[index, src] / now.degree[src] + units[index, dst] / now.degree[dst]
            value[row] += busy / (busy + 1) / 2
    return value
