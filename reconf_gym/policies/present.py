"""What a rule's `score` is given, and the decoders as functions that it can call."""

from typing import NamedTuple

import numpy as np
from numba import types

from reconf_gym.engine import decoders, pairs, state
from reconf_gym.errors import InputError
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.observation import keys
from reconf_gym.observation.keys import FEATURES
from reconf_gym.observation.layout import Layout, array_of, layout_of


class Present(NamedTuple):
    """One observation without its padding. A rule's `score` reads it, and changes only `memory`.

    Attributes:
        src, dst: Each row's two nodes.
        remaining, size, weight, age: Each row's columns of the observation's `jobs`.
        offered, wait: The standing circuits offered to each row, and the rounds until its first
            link would carry data. Zeros without a delay.
        group: The first row of each row's coflow under the coflow objective; else the row itself.
        announced: 1 for a job that is not yet released. Only a rule that `sees_announced` has
            such rows, after the alive ones.
        stage, run: The first row of each row's stage, and of its run. A coflow is a run under
            any objective.
        blocked: 1 if a stage that the row waits on has not ended, so its release is not yet known.
        until_release: The slots until an announced job's release; if it is blocked, its gap.
        work_ahead: The units in the row's run that are not yet released.
        chain, depth: The slots, and the stages with jobs, of the longest chains that wait on the
            row's stage. A stage counts its gap and the time of its busiest node, with no delay.
        degree, node_jobs, node_work, node_weight: Each node's degree, and its alive jobs with
            their total remaining size and weight.
        circuits: Rows of (lower node, higher node, rounds until ready, rounds since last claim).
        time: The clock, in slots.
        delay, all_stop, circuit_rate, packet_rate: As in `Network`.
        setup_rounds: The delay, in rounds.
        constants: The rule's constants, in the order that its class lists them.
        memory: `Rule.memory` numbers that last from round to round, zeros at first.

    Examples:
        >>> def score(now):
        ...     return now.weight / now.remaining * now.node_work[now.dst]
    """

    src: np.ndarray
    dst: np.ndarray
    remaining: np.ndarray
    size: np.ndarray
    weight: np.ndarray
    age: np.ndarray
    offered: np.ndarray
    wait: np.ndarray
    group: np.ndarray
    announced: np.ndarray
    stage: np.ndarray
    run: np.ndarray
    blocked: np.ndarray
    until_release: np.ndarray
    work_ahead: np.ndarray
    chain: np.ndarray
    depth: np.ndarray
    degree: np.ndarray
    node_jobs: np.ndarray
    node_work: np.ndarray
    node_weight: np.ndarray
    circuits: np.ndarray
    time: float
    delay: int
    setup_rounds: int
    all_stop: int
    circuit_rate: int
    packet_rate: int
    constants: np.ndarray
    memory: np.ndarray


def _read_only(dtype: types.Type, dimensions: int = 1) -> types.Array:
    return types.Array(dtype, dimensions, "A", readonly=True)


_NODE, _REAL, _COUNT = map(_read_only, (types.int32, types.float64, types.int64))
# Arrays pass alike whatever their layout, so one type serves every caller.
PRESENT = types.NamedTuple(
    [
        *(_NODE, _NODE, _REAL, _REAL, _REAL, _REAL, _COUNT, _COUNT, _NODE),
        *(_NODE, _NODE, _NODE, _REAL, _REAL, _REAL, _REAL, _REAL),
        *(_COUNT, _REAL, _REAL, _REAL, _read_only(types.int64, 2), types.float64),
        *[types.int64] * 5,
        *(_REAL, types.float64[:]),
    ],
    Present,
)
_RECORDS = np.empty(0, state.CLOCK), np.empty((0, 0), state.JOB), np.empty((0, 0), state.NODE)
_decode_priority, _decode_matching = (
    on_demand(decoders.DECODERS[mode], *_RECORDS, np.empty((0, 0)), 0, 0)
    for mode in ("priority", "matching")
)
_ENDS = np.dtype([("src", "i4"), ("dst", "i4")])
_UNWRITTEN = -1


def rule_block(rows: int, nodes: int, circuits: int) -> tuple[Layout, np.ndarray]:
    """Return a layout and a block for `present_in`, for one episode. Stages read as none until they
    are written, so an episode without them need not write their keys."""
    layout = layout_of(FEATURES - {"sequential"}, 1, rows, nodes, circuits)
    block = np.zeros(layout.size, np.uint8)
    arrays = layout.arrays(block)
    arrays["stages"][..., keys.STAGE] = np.arange(rows)
    arrays["stages"][..., keys.RUN] = arrays["runs"][...] = _UNWRITTEN
    return layout, block


@helper
def present_in(
    block: np.ndarray, table: np.ndarray, env: int, constants: np.ndarray, memory: np.ndarray
) -> Present:
    """Return one episode's `Present`. Only compiled code can call this.

    Args:
        block, table: From `read_presents`.
        env: The episode's place in the batch. It is not checked.
        constants, memory: Arrays of float64, for the fields of those names.

    Examples:
        >>> def rows_of_the_first(block, table):  # to be compiled with Numba
        ...     return len(present_in(block, table, 0, np.zeros(0), np.zeros(0)).src)
    """
    return present_of(
        array_of(block, table, "jobs")[env],
        array_of(block, table, "endpoints")[env],
        array_of(block, table, "alive")[env],
        array_of(block, table, "degrees")[env],
        array_of(block, table, "nodes")[env],
        array_of(block, table, "time")[env],
        array_of(block, table, "network")[env],
        array_of(block, table, "circuits")[env],
        array_of(block, table, "offers")[env],
        array_of(block, table, "groups")[env],
        array_of(block, table, "runs")[env],
        array_of(block, table, "announced")[env],
        array_of(block, table, "stages")[env],
        array_of(block, table, "ahead")[env],
        constants,
        memory,
    )


@helper
def present_of(
    jobs: np.ndarray,
    endpoints: np.ndarray,
    alive: np.ndarray,
    degrees: np.ndarray,
    nodes: np.ndarray,
    time: np.ndarray,
    network: np.ndarray,
    circuits: np.ndarray,
    offers: np.ndarray,
    groups: np.ndarray,
    runs: np.ndarray,
    announced: np.ndarray,
    stages: np.ndarray,
    ahead: np.ndarray,
    constants: np.ndarray,
    memory: np.ndarray,
) -> Present:
    """The arrays are named after their keys. As `py_func`, it serves rules that stay in Python."""
    rows = standing = 0
    while rows < len(alive) and (alive[rows] or announced[rows]):
        rows += 1
    while standing < len(circuits) and circuits[standing, keys.HIGH]:
        standing += 1
    run = groups if runs[0] == _UNWRITTEN else runs
    return Present(
        endpoints[:rows, 0],
        endpoints[:rows, 1],
        jobs[:rows, keys.REMAINING],
        jobs[:rows, keys.SIZE],
        jobs[:rows, keys.WEIGHT],
        jobs[:rows, keys.AGE],
        offers[:rows, keys.OFFERED],
        offers[:rows, keys.WAIT],
        groups[:rows],
        announced[:rows],
        stages[:rows, keys.STAGE],
        run[:rows] if stages[0, keys.RUN] == _UNWRITTEN else stages[:rows, keys.RUN],
        ahead[:rows, keys.BLOCKED],
        ahead[:rows, keys.UNTIL_RELEASE],
        ahead[:rows, keys.WORK_AHEAD],
        ahead[:rows, keys.CHAIN],
        ahead[:rows, keys.DEPTH],
        degrees,
        nodes[:, keys.NODE_JOBS],
        nodes[:, keys.NODE_WORK],
        nodes[:, keys.NODE_WEIGHT],
        circuits[:standing],
        time[0],
        network[keys.DELAY],
        network[keys.SETUP_ROUNDS],
        network[keys.ALL_STOP],
        network[keys.CIRCUIT_RATE],
        network[keys.PACKET_RATE],
        constants,
        memory,
    )


@kernel
def greedy_links(now: Present, value: np.ndarray) -> np.ndarray:
    """Return each row's links from a greedy pass, highest value first. Rows worth 0 or less get
    none. It is compiled, so a rule's `score` can call it.

    Args:
        now: The present.
        value: One for each row; or twice as many, as in an action with a delay.

    Examples:
        >>> def score(now):  # for decoder = "links": serve only the jobs that have waited
        ...     return greedy_links(now, now.age)
    """
    clocks, jobs, nodes, actions = _question(now, value)
    rows = len(now.src)
    for row in range(rows):
        job = jobs[0, row]
        if not value[row - rows] > 0:  # it keeps only what it is offered
            job.remaining = min(job.remaining, job.offered * now.circuit_rate * (value[row] > 0))
            job.offered *= job.remaining > 0
        elif not value[row] > 0:
            job.remaining = max(0, job.remaining - job.offered * now.circuit_rate)
            job.offered = 0
    _decode_priority((clocks, jobs, nodes, actions, 0, 1))
    return _links(jobs[0])


@kernel
def best_links(now: Present, value: np.ndarray) -> np.ndarray:
    """Return each row's links in the assignment of greatest total value, as matching mode plays
    it. It is compiled, so a rule's `score` can call it.

    Args:
        now: The present.
        value: The worth of a link, for each row; or twice as many, as in an action with a delay.

    Examples:
        >>> def score(now):  # for decoder = "links"
        ...     return best_links(now, now.weight)
    """
    clocks, jobs, nodes, actions = _question(now, value)
    _decode_matching((clocks, jobs, nodes, actions, 0, 1))
    return _links(jobs[0])


@kernel
def pair_leaders(src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Return, for each job, the first job between the same two nodes. It is compiled.

    Args:
        src, dst: Each job's nodes, in either order.

    Examples:
        >>> pair_leaders(np.array([0, 2, 1]), np.array([1, 0, 0])).tolist()
        [0, 1, 0]
    """
    ends = empty(min(len(src), len(dst)), _ENDS)
    for row in range(len(ends)):
        ends[row].src, ends[row].dst = src[row], dst[row]
    return pairs.pair_leaders(ends)


@helper
def records_of(now: Present) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the clocks, jobs and nodes of a batch of one, with what the decoders read."""
    clocks, jobs = zeros(1, state.CLOCK), zeros((1, len(now.src)), state.JOB)
    nodes = empty((1, len(now.degree)), state.NODE)
    clock = clocks[0]
    clock.visible, clock.circuit_rate = len(now.src), now.circuit_rate
    clock.two_valued = now.setup_rounds > 0
    for x in range(len(now.degree)):
        nodes[0, x].degree = nodes[0, x].free = now.degree[x]
    for row in range(len(now.src)):
        job = jobs[0, row]
        job.src, job.dst, job.offered = now.src[row], now.dst[row], now.offered[row]
        job.remaining, job.weight = now.remaining[row], now.weight[row]
        clock.alive += not now.announced[row]
    return clocks, jobs, nodes


@helper
def spread(value: np.ndarray, rows: int, action: np.ndarray, two_valued: bool) -> None:
    """Copy one or two values a row into an action that has one or two."""
    if len(value) != rows and len(value) != 2 * rows:
        raise InputError("a rule's score must give one value for each row, or two")
    others = len(action) // 2 if two_valued else 0
    for row in range(rows):
        if not abs(value[row]) + abs(value[len(value) - rows + row]) < np.inf:
            raise InputError("the policy's scores for this observation are not finite")
        action[row] = value[row]
        action[others + row] = value[len(value) - rows + row]


@helper
def _question(now: Present, value: np.ndarray) -> tuple[np.ndarray, ...]:
    clocks, jobs, nodes = records_of(now)
    actions = empty((1, 2 * len(now.src)), np.float64)
    spread(value, len(now.src), actions[0], clocks[0].two_valued)
    return clocks, jobs, nodes, actions


@helper
def _links(jobs: np.ndarray) -> np.ndarray:
    links = empty(len(jobs), np.float64)
    for row in range(len(jobs)):
        links[row] = jobs[row].links
    return links
