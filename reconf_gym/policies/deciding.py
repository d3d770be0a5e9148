"""Runs a rule's `score` and decoder on observations alone."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from reconf_gym.episodes.stepping import decoder_address
from reconf_gym.errors import InputError, one_of
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.calling import address_of, call, call_for_values
from reconf_gym.jit.compiling import EntryPoints, compiled_for, kernel, users_kernel
from reconf_gym.observation.keys import KEYS
from reconf_gym.observation.layout import array_of
from reconf_gym.observation.reader import Reading, read
from reconf_gym.policies.frozen import FrozenValues
from reconf_gym.policies.present import PRESENT, Present, present_in, present_of, records_of, spread

_PRESENT_KEYS = [name for name, key in KEYS.items() if key.when != "sequential"]
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_KEPT: list[Any] = []  # machine code lives as long as its kernel, and we hold only the address
_ADDRESSES: dict[Any, tuple[FrozenValues, int]] = {}


def score_address(score: Callable[[Present], np.ndarray]) -> int:
    """Compile `score`; and again if a value that it reads from outside has changed since."""
    if score in _ADDRESSES:
        frozen, address = _ADDRESSES[score]
        if not frozen.have_changed():
            return address
    _ADDRESSES[score] = FrozenValues(score), _compiled_address(score)
    return _ADDRESSES[score][1]


def _compiled_address(score: Callable[[Present], np.ndarray]) -> int:
    if score.__qualname__ == "Rule.score":
        raise InputError("a Rule must define score(now), as a static method")
    if inspect.ismethod(score):
        raise InputError(f"{score.__qualname__} must take only `now`; put @staticmethod above it")
    compiled: Any = score if is_jitted(score) else users_kernel(score)
    try:
        returned = compiled_for(compiled, (PRESENT,)).signature.return_type
    except NumbaError as error:
        cause = _COLOURS.sub("", str(error))
        if unknown := re.search(r"Unknown attribute '(\w+)' of type Present", cause):
            one_of(f"field of `now`, in {score.__qualname__},", unknown[1], Present._fields)
        raise InputError(
            f"Numba cannot compile {score.__qualname__}; set compiled = False on the rule to run "
            f"it as Python. {cause}"
        ) from error
    is_array = isinstance(returned, types.Array) and returned.ndim == 1
    if not is_array or not isinstance(returned.dtype, types.Integer | types.Float | types.Boolean):
        raise InputError(f"{score.__qualname__} must return an array of numbers, not {returned}")
    if returned.dtype != types.float64:
        original = compiled
        compiled = users_kernel(lambda now: original(now).astype(np.float64))
    _KEPT.append(compiled)
    return address_of(compiled, PRESENT)


def values_of(rule: Any, reading: Reading, memory: np.ndarray) -> np.ndarray:
    """Return the rule's scores, (envs, 2 * rows): for offered circuits, then for other links."""
    arrays, constants = reading.arrays, rule.constant_values()
    values = np.zeros((len(memory), 2 * reading.layout.rows))
    if rule.compiled:
        address = score_address(rule.score)
        _KERNELS.score(address, reading.block, reading.layout.table, constants, memory, values)
        return values
    for env in np.flatnonzero(arrays["alive"][:, 0] | arrays["announced"][:, 0]).tolist():
        own = {name: arrays[name][env].copy() for name in _PRESENT_KEYS}
        now = present_of.py_func(**own, constants=constants, memory=memory[env])  # type: ignore[attr-defined]
        _KERNELS.spread(np.array(rule.score(now), np.float64).ravel(), len(now.src), values[env])
    return values


def links_of(mode: str, reading: Reading, values: np.ndarray, dense: bool = False) -> np.ndarray:
    """Return the links, (envs, rows), that an env would play for such scores."""
    links = np.zeros((len(values), reading.layout.rows), np.int64)
    values = np.ascontiguousarray(values, np.float64)
    table, counts = reading.layout.table, mode == "links"
    _KERNELS.decode(decoder_address(mode), counts, bool(dense), reading.block, table, values, links)
    return links


def read_presents(observation: Mapping[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Check an observation or a batch, and return `(block, table, rows)` for `present_in`.

    Announced rows are kept. `rows[env, row]` is the observation's row that a `Present`'s row came
    from, which differs only where rows were masked.

    Args:
        observation: As for `read_observation`.

    Examples:
        >>> import gymnasium as gym
        >>> block, table, rows = read_presents(gym.make("Reconf/Simple-v0").reset(seed=0)[0])
        >>> rows[0, :3].tolist()
        [0, 1, 2]
    """
    reading = read(observation)
    rows = np.indices(reading.arrays["alive"].shape)[1]
    if reading.has_gaps:
        reading, rows = without_gaps(reading)
    return reading.block, reading.layout.table, rows


def without_gaps(reading: Reading) -> tuple[Reading, np.ndarray]:
    """Move the alive and then the announced rows to the front; also return where each was."""
    rows = np.lexsort((reading.arrays["announced"] == 0, reading.arrays["alive"] == 0))
    envs = np.arange(len(rows))[:, None]
    by_row = {name for name, key in KEYS.items() if key.along == "rows"}
    return read({k: x[envs, rows] if k in by_row else x for k, x in reading.arrays.items()}), rows


def with_gaps(action: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Undo `without_gaps`, for an action."""
    count, width = rows.shape
    if action.ndim == 1:
        return np.column_stack([rows, np.full(count, width)])[np.arange(count), action]
    places = np.argsort(rows)[:, None]
    return np.take_along_axis(action.reshape(count, -1, width), places, 2).reshape(count, -1)


@kernel
def _score(
    score: int,
    block: np.ndarray,
    table: np.ndarray,
    constants: np.ndarray,
    memory: np.ndarray,
    values: np.ndarray,
) -> None:
    for env in range(len(values)):
        if array_of(block, table, "alive")[env, 0] or array_of(block, table, "announced")[env, 0]:
            now = present_in(block, table, env, constants, memory[env])
            spread(call_for_values(score, (now,)), len(now.src), values[env], True)


@kernel
def _spread(value: np.ndarray, rows: int, values: np.ndarray) -> None:
    spread(value, rows, values, True)


@kernel
def _decode(
    decode: int,
    counts: bool,
    dense_ties: bool,
    block: np.ndarray,
    table: np.ndarray,
    values: np.ndarray,
    links: np.ndarray,
) -> None:
    nothing, width = empty(0, np.float64), links.shape[1]
    for env in range(len(values)):
        clocks, jobs, nodes = records_of(present_in(block, table, env, nothing, nothing))
        clocks[0].dense_ties = dense_ties
        clocks[0].two_valued = array_of(block, table, "circuits").size > 0
        first = 0 if clocks[0].two_valued and not counts else width
        actions = empty((1, 2 * width - first), np.float64)
        for column in range(first, 2 * width):
            entry = values[env, column]
            actions[0, column - first] = max(entry, 0) if counts else entry
        call(decode, (clocks, jobs, nodes, actions, 0, 1))
        for row in range(jobs.shape[1]):
            links[env, row] = jobs[0, row].links


_KERNELS = EntryPoints(score=_score, spread=_spread, decode=_decode)
