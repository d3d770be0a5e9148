"""Checks an observation that comes from outside, since kernels trust what they are given."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import EntryPoints, in_place_helper, kernel
from reconf_gym.model import limits
from reconf_gym.observation import keys
from reconf_gym.observation.keys import FEATURES, KEYS, Observation
from reconf_gym.observation.layout import Layout, array_of, layout_of


class Reading(NamedTuple):
    layout: Layout
    block: np.ndarray
    arrays: Observation
    has_gaps: bool  # a row that is not alive stands before one that is


def read_observation(observation: Mapping[str, np.ndarray]) -> Observation:
    """Return a checked copy of an observation or a batch, safe to index from compiled code.

    The copy has one batch axis, the env's dtypes, and every key. Those that the env left out
    read as in the paper's model: no circuits, nothing placed, and each job a group of its own.

    Args:
        observation: As the env gave it, or with rows masked by setting `alive` to 0.

    Examples:
        >>> import gymnasium as gym
        >>> observation, _ = gym.make("Reconf/Simple-v0").reset(seed=0)
        >>> read_observation(observation)["offers"].shape
        (1, 128, 2)
    """
    return read(observation).arrays


def read(observation: Mapping[str, np.ndarray]) -> Reading:
    try:
        *batch, rows = np.shape(observation["alive"])
        nodes = np.shape(observation["degrees"])[-1]
        circuits = np.shape(observation["circuits"])[-2] if "circuits" in observation else 0
        count = np.size(observation["alive"]) // rows
        layout = layout_of(FEATURES, count, rows, nodes, circuits)
        block = np.zeros(layout.size, np.uint8)
        arrays = layout.arrays(block)
        for name, array in arrays.items():
            if KEYS[name].when is None or name in observation:
                given = observation[name]
                array[...] = given if len(batch) < 2 else np.reshape(given, array.shape)
    except (KeyError, IndexError, TypeError, ValueError, ZeroDivisionError) as error:
        raise InputError(f"this policy needs the env's own dict observation ({error!r})") from error
    left_out = (name not in observation for name in ("free", "network", "groups"))
    usable, has_gaps = _KERNELS.complete(block, layout.table, *left_out) if count else (True, False)
    if not usable:
        raise InputError(
            "the observation holds an impossible endpoint, size, weight, degree, circuit or group; "
            "this policy needs it as the env gave it, not normalised"
        )
    return Reading(layout, block, arrays, has_gaps)


@kernel
def _complete(
    block: np.ndarray, table: np.ndarray, no_free: bool, no_network: bool, no_groups: bool
) -> tuple[bool, bool]:
    """Fill in what was left out, and name each group by its first row. Return whether the
    observation is possible, and whether it has gaps."""
    jobs, endpoints = array_of(block, table, "jobs"), array_of(block, table, "endpoints")
    alive, degrees = array_of(block, table, "alive"), array_of(block, table, "degrees")
    free, network = array_of(block, table, "free"), array_of(block, table, "network")
    circuits, offers = array_of(block, table, "circuits"), array_of(block, table, "offers")
    groups, placed = array_of(block, table, "groups"), array_of(block, table, "placed")
    rows, nodes = alive.shape[1], degrees.shape[1]
    first_rows, usable, has_gaps = empty(rows, np.int32), True, False
    for env in range(len(alive)):
        if no_network:
            network[env, keys.CIRCUIT_RATE] = 1
        rate = network[env, keys.CIRCUIT_RATE]
        usable &= _within(rate, 1, limits.MAX_RATE)
        usable &= _within(network[env, keys.SETUP_ROUNDS], 0, keys.MOST_SETUP)
        for x in range(nodes):
            if no_free:
                free[env, x] = degrees[env, x]
            usable &= _within(degrees[env, x], 1, limits.MAX_DEGREE)
            usable &= _within(free[env, x], 0, degrees[env, x])
        for place in range(circuits.shape[1]):
            low, high = circuits[env, place, keys.LOW], circuits[env, place, keys.HIGH]
            usable &= 0 <= low <= high < nodes
        for row in range(0 if no_groups else rows):
            first_rows[row] = -1
        seen = 0
        for row in range(rows):
            if not alive[env, row]:
                continue
            has_gaps |= seen < row
            seen += 1
            u, v = endpoints[env, row, 0], endpoints[env, row, 1]
            remaining, label = jobs[env, row, keys.REMAINING], groups[env, row]
            usable &= (
                0 <= min(u, v) < max(u, v) < nodes and 0 < jobs[env, row, keys.WEIGHT] < np.inf
            )
            usable &= 1 <= remaining <= jobs[env, row, keys.SIZE] <= limits.MAX_SIZE
            usable &= _within(placed[env, row], 0, limits.MAX_DEGREE)
            most_offered = min(np.ceil(np.floor(remaining) / rate), limits.MAX_DEGREE)
            usable &= 0 <= offers[env, row, keys.OFFERED] <= most_offered
            if no_groups:
                groups[env, row] = row
            elif 0 <= label < rows:
                if first_rows[label] < 0:
                    first_rows[label] = row
                groups[env, row] = first_rows[label]
            else:
                usable = False
    return usable, has_gaps


@in_place_helper
def _within(value: int, low: int, high: int) -> bool:
    return low <= value <= high


_KERNELS = EntryPoints(complete=_complete)
