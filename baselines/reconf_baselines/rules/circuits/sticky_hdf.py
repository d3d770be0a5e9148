"""HDF that never takes down a circuit which a job can still use."""

import numpy as np

from reconf_gym.jit.compiling import checked_kernel
from reconf_gym.toolkit import Present, Rule


class StickyHDF(Rule):
    """Jobs first keep the circuits that they are offered; then HDF gives out what is left.

    Without a delay nothing is offered, and it is HDF.

    Args:
        action_mode: "links", "sequential" or "priority".

    Examples:
        >>> from reconf_gym import Instance, Network, simulate
        >>> jobs = Instance.from_jobs([1, 1, 1], [(0, 1, 4, 0), (1, 2, 1, 3)])
        >>> simulate(jobs, StickyHDF(), network=Network(delay=2)).completion.tolist()
        [6.0, 9.0]
    """

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        rows, highest = len(now.src), 0.0
        values = np.empty(2 * rows)
        for row in range(rows):
            values[rows + row] = now.weight[row] / now.size[row]
            highest = max(highest, values[rows + row])
        for row in range(rows):
            values[row] = 2 * highest
        return values
