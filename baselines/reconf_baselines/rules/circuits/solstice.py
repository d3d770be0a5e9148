"""Stuff the demand until every node is equally busy, and cut a long slice from it."""

import numpy as np

from reconf_baselines.rules.circuits.holding import (
    goes_on_holding,
    hold_for,
    longest_hold,
    on_each_link,
)
from reconf_baselines.rules.circuits.rows import pair_totals, two_values
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.toolkit import Constant, Present, Rule, best_links, pair_leaders


class Solstice(Rule):
    """Pad the demand until every node has as much as the busiest. Halve a threshold until the
    entries that reach it hold a perfect matching, keep that for as long as its least entry lasts,
    and plan again. It plans early if no job can use the circuits.

    This is the first slice of Liu et al., "Scheduling Techniques for Hybrid Circuit/Packet
    Networks" (CoNEXT 2015), taken on the jobs alive at the time. It ignores weights. Padding that
    fits on no pair with a job stays at its node, as time for which that node may idle.

    Args:
        window: The longest duration, in multiples of the delay; 4 unless given. For the makespan of
            a demand that is all there at the start, give a large one.
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> from reconf_gym import Instance, Network, simulate
        >>> jobs = [(0, 2, 6, 0), (1, 3, 6, 0), (0, 3, 1, 0), (1, 2, 1, 0)]
        >>> switch = Instance.from_jobs([1] * 4, jobs)
        >>> simulate(switch, Solstice(), network=Network(delay=2)).completion.tolist()
        [8.0, 8.0, 11.0, 11.0]
    """

    decoder = "matching"
    memory = 1
    window = Constant(4, low=0, high=16, allowed=(0, 1e6))

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        leaders = pair_leaders(now.src, now.dst)
        units = pair_totals(leaders, now.remaining)
        if goes_on_holding(now):
            return two_values(now, units, False)
        stuffed, idle = _stuffed(now, leaders, units)
        share, threshold = on_each_link(now, leaders, stuffed), 1.0
        for row in range(len(share)):
            while 2 * threshold <= share[row]:
                threshold *= 2
        while True:
            worth = _worth_in_a_slice(now, units, share, idle, threshold)
            is_perfect, least = _slice(now, worth, share, idle, threshold)
            if is_perfect or threshold == 1:  # an odd ring of nodes may have no perfect matching
                break
            threshold /= 2
        hold_for(now, min(np.ceil(least / now.circuit_rate), longest_hold(now, now.constants[0])))
        return worth


@helper
def _stuffed(now: Present, leaders: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pad the pairs, oldest first. Return each row's entry, and the padding left on each link of
    each node."""
    room, stuffed, busiest = np.zeros(len(now.degree)), np.empty(len(units)), 0.0
    for row in range(len(units)):
        for x in (now.src[row], now.dst[row]):
            room[x] -= now.remaining[row]
            busiest = max(busiest, np.ceil(-room[x] / now.degree[x]))
    for x in range(len(room)):
        room[x] += busiest * now.degree[x]
    for row in range(len(units)):
        u, v = now.src[row], now.dst[row]
        padding = min(room[u], room[v])
        room[u], room[v] = room[u] - padding, room[v] - padding
        stuffed[row] = units[row] + padding if leaders[row] == row else stuffed[leaders[row]]
    for x in range(len(room)):
        room[x] /= now.degree[x]
    return stuffed, room


@helper
def _worth_in_a_slice(
    now: Present, units: np.ndarray, share: np.ndarray, idle: np.ndarray, threshold: float
) -> np.ndarray:
    """A link is worth 1 for each end that may not idle. Real demand only settles ties."""
    worth, total = np.zeros(len(units)), 0.0
    for row in range(len(units)):
        total += units[row] * now.degree[now.src[row]]
    for row in range(len(units)):
        if share[row] >= threshold:
            ends = int(idle[now.src[row]] < threshold) + int(idle[now.dst[row]] < threshold)
            worth[row] = ends + units[row] / (2 * total)
    return two_values(now, worth, True)


@helper
def _slice(
    now: Present, worth: np.ndarray, share: np.ndarray, idle: np.ndarray, threshold: float
) -> tuple[bool, float]:
    """Return whether the best matching fills each node that may not idle, and its least entry."""
    links, used = best_links(now, worth), np.zeros(len(idle))
    is_perfect, least = True, np.inf
    for row in range(len(links)):
        used[now.src[row]] += links[row]
        used[now.dst[row]] += links[row]
        least = min(least, share[row]) if links[row] else least
    for x in range(len(idle)):
        if used[x] < now.degree[x]:
            is_perfect &= idle[x] >= threshold
            least = min(least, max(1.0, idle[x]))
    return is_perfect, least
