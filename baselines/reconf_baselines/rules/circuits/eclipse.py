"""Choose a matching and how long to hold it, together."""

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


class Eclipse(Rule):
    """Choose the matching and the duration `a` that move the most units per `a + delay`, hold the
    circuits for that long, and choose again. It chooses early if no job can use them.

    This is the greedy step of Bojja Venkatakrishnan, Alizadeh and Viswanath, "Costly Circuits,
    Submodular Schedules and Approximate Carathéodory Theorems" (SIGMETRICS 2016), taken on the
    jobs alive at the time. It ignores weights.

    Args:
        window: The longest duration, in multiples of the delay; 1 unless given.
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> from reconf_gym import Instance, Network, simulate
        >>> jobs = Instance.from_jobs([1] * 4, [(0, 1, 4, 0), (2, 3, 1, 1)])
        >>> simulate(jobs, Eclipse(window=2), network=Network(delay=2)).completion.tolist()
        [6.0, 9.0]
    """

    decoder = "matching"
    memory = 1
    window = Constant(1, low=0, high=8, allowed=(0, 1e6))

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        leaders = pair_leaders(now.src, now.dst)
        units = pair_totals(leaders, now.remaining)
        if goes_on_holding(now):
            return two_values(now, units, False)
        share = on_each_link(now, leaders, units)
        duration, worth = _best_plan(now, share, longest_hold(now, now.constants[0]))
        hold_for(now, duration)
        return two_values(now, worth, True)


@helper
def _best_plan(now: Present, share: np.ndarray, longest: float) -> tuple[float, np.ndarray]:
    """Return the best duration, and the units that a link of each row would then move."""
    rows = len(share)
    best_rate, best_duration, best_worth = -1.0, 0.0, share
    duration = _next_duration(share, now.circuit_rate, 0.0, longest)
    while duration < np.inf:
        worth = np.empty(rows)
        for row in range(rows):
            worth[row] = min(share[row], duration * now.circuit_rate)
        links, moved = best_links(now, worth), 0.0
        for row in range(rows):
            moved += links[row] * worth[row]
        if moved / (duration + now.setup_rounds) > best_rate:
            best_rate, best_duration = moved / (duration + now.setup_rounds), duration
            best_worth = worth
        duration = _next_duration(share, now.circuit_rate, duration, longest)
    return best_duration, best_worth


@helper
def _next_duration(share: np.ndarray, rate: int, after: float, longest: float) -> float:
    """Return the next duration worth trying. The best lies beside one at which a link runs out,
    since between those a matching's units per round only rise or only fall."""
    following = np.inf
    for units in share:
        for duration in (1.0, np.floor(units / rate), np.ceil(units / rate)):
            if min(duration, longest) > after:
                following = min(following, duration, longest)
    return following
