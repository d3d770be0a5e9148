"""Greedy passes in dense order. Only a job that is served changes its place in that order."""

import numpy as np

from reconf_gym.episodes.conditions import Conditions
from reconf_gym.jit.compiling import in_place_helper, in_place_kernel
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

_CLEARLY = 1 + 2.0**-44  # a ratio of densities that rounding cannot hide


def play_densest_first(
    instance: Instance,
    speed: SpeedLike = 1,
    *,
    record: bool = False,
    progress: Progress | None = None,
) -> Schedule:
    """Make a greedy pass by weight / remaining size in every round of the paper's model, ties going
    by release and then input order. It is far quicker than asking a policy.

    Args:
        instance, speed, record, progress: As in `play_in_order`.

    Examples:
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 2, 2)])
        >>> play_densest_first(instance).completion.tolist()
        [3.0, 5.0]
    """
    refuse_stages(instance, "play_densest_first")
    order = instance.release.argsort(kind="stable")
    course = Course(instance, order, Conditions(speed=exact_speed(speed), record=bool(record)))
    weight, starts = instance.weight[order], course.jobs["appears"]
    density = weight / course.jobs["remaining"]
    known = entries_of(course.jobs), weight, density, instance.degrees
    scratch = np.empty((3, len(order)), np.int64), instance.degrees.copy()
    for arrays in course.turns(np.lexsort((-density, starts)), starts, progress):
        _replay(arrays, *known, *scratch)
    return course.schedule()


@in_place_kernel
def _replay(
    course: Records,
    entries: np.ndarray,
    weight: np.ndarray,
    density: np.ndarray,
    degrees: np.ndarray,
    lists: np.ndarray,
    free: np.ndarray,
) -> None:
    state, jobs, served = course.states[0], course.jobs, course.served
    alive, moved, places = lists[0], lists[1], lists[2]
    while begin_pass(course):
        arrivals = course.arrivals[first_new(course) : state.arrived]
        for place in range(len(arrivals)):
            moved[place] = entries[arrivals[place]]
        state.listed = _insert(alive, state.listed, moved[: len(arrivals)], density)
        scan(course, alive[: state.listed], free, places)
        count, span = state.served, serve(course, served[:0])
        while span > 1 and not _stands(jobs, served[:count], weight, degrees, span - 1):
            span //= 2
        end_pass(course, span)
        take_back(course, free)
        unfinished = 0
        for place in range(count):
            number = served[place]
            density[number], moved[unfinished] = (
                weight[number] / jobs[number].remaining,
                entries[number],
            )
            unfinished += jobs[number].remaining > 0
        _sort(moved[:unfinished], density)
        _remove(alive[: state.listed], places[:count])
        state.listed = _insert(alive, state.listed - count, moved[:unfinished], density)


@in_place_helper
def _stands(
    jobs: np.ndarray, served: np.ndarray, weight: np.ndarray, degrees: np.ndarray, rounds: int
) -> bool:
    """Whether a pass surely gives the same links after each of these rounds.

    Waiting jobs only fall further behind. So it does if the jobs served keep their order, or if
    none of them could take more links by overtaking another.
    """
    ordered = sated = True
    for place in range(len(served)):
        job = jobs[served[place]]
        sated &= job.links == min(degrees[job.src], degrees[job.dst])
        if place:
            ahead = jobs[served[place - 1]]
            first, second = weight[served[place - 1]], weight[served[place]]
            if first == second and ahead.links >= job.links:
                continue
            for played in (0, rounds):  # the comparison is linear, so its two ends settle it
                own, other = (
                    job.remaining - played * job.links,
                    ahead.remaining - played * ahead.links,
                )
                ordered &= first * own > _CLEARLY * second * other
    return ordered or sated


@in_place_helper
def _precedes(one: int, other: int, density: np.ndarray) -> bool:
    first, second = density[job_of(one)], density[job_of(other)]
    return (first > second) | (first == second) & (one < other)


@in_place_helper
def _sort(entries: np.ndarray, density: np.ndarray) -> None:
    """Shell's sort, which is quick on entries that are nearly in order."""
    gap = 1
    while 16 * gap < len(entries):
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, len(entries)):
            entry, place = entries[start], start
            while place >= gap and _precedes(entry, entries[place - gap], density):
                entries[place] = entries[place - gap]
                place -= gap
            entries[place] = entry
        gap //= 3


@in_place_helper
def _remove(entries: np.ndarray, places: np.ndarray) -> None:
    for gone in range(len(places)):
        stop = places[gone + 1] if gone + 1 < len(places) else len(entries)
        for place in range(places[gone] + 1, stop):
            entries[np.uint64(place - gone - 1)] = entries[np.uint64(place)]


@in_place_helper
def _insert(entries: np.ndarray, count: int, new: np.ndarray, density: np.ndarray) -> int:
    """Merge sorted entries into the first `count`, from the back; return the new count."""
    stop = count
    for index in range(len(new) - 1, -1, -1):
        first, width = 0, stop
        while width:
            half = width >> 1
            is_later = _precedes(entries[np.uint64(first + half)], new[index], density)
            first, width = first + (width - half) * is_later, half
        for place in range(stop - 1, first - 1, -1):
            entries[np.uint64(place + index + 1)] = entries[np.uint64(place)]
        entries[first + index], stop = new[index], first
    return count + len(new)
