"""A fixed cycle of matchings."""

import math

import numpy as np

from reconf_baselines.rules.circuits.rows import dense_order, links_needed
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.toolkit import Constant, Present, Rule, limits, pair_leaders


class Rotor(Rule):
    """Go round a cycle of matchings that joins every two nodes once, whatever the demand.

    The idea is RotorNet's (Mellette et al., SIGCOMM 2017), with two differences. Data takes one
    hop, so a job waits for its own pair's turn. And a circuit is built only for a job, so one that
    arrives during its pair's turn pays the delay then. A node of degree `d` follows the cycle at
    `d` evenly spaced places. A pair's circuits go to its jobs by weight / remaining size.

    Args:
        hold: For how long a matching stays after it is set up, in multiples of the delay.
        action_mode: "links" or "sequential".

    Examples:
        >>> from reconf_gym import Instance, simulate
        >>> star = Instance.from_jobs([1] * 4, [(0, 3, 1, 0), (0, 1, 1, 0), (0, 2, 2, 0)])
        >>> simulate(star, Rotor()).completion.tolist()
        [1.0, 2.0, 6.0]
    """

    decoder = "links"
    hold = Constant(3, low=0.5, high=16, allowed=(0, 1000))

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        # Two slots hold a whole round after the set-up at any speed.
        turn = now.delay + max(2, math.ceil(now.constants[0] * now.delay)) if now.delay else 1
        leaders, links = pair_leaders(now.src, now.dst), np.zeros(len(now.src))
        circuits = _circuits(now, int(now.time // turn))
        for row in dense_order(now):
            links[row] = min(circuits[leaders[row]], links_needed(now, row))
            circuits[leaders[row]] -= links[row]
        return links

    def patience(self, nodes: int) -> int:
        """Each unit may have to wait for a whole cycle, at any speed."""
        return (nodes + 1) * math.ceil(self.hold + 3) * limits.MAX_SPEED


@helper
def _circuits(now: Present, turn: int) -> np.ndarray:
    """Return the circuits that each row's pair has in a turn.

    Matching `m` joins the nodes whose numbers add up to `m`, modulo an odd `cycle`. That leaves one
    node over, which is joined to the last node if their number is even.
    """
    cycle, places = len(now.degree) - 1 | 1, 0
    for x in range(len(now.degree)):
        places = max(places, now.degree[x])
    circuits = np.empty(len(now.src))
    for row in range(len(circuits)):
        u, v = min(now.src[row], now.dst[row]), max(now.src[row], now.dst[row])
        ahead = ((2 * u if v == cycle else u + v) - turn) % cycle
        # Place `k` is `k * cycle // places` matchings ahead, and a node has its first `degree`.
        first, stop = -(-ahead * places // cycle), -(-(ahead + 1) * places // cycle)
        circuits[row] = max(0, min(stop, now.degree[u], now.degree[v]) - first)
    return circuits
