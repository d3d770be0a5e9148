"""Checks an observation that comes from outside, since kernels trust what they are given."""

import math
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

_ALWAYS = frozenset(name for name, key in KEYS.items() if key.when is None)


class Reading(NamedTuple):
    layout: Layout
    block: np.ndarray
    arrays: Observation
    has_gaps: bool  # its rows are not the alive ones, then the announced, then padding


def read_observation(observation: Mapping[str, np.ndarray]) -> Observation:
    """Return a checked copy of an observation or a batch, safe to index from compiled code.

    The copy has one batch axis, the env's dtypes, and every key. Those that the env left out
    read as in the paper's model: no circuits, nothing placed, and each job a group, a stage
    and a run of its own. A group that is shown is a run.

    Args:
        observation: As the env gave it, or with rows masked by setting `alive` to 0.

    Examples:
        >>> import gymnasium as gym
        >>> observation, _ = gym.make("Reconf/Simple-v0").reset(seed=0)
        >>> read_observation(observation)["offers"].shape
        (1, 128, 2)
    """
    return read(observation).arrays


def read(observation: Mapping[str, np.ndarray], announced: bool = True) -> Reading:
    """Unless `announced`, those rows read as padding."""
    try:
        *batch, rows = np.asarray(observation["alive"]).shape
        nodes = np.asarray(observation["degrees"]).shape[-1]
        circuits = np.shape(observation["circuits"])[-2] if "circuits" in observation else 0
        count = math.prod(batch)
        if not rows:
            raise ValueError("it has no rows")
        layout = layout_of(FEATURES, count, rows, nodes, circuits)
        block = np.zeros(layout.size, np.uint8)
        arrays = layout.arrays(block)
        for name in _ALWAYS.union(observation):
            if (array := arrays.get(name)) is not None:
                given = observation[name]
                array[...] = given if len(batch) < 2 else np.reshape(given, array.shape)
    except (KeyError, IndexError, TypeError, ValueError, ZeroDivisionError) as error:
        raise InputError(f"this policy needs the env's own dict observation ({error!r})") from error
    if not announced and "announced" in observation:
        arrays["announced"][...] = 0
    if "runs" in observation and "stages" not in observation:
        arrays["stages"][..., keys.STAGE] = np.arange(rows)
        arrays["stages"][..., keys.RUN] = arrays["runs"]
    left_out = (
        "free" not in observation,
        "network" not in observation,
        "groups" not in observation,
        "stages" not in observation and "runs" not in observation,
    )
    usable, has_gaps = _KERNELS.complete(block, layout.table, *left_out) if count else (True, False)
    if not usable:
        raise InputError(
            "the observation holds an impossible endpoint, size, weight, degree, circuit or group; "
            "this policy needs it as the env gave it, not normalised"
        )
    return Reading(layout, block, arrays, has_gaps)


@kernel
def _complete(
    block: np.ndarray,
    table: np.ndarray,
    no_free: bool,
    no_network: bool,
    no_groups: bool,
    no_stages: bool,
) -> tuple[bool, bool]:
    """Fill in what was left out, and name each group, stage and run by its first row. Return
    whether the observation is possible, and whether it has gaps."""
    jobs, endpoints = array_of(block, table, "jobs"), array_of(block, table, "endpoints")
    alive, degrees = array_of(block, table, "alive"), array_of(block, table, "degrees")
    free, network = array_of(block, table, "free"), array_of(block, table, "network")
    circuits, offers = array_of(block, table, "circuits"), array_of(block, table, "offers")
    groups, placed = array_of(block, table, "groups"), array_of(block, table, "placed")
    announced, stages = array_of(block, table, "announced"), array_of(block, table, "stages")
    rows, nodes, runs = alive.shape[1], degrees.shape[1], array_of(block, table, "runs")
    first_rows, usable, has_gaps = empty((3, rows), np.int32), True, False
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
        for row in range(0 if no_groups and no_stages else rows):
            first_rows[0, row] = first_rows[1, row] = first_rows[2, row] = -1
        seen = seen_alive = 0
        for row in range(rows):
            is_alive = alive[env, row] != 0
            if not (is_alive or announced[env, row]):
                continue
            announced[env, row] = not is_alive
            has_gaps |= (seen_alive if is_alive else seen) < row
            seen, seen_alive = seen + 1, seen_alive + is_alive
            u, v = endpoints[env, row, 0], endpoints[env, row, 1]
            remaining = jobs[env, row, keys.REMAINING]
            usable &= (
                0 <= min(u, v) < max(u, v) < nodes and 0 < jobs[env, row, keys.WEIGHT] < np.inf
            )
            usable &= 1 <= remaining <= jobs[env, row, keys.SIZE] <= limits.MAX_SIZE
            usable &= _within(placed[env, row], 0, limits.MAX_DEGREE)
            most_offered = min(np.ceil(np.floor(remaining) / rate), limits.MAX_DEGREE)
            usable &= 0 <= offers[env, row, keys.OFFERED] <= most_offered
            group = row if no_groups else _first_row(first_rows[0], groups[env, row], row)
            stage, run = row, group
            if not no_stages:
                stage = _first_row(first_rows[1], stages[env, row, keys.STAGE], row)
                run = _first_row(first_rows[2], stages[env, row, keys.RUN], row)
            groups[env, row], runs[env, row] = group, run
            stages[env, row, keys.STAGE], stages[env, row, keys.RUN] = stage, run
            usable &= min(group, stage, run) >= 0
    return usable, has_gaps


@in_place_helper
def _first_row(first_rows: np.ndarray, label: int, row: int) -> int:
    """Return the first row with this label, or -1 if no row could have it."""
    if not 0 <= label < len(first_rows):
        return -1
    if first_rows[label] < 0:
        first_rows[label] = row
    return first_rows[label]


@in_place_helper
def _within(value: int, low: int, high: int) -> bool:
    return low <= value <= high


_KERNELS = EntryPoints(complete=_complete)
