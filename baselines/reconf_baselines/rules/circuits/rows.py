"""Compiled helpers that the rules share."""

import numpy as np

from reconf_gym.jit.compiling import helper
from reconf_gym.jit.sorting import descending
from reconf_gym.toolkit import Present

# A link on a standing circuit wins against an equal one that would have to be built.
_KEEP_IN_A_TIE = 1 + 2.0**-20
_DENSE_IN_A_TIE = 2.0**-30


@helper
def links_needed(now: Present, row: int) -> float:
    """The rounds for which a row needs one circuit, which are also the most links it can use."""
    remaining = now.remaining[row]
    return remaining if now.circuit_rate == 1 else np.ceil(remaining / now.circuit_rate)


@helper
def dense_order(now: Present) -> np.ndarray:
    """Return the rows by weight / remaining size, the highest first and ties by row."""
    keys = np.empty(len(now.src))
    for row in range(len(keys)):
        keys[row] = now.weight[row] / now.remaining[row]
    return descending(keys)


@helper
def pair_totals(leaders: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Give each row the total of all the rows between its two nodes."""
    totals = np.zeros(len(leaders))
    for row in range(len(leaders)):
        totals[leaders[row]] += values[row]
    for row in range(len(leaders)):
        totals[row] = totals[leaders[row]]
    return totals


@helper
def two_values(now: Present, worth: np.ndarray, may_build: bool) -> np.ndarray:
    """Return the rows' values for their offered circuits, and then for any other link."""
    values = np.empty(2 * len(worth))
    for row in range(len(worth)):
        values[row] = _KEEP_IN_A_TIE * worth[row]
        values[len(worth) + row] = worth[row] if may_build else 0.0
    return densest_in_a_tie(now, values)


@helper
def densest_in_a_tie(now: Present, values: np.ndarray) -> np.ndarray:
    """Raise each row's two values a little with its density, so that a pair's links go to its
    densest jobs. Being in the values, that order holds in an env's matching mode too."""
    rows, most = len(now.src), 0.0
    density, kept, built = np.empty(rows), values[:rows], values[rows:]
    for row in range(rows):
        density[row] = now.weight[row] / now.remaining[row]
        most = max(most, density[row])
    for row in range(rows):
        factor = 1 + _DENSE_IN_A_TIE * density[row] / most
        kept[row] *= factor
        built[row] *= factor
    return values
