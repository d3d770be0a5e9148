"""MaxWeight that changes its matching only for a clearly better one."""

import numpy as np

from reconf_baselines.rules.circuits.rows import pair_totals, two_values
from reconf_gym.jit.compiling import checked_kernel
from reconf_gym.toolkit import Constant, Present, Rule, best_links, pair_leaders


class AdaptiveMaxWeight(Rule):
    """Keep the standing circuits until the best matching, of weight `W`, outweighs them by more
    than `(1 - gamma) * W ** (1 - epsilon)`, or until no job can use them.

    After Wang and Javidi, "Adaptive Policies for Scheduling with Reconfiguration Delay" (arXiv
    1511.03417). As in `MaxWeight`, a link is worth all the weight alive between its two nodes.

    Args:
        gamma: From 0 to 1, and 0.6 unless given. A larger one changes the matching sooner.
        epsilon: From 0 to 1, and 0.1 unless given. A larger one makes the margin grow more slowly
            with the weight.
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> from reconf_gym import Instance, Network, simulate
        >>> jobs = Instance.from_jobs([1, 1, 1], [(0, 1, 4, 0, 2), (1, 2, 1, 3, 3)])
        >>> for gamma in (0.5, 0.9):
        ...     rule = AdaptiveMaxWeight(gamma=gamma, epsilon=0)
        ...     print(simulate(jobs, rule, network=Network(delay=2)).completion.tolist())
        [6.0, 9.0]
        [11.0, 6.0]
    """

    decoder = "matching"
    gamma = Constant(0.6, low=0, high=1, allowed=(0, 1))
    epsilon = Constant(0.1, low=0, high=1, allowed=(0, 1))

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        gamma, epsilon = now.constants[0], now.constants[1]
        worth = pair_totals(pair_leaders(now.src, now.dst), now.weight)
        standing = best = 0.0
        for row in range(len(worth)):
            standing += now.offered[row] * worth[row]
        if not standing:
            return two_values(now, worth, True)
        links = best_links(now, worth)
        for row in range(len(worth)):
            best += links[row] * worth[row]
        return two_values(now, worth, best - standing > (1 - gamma) * best ** (1 - epsilon))
