"""An episode's stages as the engine keeps them: a few tables in one row of 64-bit words.

The row starts with each table's offset and length. So it is copied like any other record, and an
episode without stages pays for one empty array.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from reconf_gym.jit.allocating import array_at
from reconf_gym.jit.compiling import in_place_helper
from reconf_gym.jit.records import record_type
from reconf_gym.model.groups import first_jobs
from reconf_gym.model.instance import Instance, stages_of
from reconf_gym.model.network import Network

UNSTATED, STATED, RELEASED = range(3)  # a job is STATED once its stated release has come

TOTALS = record_type(
    due="i8",  # entries of that list
    announced="i8",  # entries of that list
    settled="i8",  # how many of them are in order
    has_left="?",  # one of them has been released
    groups="i8",  # those that are being charged
    weight="f8",  # of those groups
    weight_error="f8",  # what rounding has taken from that sum
)

PLANNED = record_type(
    src="i4",
    dst="i4",
    stage="i4",
    group="i4",  # its first job
    run="i4",  # its first job
    rank="i4",  # place in `by_stated`
    state="i4",
    log_row="i4",  # as a JOB's `run`
    size="i8",
    weight="f8",
    stated="i8",
    release="i8",  # once its stage has opened
    # Kept at the first job of a group or a run.
    group_jobs="i4",  # unfinished
    group_row="i4",
    run_row="i4",
    run_work="i8",  # not yet released
)

STAGE = record_type(
    first_member="i4",
    members="i4",
    first_waiter="i4",
    waiters="i4",
    waits_to_begin="i4",
    waits_to_end="i4",
    unreleased="i4",
    unfinished="i4",
    below="i4",  # the next in a stack of stages
    row="i4",
    depth="i4",  # this and `chain` are as in the observation
    gap="i8",
    opening="i8",  # the latest end so far among those that it waits on
    end="i8",  # the latest so far among its jobs
    length="f8",  # slots that its busiest node needs
    chain="f8",
)


class Plan(NamedTuple):
    totals: np.ndarray  # one TOTALS
    jobs: np.ndarray  # PLANNED, in input order
    stages: np.ndarray  # STAGE. The last is a start, on which every other first stage waits
    members: np.ndarray  # jobs, by stage
    waiters: np.ndarray  # stages, by the stage that they wait on
    by_stated: np.ndarray  # jobs, by stated release and then input order
    due: np.ndarray  # a heap of the jobs whose release is known, by release and then input order
    announced: np.ndarray  # ranks


def plan_words(instance: Instance, network: Network, speed: Fraction) -> np.ndarray:
    """Return the plan of an episode in which nothing has happened yet."""
    graph, count = stages_of(instance), len(instance)
    by_stated = instance.release.argsort(kind="stable")
    jobs = np.zeros(count, PLANNED)
    for name in "src", "dst", "size", "weight", "stage":
        jobs[name] = getattr(instance, name)
    jobs["stated"], jobs["log_row"] = instance.release, -1
    jobs["rank"][by_stated] = np.arange(count)
    group, run = (first_jobs(labels)[labels] for labels in (instance.group, instance.run))
    jobs["group"], jobs["group_jobs"] = group, np.bincount(group, minlength=count)
    jobs["run"], jobs["run_work"] = run, np.bincount(run, instance.size, count)

    stages = np.zeros(len(graph.gap) + 1, STAGE)
    first, waiters = graph.waiters
    members = np.bincount(graph.stage, minlength=len(stages))
    waits = np.bincount(waiters, minlength=len(stages))
    waiters = np.append(waiters, np.flatnonzero(waits[:-1] == 0))
    stages["members"] = stages["unreleased"] = stages["unfinished"] = members
    stages["first_member"], stages["first_waiter"] = members.cumsum() - members, first
    stages["waiters"] = np.diff(first, append=len(waiters))
    stages["waits_to_begin"] = stages["waits_to_end"] = np.maximum(waits, 1)
    stages["gap"][:-1], stages["length"][:-1] = graph.gap, _lengths(instance, network, speed)

    blank = np.zeros(count, np.int32)
    lists = graph.stage.argsort(kind="stable"), waiters, by_stated, blank, blank
    return _packed([np.zeros(1, TOTALS), jobs, stages, *(x.astype(np.int32) for x in lists)])


def _lengths(instance: Instance, network: Network, speed: Fraction) -> np.ndarray:
    nodes, first = len(instance.degrees), instance.stage * len(instance.degrees)
    ends = np.append(first + instance.src, first + instance.dst)
    ends, which = np.unique(ends, return_inverse=True)
    rates = (instance.degrees * network.circuit_rate + network.packet_rate) * float(speed)
    slots = np.bincount(which, np.tile(instance.size, 2)) / rates[ends % nodes]
    lengths = np.zeros(len(instance.gap))
    np.maximum.at(lengths, ends // nodes, slots)
    return lengths


def _packed(tables: list[np.ndarray]) -> np.ndarray:
    starts = np.cumsum([2 * len(tables), *(-(-table.nbytes // 8) for table in tables)])
    words = np.zeros(starts[-1], np.int64)
    for index, table in enumerate(tables):
        words[2 * index : 2 * index + 2] = starts[index], len(table)
        words[starts[index] :].view(np.uint8)[: table.nbytes] = table.view(np.uint8)
    return words


def _define_table(_: Any, words: Any, index: Any, dtype: Any) -> Any:
    kind = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(words)(context, builder, values[0]).data
        entry = builder.gep(start, [builder.add(values[1], values[1])])
        offset, length = (builder.load(builder.gep(entry, [cgutils.intp_t(k)])) for k in (0, 1))
        return array_at(context, builder, kind, builder.gep(start, [offset]), [length])

    return kind(words, types.intp, dtype), generate


_table: Any = intrinsic(_define_table)


@in_place_helper
def plan_in(words: np.ndarray) -> Plan:
    return Plan(
        _table(words, 0, TOTALS),
        _table(words, 1, PLANNED),
        _table(words, 2, STAGE),
        _table(words, 3, np.int32),
        _table(words, 4, np.int32),
        _table(words, 5, np.int32),
        _table(words, 6, np.int32),
        _table(words, 7, np.int32),
    )
