"""The paper's two steps from unit jobs to jobs of any size."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from reconf_baselines.offline.problem import without_stages
from reconf_baselines.theory.recorded import finished_links, runs_by_job
from reconf_gym import InputError, Instance, Schedule
from reconf_gym.errors import whole_number
from reconf_gym.toolkit import exact_speed, limits


def split_jobs(instance: Instance) -> Instance:
    """Replace each job, in its place, by `size` unit jobs that share its weight.

    At any speed, HDF's flow time on the result is its fractional flow time on `instance`.

    Args:
        instance: The jobs, with no groups or stages.

    Examples:
        >>> from reconf_gym import Instance
        >>> split_jobs(Instance.from_jobs([1, 1], [(0, 1, 2, 0, 3)])).weight.tolist()
        [1.5, 1.5]
    """
    size = without_stages(instance, "the certificate and the reductions").size
    if instance.has_groups:
        raise InputError(
            "the pieces of a group's jobs would differ in weight, so they cannot stay a group; "
            "split_jobs(instance.replace(group=None)) splits the jobs alone"
        )
    if size.sum() > limits.MAX_JOBS:
        raise InputError(
            f"splitting gives {size.sum():,} jobs, over the limit of {limits.MAX_JOBS:,}; "
            f"schedule.cost('fractional') gives the same cost without splitting"
        )
    return instance.replace(
        src=instance.src.repeat(size),
        dst=instance.dst.repeat(size),
        size=np.ones(size.sum(), np.int64),
        release=instance.release.repeat(size),
        weight=(instance.weight / size).repeat(size),
    )


def speed_up(schedule: Schedule, factor: int) -> Schedule:
    """Play each round of a recorded schedule `factor` times, at `factor` times its speed.

    A job's flow time in the result is at most `factor / (factor - 1)` times its fractional flow
    time in `schedule`.

    Args:
        schedule: A finished one, on the paper's network.
        factor: A whole number from 2.

    Examples:
        >>> from reconf_gym import Instance, Schedule
        >>> slow = Schedule.from_links(Instance.from_jobs([1, 1], [(0, 1, 3, 0)]), [(0, 3, 0, 1)])
        >>> speed_up(slow, 2).flow_time
        1.5
    """
    links = finished_links(schedule, "speed_up")
    factor = whole_number("factor", factor, 2, limits.MAX_SPEED)
    speed = exact_speed(schedule.speed * factor)
    instance, rows = schedule.instance, []
    for job, runs in enumerate(runs_by_job(links, len(instance))):
        remaining = int(instance.size[job])
        for start, length, count in _in_sequence(runs):
            start, length = start * factor, length * factor
            full = min(length, remaining // count)
            remaining -= full * count
            rows.append((start, full, job, count))
            if full < length:
                rows.append((start + full, 1, job, remaining))
                break
    return Schedule.from_links(instance, [row for row in rows if row[1] and row[3]], speed)


def _in_sequence(runs: list[tuple[int, int, int]]) -> Iterator[tuple[int, int, int]]:
    """Yield the same links as runs in order of time that do not overlap."""
    changes: Counter[int] = Counter()
    for start, length, count in runs:
        changes[start] += count
        changes[start + length] -= count
    count = 0
    for start, stop in itertools.pairwise(sorted(changes)):
        count += changes[start]
        if count:
            yield start, stop - start, count
