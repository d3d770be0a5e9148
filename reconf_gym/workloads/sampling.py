"""Compiled draws from tables of weights. NumPy's own would take most of a reset's time."""

from typing import Any

import numpy as np

from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, helper, kernel

_FEW = 32
_SHUFFLED_AT_ONCE = 4096  # lists


def distinct_nodes(rng: np.random.Generator, nodes: int, counts: np.ndarray) -> np.ndarray:
    """Return so many distinct random nodes for each count, one list after another."""
    lists: list[Any] = [np.empty(0, np.int64)]
    if nodes > 256:  # shuffling them all for each list would cost more than the loop
        lists += [rng.choice(nodes, count, replace=False) for count in counts]
        return np.concatenate(lists)
    for start in range(0, len(counts), _SHUFFLED_AT_ONCE):
        some = counts[start : start + _SHUFFLED_AT_ONCE]
        lists.append(rng.random((len(some), nodes)).argsort()[np.arange(nodes) < some[:, None]])
    return np.concatenate(lists)


@kernel
def choose(weights: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Turn each uniform number into an index, with probability proportional to its weight."""
    bounds = _bounds(weights)
    tickets = empty(len(uniforms), np.int64)
    for draw in range(len(uniforms)):
        tickets[draw] = int(uniforms[draw] * bounds[-1])
    return _locate(bounds, tickets)


@kernel
def choose_other(weights: np.ndarray, uniforms: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Like `choose`, as if each were redrawn until it differed from `taken`."""
    bounds = _bounds(weights)
    tickets = empty(len(uniforms), np.int64)
    for draw in range(len(uniforms)):
        start = bounds[taken[draw]]
        gap = bounds[taken[draw] + 1] - start
        ticket = int(uniforms[draw] * (bounds[-1] - gap))
        tickets[draw] = ticket + (gap & -as_int64(ticket >= start))
    return _locate(bounds, tickets)


@kernel
def pick(values: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Turn each uniform number into one of the values, all equally likely."""
    picked = empty(len(uniforms), values.dtype)
    for draw in range(len(uniforms)):
        picked[draw] = values[np.uint64(as_int64(uniforms[draw] * len(values)))]
    return picked


@kernel
def plain_jobs(
    uniforms: np.ndarray,
    horizon: int,
    sending: np.ndarray,
    receiving: np.ndarray,
    sizes: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Return the sources, destinations, sizes, releases and weights that Poisson arrivals,
    independent ends and power-law sizes make of five rows of uniform numbers."""
    count = uniforms.shape[1]
    arrivals, release = zeros(horizon + count, np.int64), empty(count, np.int64)
    for draw in range(count):
        arrivals[np.uint64(as_int64(uniforms[0, draw] * horizon))] += 1
    earlier = slot = 0
    for each in range(horizon):  # sorts by counting: mark where each slot's jobs end
        earlier += arrivals[each]
        if earlier < count:
            arrivals[horizon + earlier] += 1
    src, size = choose(sending, uniforms[1]), choose(sizes, uniforms[3])
    for job in range(count):
        release[job] = slot = slot + arrivals[horizon + job]
        size[job] += 1
    return src, choose_other(receiving, uniforms[2], src), size, release, pick(weights, uniforms[4])


@helper
def _bounds(weights: np.ndarray) -> np.ndarray:
    """Share out whole tickets, so that leaving out one index's share is exact."""
    total = 0.0
    for weight in weights:
        total += weight
    bounds = zeros(len(weights) + 1, np.int64)
    for index, weight in enumerate(weights):
        bounds[index + 1] = bounds[index] + int(np.ceil(weight / total * 2.0**48))
    return bounds


@helper
def _locate(bounds: np.ndarray, tickets: np.ndarray) -> np.ndarray:
    """Binary searches side by side, in arithmetic that leaves no branch to mispredict."""
    low, count = zeros(len(tickets), np.int64), len(bounds) - 1
    if count <= _FEW:  # counting the bounds passed is quicker still
        for index in range(1, count):
            bound = bounds[index]
            for draw in range(len(tickets)):
                low[draw] += tickets[draw] >= bound
        return low
    while count > 1:
        half = count >> 1
        for draw in range(len(tickets)):
            low[draw] += half & ~(tickets[draw] - bounds[np.uint64(low[draw] + half)] >> 63)
        count -= half
    return low
