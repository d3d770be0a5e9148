"""A fixed cycle of matchings."""

import math

import numpy as np

from reconf_baselines.rules.circuits.rows import dense_order, links_needed
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.toolkit import Constant, Present, Rule, limits, pair_leaders

# Which pairs the jobs so far have needed. Each takes in those before it.
_OTHER_RACKS, _TWO_SIDES, _ALL_PAIRS = 0, 1, 2


class Rotor(Rule):
    """Go round a cycle of matchings that joins every two nodes once, whatever the demand.

    The idea is RotorNet's (Mellette et al., SIGCOMM 2017), with two differences. Data takes one
    hop, so a job waits for its own pair's turn. And a circuit is built only for a job, so one that
    arrives during its pair's turn pays the delay then. A node of degree `d` follows the cycle at
    `d` evenly spaced places. A pair's circuits go to its jobs by weight / remaining size.

    On duplex racks the cycle joins only each sender to each other rack's receiver. A rule is not
    told that a network is duplex, so this one takes it to be until a job shows that it is not.

    Args:
        hold: For how long a matching stays after it is set up, in multiples of the delay: 3 unless
            given, and at least two slots. Without a delay, each lasts one slot.
        action_mode: "links" or "sequential".

    Examples:
        >>> from reconf_gym import Instance, simulate
        >>> star = Instance.from_jobs([1] * 4, [(0, 3, 1, 0), (0, 1, 1, 0), (0, 2, 2, 0)])
        >>> simulate(star, Rotor()).completion.tolist()
        [1.0, 2.0, 6.0]
    """

    decoder = "links"
    memory = 1
    hold = Constant(3, low=0.5, high=16, allowed=(0, 1000))

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        # Two slots hold a whole round after the set-up at any speed.
        turn = now.delay + max(2, math.ceil(now.constants[0] * now.delay)) if now.delay else 1
        leaders, links = pair_leaders(now.src, now.dst), np.zeros(len(now.src))
        now.memory[0] = max(now.memory[0], _pairs_needed(now))
        circuits = _circuits(now, int(now.time // turn), int(now.memory[0]))
        for row in dense_order(now):
            links[row] = min(circuits[leaders[row]], links_needed(now, row))
            circuits[leaders[row]] -= links[row]
        return links

    def patience(self, nodes: int) -> int:
        """Each unit may have to wait for a whole cycle, at any speed."""
        return (nodes + 1) * math.ceil(self.hold + 3) * limits.MAX_SPEED


@helper
def _pairs_needed(now: Present) -> int:
    racks = len(now.degree) // 2
    needed = _ALL_PAIRS if len(now.degree) % 2 else _OTHER_RACKS
    for row in range(len(now.src)):
        if not now.src[row] < racks <= now.dst[row]:
            return _ALL_PAIRS
        if now.dst[row] == now.src[row] + racks:
            needed = max(needed, _TWO_SIDES)
    return needed


@helper
def _circuits(now: Present, turn: int, pairs: int) -> np.ndarray:
    """Return the circuits that each row's pair has in a turn."""
    places = 0
    for x in range(len(now.degree)):
        places = max(places, now.degree[x])
    circuits = np.empty(len(now.src))
    for row in range(len(circuits)):
        u, v = min(now.src[row], now.dst[row]), max(now.src[row], now.dst[row])
        matching, cycle = _place_in_cycle(u, v, len(now.degree), pairs)
        ahead = (matching - turn) % cycle
        # Place `k` is `k * cycle // places` matchings ahead, and a node has its first `degree`.
        first, stop = -(-ahead * places // cycle), -(-(ahead + 1) * places // cycle)
        circuits[row] = max(0, min(stop, now.degree[u], now.degree[v]) - first)
    return circuits


@helper
def _place_in_cycle(u: int, v: int, nodes: int, pairs: int) -> tuple[int, int]:
    """Return the matching that joins `u` to a higher node `v`, and how many matchings there are.

    With two sides, matching `m` joins each sender to the receiver `m + 1` racks on, which in the
    last is its own. Otherwise it joins the nodes whose numbers add up to `m`, modulo an odd cycle.
    That leaves one node over, which is joined to the last node if their number is even.
    """
    if pairs == _ALL_PAIRS:
        cycle = nodes - 1 | 1
        return (2 * u if v == cycle else u + v), cycle
    racks = nodes // 2
    return (v - u - 1) % racks, racks - (pairs == _OTHER_RACKS)
