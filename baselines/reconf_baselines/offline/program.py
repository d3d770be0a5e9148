"""The integer program of the optimum, written once for both solvers."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from reconf_baselines.offline.grid import Grid
from reconf_baselines.offline.problem import Problem
from reconf_gym import Schedule
from reconf_gym.toolkit import ranks_in_runs


class Program(NamedTuple):
    """Minimise `cost @ values` over integers in `low..high` with `matrix @ values <= limit`.

    The first `equalities` rows hold exactly. The variables are three blocks, each with one for
    every entry of the grid: the job's links, whether it is alive, and its remaining size.
    """

    cost: np.ndarray
    low: np.ndarray
    high: np.ndarray
    matrix: sparse.csr_array
    limit: np.ndarray
    equalities: int


def make_program(problem: Problem, grid: Grid, weight: np.ndarray) -> Program:
    job, entries = grid.job, len(grid.job)
    size, width = problem.instance.size[job], problem.width[job]
    rounds_left = np.append(grid.first[1:], entries)[job] - np.arange(entries)

    def ahead(count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pair each entry with the offsets `0..count - 1`."""
        return np.arange(entries).repeat(count), ranks_in_runs(count)

    def square(values: np.ndarray, row: np.ndarray, offset: np.ndarray | int) -> sparse.csr_array:
        return sparse.csr_array((values, (row, row + offset)), shape=(entries, entries))

    every, inner = np.arange(entries), np.flatnonzero(rounds_left > 1)
    this = square(np.ones_like(every), every, 0)
    drop = this - square(np.ones_like(inner), inner, 1)  # this round's value less the next one's
    row, offset = ahead(np.minimum(problem.fewest_rounds[job], rounds_left))
    movable = square(np.minimum(width[row], size[row] - offset * width[row]), row, offset)
    blocks = [
        [this, None, -drop],  # the remaining size falls by the links
        [this, -square(width, every, 0), None],  # only an alive job has links
        [None, -drop, None],  # a finished job stays finished
        [None, -movable, this],  # a job stays as long as its remaining size needs
        [grid.usage, None, None],
    ]
    unmoved = np.maximum(size - grid.age * width, 0)
    nothing = np.zeros_like(every)
    return Program(
        cost=np.concatenate([nothing, weight[job], nothing]),
        low=np.concatenate([nothing, unmoved > 0, unmoved]),
        high=np.concatenate([width, nothing + 1, size]),
        matrix=sparse.csr_array(sparse.block_array(blocks)),
        limit=np.concatenate([np.zeros(4 * entries, np.int64), grid.capacity]),
        equalities=entries,
    )


def to_values(problem: Problem, grid: Grid, schedule: Schedule) -> np.ndarray:
    """Return the variables of a recorded schedule, as far as it lies inside the grid."""
    links = np.zeros_like(grid.job)
    stop = np.append(grid.first[1:], len(links))
    assert schedule.links is not None
    for start, length, job, count in schedule.links.tolist():
        entry = grid.first[job] + start - problem.appears[job]
        links[entry : min(entry + length, stop[job])] += count
    before = links.cumsum() - links
    remaining = problem.instance.size[grid.job] - (before - before[grid.first][grid.job])
    return np.concatenate([links, remaining > 0, remaining])


def to_schedule(problem: Problem, grid: Grid, values: np.ndarray) -> Schedule:
    """Return the schedule of a solution, through the checker."""
    used = np.flatnonzero(values[: len(grid.job)])
    job = grid.job[used]
    runs = [problem.appears[job] + grid.age[used], np.ones_like(job), job, values[used]]
    return Schedule.from_links(problem.instance, np.column_stack(runs), problem.speed)
