"""Compiled draws from tables of weights. NumPy's own would take most of a reset's time."""

import numpy as np

from reconf_gym.engine.compiling import helper, kernel, wide


@kernel
def choose(weights: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Turn each uniform number into an index, with probability proportional to its weight."""
    bounds = _bounds(weights)
    chosen = np.empty(len(uniforms), np.int64)
    for draw in range(len(uniforms)):
        chosen[draw] = _locate(bounds, int(uniforms[draw] * bounds[-1]))
    return chosen


@kernel
def choose_other(weights: np.ndarray, uniforms: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Like `choose`, as if each were redrawn until it differed from `taken`."""
    bounds = _bounds(weights)
    chosen = np.empty(len(uniforms), np.int64)
    for draw in range(len(uniforms)):
        start = bounds[taken[draw]]
        gap = bounds[taken[draw] + 1] - start
        ticket = int(uniforms[draw] * (bounds[-1] - gap))
        chosen[draw] = _locate(bounds, ticket + gap * (ticket >= start))
    return chosen


@helper
def _bounds(weights: np.ndarray) -> np.ndarray:
    """Share out whole tickets, so that leaving out one index's share is exact."""
    total = 0.0
    for weight in weights:
        total += weight
    bounds = np.zeros(len(weights) + 1, np.int64)
    for index, weight in enumerate(weights):
        bounds[index + 1] = bounds[index] + int(np.ceil(weight / total * 2.0**48))
    return bounds


@helper
def _locate(bounds: np.ndarray, ticket: int) -> int:
    low, count = np.uint64(0), np.uint64(len(bounds) - 1)
    while count > 1:  # a binary search without branches to mispredict
        half = count >> np.uint64(1)
        low += half * np.uint64(bounds[low + half] <= ticket)
        count -= half
    return wide(low)
