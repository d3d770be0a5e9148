"""What `Eclipse` and `Solstice` share: each plans a matching, holds it, and plans again."""

import numpy as np

from reconf_baselines.rules.circuits.rows import links_needed, pair_totals
from reconf_gym.jit.compiling import helper
from reconf_gym.toolkit import Present

_SINCE_CLAIM = 3  # a column of `now.circuits`


@helper
def hold_for(now: Present, duration: float) -> None:
    """Keep this round's circuits until they have been ready for `duration` rounds."""
    now.memory[0] = now.setup_rounds + duration - 1


@helper
def goes_on_holding(now: Present) -> bool:
    """Count a round off the hold, unless it is over, no job can use a standing circuit, or idle
    time has been skipped."""
    is_offered = is_fresh = False
    for row in range(len(now.src)):
        is_offered |= now.offered[row] > 0
    for place in range(len(now.circuits)):
        is_fresh |= now.circuits[place, _SINCE_CLAIM] == 1
    now.memory[0] -= 1
    return now.memory[0] >= 0 and is_offered and is_fresh


@helper
def longest_hold(now: Present, window: float) -> float:
    return max(1.0, np.floor(window * now.setup_rounds))


@helper
def on_each_link(now: Present, leaders: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Spread the units of each row's pair over as many links as the pair can have."""
    share = np.empty(len(units))
    for row in range(len(share)):
        share[row] = links_needed(now, row)
    most_links = pair_totals(leaders, share)
    for row in range(len(share)):
        degree = min(now.degree[now.src[row]], now.degree[now.dst[row]])
        share[row] = units[row] / min(degree, most_links[row])
    return share
