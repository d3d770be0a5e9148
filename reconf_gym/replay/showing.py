"""Keeps a rule's observation up to date, with the very numbers that an env would show."""

from typing import NamedTuple

import numpy as np

from reconf_gym.engine.clock import lag, slots
from reconf_gym.jit.compiling import as_int64, in_place_helper
from reconf_gym.jit.records import Record
from reconf_gym.observation import keys
from reconf_gym.observation.layout import array_of
from reconf_gym.observation.writer import write_circuits, write_network
from reconf_gym.policies.present import rule_block
from reconf_gym.replay.circuits import write_offers
from reconf_gym.replay.course import Course
from reconf_gym.replay.state import Records


class View(NamedTuple):
    block: np.ndarray  # the observation, which has room for more rows than are shown
    table: np.ndarray
    shown: np.ndarray  # the number of each row's job
    totals: np.ndarray  # the observation's `nodes`
    sizes: np.ndarray  # by number
    groups: np.ndarray  # by number; empty if they are not shown
    first_rows: np.ndarray  # room for each group's
    charged: bool  # whether they are shown as `groups`, or else as `runs`
    adds_exactly: bool  # whether the weights have the same sums in any order


def first_view(course: Course, groups: bool, charged: bool, circuits: int) -> View:
    instance, nodes = course.instance, len(course.degrees)
    scaled = np.ldexp(instance.weight, 52 - np.frexp(instance.weight.sum())[1])
    labels = instance.group[course.order] if groups else np.empty(0, np.int64)
    block, table, shown = _blank(64, nodes, circuits)
    totals, sizes = np.zeros((nodes, 3)), course.jobs["remaining"].astype(np.float64)
    first_rows, is_exact = np.empty(len(labels), np.int32), not (scaled % 1).any()
    return View(block, table, shown, totals, sizes, labels, first_rows, charged, is_exact)


def widened(view: View, rows: int, circuits: int) -> View:
    block, table, shown = _blank(1 << rows.bit_length(), len(view.totals), circuits)
    shown[: len(view.shown)] = view.shown
    return view._replace(block=block, table=table, shown=shown)


def _blank(rows: int, nodes: int, circuits: int) -> tuple[np.ndarray, ...]:
    layout, block = rule_block(rows, nodes, circuits)
    layout.arrays(block)["groups"][...] = np.arange(rows)
    return block, layout.table, np.empty(rows, np.uint32)


@in_place_helper
def count_in(totals: np.ndarray, job: Record, jobs: int, units: int) -> None:
    """Add so many jobs like this one, and so many units, at its two nodes."""
    for x in (job.src, job.dst):
        totals[x, keys.NODE_JOBS] += jobs
        totals[x, keys.NODE_WORK] += units
        totals[x, keys.NODE_WEIGHT] += jobs * job.weight


@in_place_helper
def show(course: Records, view: View, entering: np.ndarray) -> None:
    """Drop the rows that have finished, merge in those `entering` and write the observation."""
    state, clock, block, table = course.states[0], course.clocks[0], view.block, view.table
    shown = view.shown[: _merge(view.shown, state.listed, entering)]
    state.listed = _write_rows(course, view, shown)
    shown = shown[: state.listed]
    if len(view.groups):
        groups, runs = array_of(block, table, "groups")[0], array_of(block, table, "runs")[0]
        _write_groups(view, shown, groups if view.charged else runs)
    totals, degrees = array_of(block, table, "nodes")[0], array_of(block, table, "degrees")[0]
    for x in range(len(degrees)):
        degrees[x] = course.nodes[0, x].degree
        for column in range(3):
            totals[x, column] = view.totals[x, column]
    if not view.adds_exactly:  # then every alive job is shown
        for x in range(len(degrees)):
            totals[x, keys.NODE_WEIGHT] = 0
        for number in shown:
            totals[course.jobs[number].src, keys.NODE_WEIGHT] += course.jobs[number].weight
            totals[course.jobs[number].dst, keys.NODE_WEIGHT] += course.jobs[number].weight
    array_of(block, table, "time")[0, 0] = slots(clock, clock.round)
    write_network(clock, array_of(block, table, "network")[0])
    if clock.two_valued:
        write_circuits(clock, course.circuits[0], array_of(block, table, "circuits")[0])
        ends, offers = array_of(block, table, "endpoints")[0], array_of(block, table, "offers")[0]
        write_offers((course, shown, ends, offers))


@in_place_helper
def _merge(numbers: np.ndarray, count: int, new: np.ndarray) -> int:
    """Merge rising numbers into the first `count`, from the back; return the new count."""
    old = count
    for place in range(len(new) - 1, -1, -1):
        while old and numbers[np.uint64(old - 1)] > new[place]:
            numbers[np.uint64(old + place)] = numbers[np.uint64(old - 1)]
            old -= 1
        numbers[old + place] = new[place]
    return count + len(new)


@in_place_helper
def _write_rows(course: Records, view: View, shown: np.ndarray) -> int:
    """Keep the unfinished jobs, and return how many there are."""
    clock, block, table = course.clocks[0], view.block, view.table
    features, ends = array_of(block, table, "jobs")[0], array_of(block, table, "endpoints")[0]
    alive, row, now = array_of(block, table, "alive")[0], np.uint64(0), clock.round
    for place in range(len(shown)):
        number = shown[place]
        job = course.jobs[number]
        features[row, keys.REMAINING], features[row, keys.SIZE] = job.remaining, view.sizes[number]
        features[row, keys.WEIGHT], features[row, keys.AGE] = job.weight, now - job.appears
        ends[row, 0], ends[row, 1], shown[row] = job.src, job.dst, number
        row += np.uint64(job.remaining > 0)
    count = as_int64(row)
    for place in range(count):
        alive[place] = 1
    alive[count] = 0
    for place in range(0 if clock.speed_numerator == clock.speed_denominator else count):
        appears = course.jobs[shown[place]].appears
        features[place, keys.AGE] = slots(clock, now - appears) + lag(clock, appears)
    return count


@in_place_helper
def _write_groups(view: View, shown: np.ndarray, labels: np.ndarray) -> None:
    for row in range(len(shown) - 1, -1, -1):
        view.first_rows[view.groups[shown[row]]] = row
    for row in range(len(shown)):
        labels[row] = view.first_rows[view.groups[shown[row]]]
