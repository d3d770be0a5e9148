"""Greedy passes over coflows, in an order that a rule works out from what each has left."""

from collections.abc import Callable, Sequence

import numpy as np
from numba import types

from reconf_gym.episodes.conditions import Conditions
from reconf_gym.errors import InputError
from reconf_gym.jit.calling import address_of, caller_for
from reconf_gym.jit.compiling import as_int64, in_place_helper, kernel
from reconf_gym.jit.records import Record, record_type
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.model.speed import SpeedLike, exact_speed
from reconf_gym.replay.course import (
    Course,
    Progress,
    begin_pass,
    end_pass,
    first_new,
    refuse_stages,
    serve,
)
from reconf_gym.replay.scan import entries_of, job_of, scan, take_back
from reconf_gym.replay.state import Records

_GROUP = record_type(
    first="i8",  # its entries; a few may have finished, but not the first
    stop="i8",
    left="i8",  # unfinished jobs
    row="i8",  # in the table of alive groups
    asked="i8",  # the last round in which the rule listed it, plus one
    weight="f8",
)

_TABLE, _REALS, _COUNTS = (
    types.Array(dtype, dimensions, "C", readonly=True)
    for dtype, dimensions in ((types.float64, 2), (types.float64, 1), (types.int64, 1))
)
_ORDER = types.Array(types.int64, 1, "C")
_call_for_order = caller_for(_ORDER)

# Each alive group's units left at each node, its weight and its number; oldest first.
Table = tuple[np.ndarray, np.ndarray, np.ndarray]


def play_by_groups(
    instance: Instance,
    order_groups: Callable[..., np.ndarray],
    speed: SpeedLike = 1,
    *,
    constants: Sequence[float] = (),
    record: bool = False,
    progress: Progress | None = None,
) -> Schedule:
    """In every round of the paper's model, put the alive coflows in order and make a greedy pass
    over their jobs, each coflow's in input order. It is far quicker than asking a policy.

    Args:
        instance, speed, record, progress: As in `play_in_order`.
        order_groups: A function compiled by Numba, `(units, weight, degree, constants)`, that
            returns each alive coflow's index once, as int64, the first to be served first.
            `units[i, x]` is what coflow `i` has left at node `x`. Coflows are numbered by their
            first alive job, as they are met in an observation.
        constants: Numbers for that function.

    Examples:
        >>> import numba
        >>> @numba.njit
        ... def newest_first(units, weight, degree, constants):
        ...     return np.arange(len(weight) - 1, -1, -1)
        >>> instance = Instance([1, 1], [0] * 3, [1] * 3, [2, 2, 1], [0, 0, 1], group=[0, 0, 1])
        >>> play_by_groups(instance, newest_first).completion.tolist()
        [3.0, 5.0, 2.0]
    """
    refuse_stages(instance, "play_by_groups")
    address, numbers = _address_of(order_groups), np.array(constants, np.float64).ravel()
    rows = instance.release.argsort(kind="stable")
    course = Course(instance, rows, Conditions(speed=exact_speed(speed), record=bool(record)))
    group = instance.group[rows]
    sizes = np.bincount(group)
    groups = np.zeros(len(sizes), _GROUP)
    groups["left"], groups["stop"], groups["row"] = sizes, sizes.cumsum(), -1
    groups["first"] = groups["stop"] - sizes
    groups["weight"][group] = instance.weight[rows]
    entries = entries_of(course.jobs)[group.argsort(kind="stable")]
    known = groups, group, entries, instance.degrees, numbers
    scratch = instance.degrees.copy(), np.empty(len(rows), np.int64)
    units, weight, alive = np.zeros((0, len(instance.degrees))), np.empty(len(sizes)), sizes.copy()
    for arrays in course.turns(np.arange(len(rows)), course.jobs["appears"], progress):
        while needed := _replay(arrays, address, (units, weight, alive), *known, *scratch):
            if needed * len(instance.degrees) > limits.MAX_BATCH_CELLS:
                raise InputError(
                    f"{needed:,} coflows alive at once, times {len(instance.degrees):,} nodes, are "
                    f"over the limit of {limits.MAX_BATCH_CELLS:,}"
                )
            units = np.vstack([units, np.zeros((needed, len(instance.degrees)))])
    return course.schedule()


def _address_of(order_groups: Callable[..., np.ndarray]) -> int:
    given = _TABLE, _REALS, _COUNTS, _REALS
    if not hasattr(order_groups, "overloads"):
        raise InputError("order_groups must be compiled, as by numba.njit")
    address = address_of(order_groups, *given)
    if (returned := order_groups.overloads[given].signature.return_type) != _ORDER:
        raise InputError(f"order_groups must return a new int64 array, not {returned}")
    return address


@kernel
def _replay(
    course: Records,
    order_groups: int,
    table: Table,
    groups: np.ndarray,
    group_of: np.ndarray,
    entries: np.ndarray,  # by group, and then by row
    degrees: np.ndarray,
    constants: np.ndarray,
    free: np.ndarray,
    places: np.ndarray,
) -> int:
    """Return 0, or how many rows the table may need if it has too few."""
    state, jobs, served = course.states[0], course.jobs, course.served
    units, weight, alive = table
    while begin_pass(course):
        first, needed = first_new(course), state.listed
        arrivals = course.arrivals[first : state.arrived]
        for number in arrivals:
            needed += job_of(entries[groups[group_of[number]].first]) == number
        if needed > len(units):
            state.noted = first
            return needed
        for number in arrivals:
            job, group = jobs[number], groups[group_of[number]]
            if group.row < 0:
                group.row, alive[state.listed] = state.listed, group_of[number]
                weight[group.row] = group.weight
                state.listed += 1
            units[group.row, job.src] += job.remaining
            units[group.row, job.dst] += job.remaining

        listed = state.listed
        order = _call_for_order(order_groups, (units[:listed], weight[:listed], degrees, constants))
        state.effort -= listed * (len(degrees) + listed)
        if not _lists_each_once(order, groups, alive[:listed], course.clocks[0].round + 1):
            raise InputError("order_groups must return each alive coflow's index once")
        for row in order:
            group = groups[alive[row]]
            scan(course, entries[group.first : group.stop], free, places)
        serve(course, served[:0])
        end_pass(course, as_int64(1))
        take_back(course, free)
        reorder = False
        for place in range(state.served):
            job, group = jobs[served[place]], groups[group_of[served[place]]]
            units[group.row, job.src] -= job.links
            units[group.row, job.dst] -= job.links
            if job.remaining == 0:
                _lose_job(group, jobs, entries)
                reorder = True
        if reorder:
            state.listed = _tidy(table, listed, groups, entries)
    return 0


@in_place_helper
def _lists_each_once(order: np.ndarray, groups: np.ndarray, alive: np.ndarray, stamp: int) -> bool:
    for row in order:
        if not 0 <= row < len(alive) or groups[alive[row]].asked == stamp:
            return False
        groups[alive[row]].asked = stamp
    return len(order) == len(alive)


@in_place_helper
def _lose_job(group: Record, jobs: np.ndarray, entries: np.ndarray) -> None:
    group.left -= 1
    if 8 * group.left < 7 * (group.stop - group.first):
        kept = group.first
        for place in range(group.first, group.stop):
            entries[kept] = entries[place]
            kept += jobs[job_of(entries[place])].remaining > 0
        group.stop = kept
    while group.first < group.stop and jobs[job_of(entries[group.first])].remaining == 0:
        group.first += 1


@in_place_helper
def _tidy(table: Table, listed: int, groups: np.ndarray, entries: np.ndarray) -> int:
    """Sort the table's rows by their oldest jobs, with finished groups last; return the others."""
    units, weight, alive = table
    unfinished = 0
    for start in range(listed):
        row, group = start, groups[alive[start]]
        unfinished += group.left > 0
        while row and group.left:
            above = groups[alive[row - 1]]
            if above.left and entries[above.first] < entries[group.first]:
                break
            other = row - 1 if above.left else unfinished - 1  # finished rows are all alike
            for x in range(units.shape[1]):
                units[row, x], units[other, x] = units[other, x], units[row, x]
            groups[alive[other]].row, group.row, weight[row] = row, other, weight[other]
            alive[row], alive[other], weight[other] = alive[other], alive[row], group.weight
            row = other
    return unfinished
