"""Stages: which waits on which, and the runs that they form. Nothing here recurses, and all of it
takes time in proportion to the stages and their waits, so a chain may have any depth."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from reconf_gym.errors import InputError, whole_number
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import kernel
from reconf_gym.model import labels, limits
from reconf_gym.model.columns import checked_column
from reconf_gym.model.speed import first_round

NEVER = -1
Naming = Callable[[int], Any]


class StageError(InputError):
    """A fault of one stage. A file's reader turns `stage`, its number as given, into a line."""

    def __init__(self, stage: int, name: Any, cause: str) -> None:
        super().__init__(f"stage {name!r} {cause}")
        self.stage, self._name, self.cause = stage, name, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return StageError, (self.stage, self._name, self.cause)


class Stages:
    """Each job's `stage`, each stage's `gap`, and `after`: rows of a stage and one it waits on."""

    def __init__(self, stage: np.ndarray, after: np.ndarray, gap: np.ndarray) -> None:
        self.stage, self.after, self.gap = stage, after, gap
        for array in stage, after, gap:
            array.setflags(write=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stages, (self.stage, self.after, self.gap)

    @cached_property
    def waiters(self) -> tuple[np.ndarray, np.ndarray]:
        """`(first, stages)`, where `stages[first[s] : first[s + 1]]` wait on stage `s`."""
        waiter, awaited = self.after.T
        first = np.append(0, np.bincount(awaited, minlength=len(self.gap)).cumsum())
        return first, waiter[awaited.argsort(kind="stable")]

    @cached_property
    def order(self) -> np.ndarray:
        """The stages, each after all that it waits on. Any that a cycle holds up are missing."""
        return _waits_first(*self.waiters)

    @cached_property
    def component(self) -> np.ndarray:
        """For each stage, the lowest of those that waits connect it to."""
        return _lowest_connected(*self.waiters)

    def of_jobs(self, rows: np.ndarray | slice) -> "Stages | None":
        """Keep the stages that are connected to these jobs, empty if need be, so chains hold."""
        stage, wanted = self.stage[rows], np.zeros(len(self.gap), bool)
        wanted[self.component[stage]] = True
        kept = wanted[self.component]
        number = kept.cumsum() - 1
        return numbered(number[stage], number[self.after[kept[self.after[:, 0]]]], self.gap[kept])

    def openings(self, last_round: np.ndarray, speed: Fraction) -> np.ndarray:
        """Return the slot at which each job's stage opens, or `NEVER`, given when jobs finished."""
        return self._stage_openings(last_round, speed)[self.stage]

    def shifted(self, slots: int) -> "Stages":
        """Make earlier the empty stages that wait on no job, since they count from slot 0."""
        opening = self._stage_openings(np.full(len(self.stage), NEVER), Fraction(1))
        is_timed = opening != NEVER
        is_timed[self.stage] = False
        passed = np.clip(slots - opening, 0, self.gap)
        return Stages(self.stage, self.after, self.gap - passed * is_timed)

    def _stage_openings(self, last_round: np.ndarray, speed: Fraction) -> np.ndarray:
        ends = np.zeros(len(self.gap), np.int64)
        np.maximum.at(ends, self.stage, first_round(last_round + 1, 1 / speed))
        ends[self.stage[last_round < 0]] = NEVER
        is_empty = np.bincount(self.stage, minlength=len(self.gap)) == 0
        return _openings(*self.waiters, self.order, is_empty, self.gap, ends)


def numbered(stage: np.ndarray, after: np.ndarray, gap: np.ndarray) -> Stages | None:
    """Number stages by their first job, with empty ones last, and sort the waits. Stages that
    are single jobs, with no wait and no gap, change nothing, and so there are none."""
    if not len(after) and not gap.any() and np.bincount(stage).max(initial=0) <= 1:
        return None
    count = len(gap)
    first_job = np.full(count, len(stage))
    np.minimum.at(first_job, stage, np.arange(len(stage)))
    order, number = first_job.argsort(kind="stable"), np.empty(count, np.int64)
    number[order] = np.arange(count)
    waits = np.sort(number[after[:, 0]] * count + number[after[:, 1]])
    waits = waits[np.diff(waits, prepend=-1) > 0]
    return Stages(number[stage], np.column_stack(np.divmod(waits, count)), gap[order])


def checked(
    stage: Any, after: Any, gap: Any, release: np.ndarray, group: np.ndarray
) -> Stages | None:
    """Check `Instance`'s arguments. `group` is -1 for a job that has none."""
    if stage is None:
        raise InputError("after and gap name stages, so give each job's stage too: stage=[...]")
    by_name = all(each is None or isinstance(each, Mapping) for each in (after, gap))
    *arrays, name = (_from_names if by_name else _from_numbers)(stage, after, gap, len(release))
    given = Stages(*arrays)
    if release.max(initial=0) + given.gap.sum(dtype=np.float64) > limits.MAX_RELEASE:
        raise InputError(
            f"the latest release and all gaps add up to over {limits.MAX_RELEASE:,} slots"
        )
    _refuse_cycle(given, name)
    _refuse_mixed_groups(given, group, name)
    return numbered(*arrays)


def _from_names(stage: Any, after: Any, gap: Any, jobs: int) -> tuple[Any, ...]:
    after, gap = after or {}, gap or {}
    number: dict[Any, int] = {}
    names: list[Any] = []

    def number_of(name: Any) -> int:
        if name is None or name not in number:
            number[name] = len(names)
            names.append(name.item() if isinstance(name, np.generic) else name)
        return number[name]

    column = np.array([number_of(name) for name in labels.each("stage", stage, jobs)], np.int64)
    for name in (*after, *gap):
        if not labels.is_label(name):
            raise InputError(f"a stage's name must be a whole number or text, not {name!r}")
        number_of(name)
    waits = []
    for name, awaited in after.items():
        is_list = isinstance(awaited, Iterable) and not isinstance(awaited, str)
        for other in awaited if is_list else [awaited]:
            if not labels.is_label(other) or other not in number:
                raise StageError(number[name], name, f"waits on {other!r}, which is no stage")
            waits.append((number[name], number[other]))
    gaps = np.zeros(len(names), np.int64)
    for name, slots in gap.items():
        gaps[number[name]] = whole_number(f"stage {name!r}: gap", slots, 0, limits.MAX_RELEASE)
    return column, np.array(waits, np.int64).reshape(-1, 2), gaps, names.__getitem__


def _from_numbers(stage: Any, after: Any, gap: Any, jobs: int) -> tuple[Any, ...]:
    if isinstance(after, Mapping) or isinstance(gap, Mapping):
        raise InputError("after and gap must both be dicts by stage name, or both be arrays")
    most = limits.MAX_STAGES
    if gap is not None:
        gap = checked_column("stage", "gap", gap, 0, limits.MAX_RELEASE, most)
    last = (most if gap is None else len(gap)) - 1
    stage = checked_column("job", "stage", stage, 0, last)
    if len(stage) != jobs:
        raise InputError(f"stage must have one number for each of the {jobs:,} jobs")
    try:
        waiter, awaited = np.empty((2, 0)) if after is None or not len(after) else np.array(after).T
    except (TypeError, ValueError):
        raise InputError("after must be a dict, or rows of a stage and one it waits on") from None
    ends = (
        checked_column("wait", "stage", x, 0, last, limits.MAX_WAITS) for x in (waiter, awaited)
    )
    after = np.column_stack(list(ends))
    if gap is None:
        gap = np.zeros(max(stage.max(initial=-1), after.max(initial=-1)) + 1, np.int64)
    return stage, after, gap, int


def _refuse_cycle(stages: Stages, name: Naming) -> None:
    if len(stages.order) == len(stages.gap):
        return
    held_up = np.ones(len(stages.gap), bool)
    held_up[stages.order] = False
    awaited = dict(stages.after[held_up[stages.after[:, 1]]].tolist())
    stage, path = int(held_up.argmax()), dict[int, int]()
    while stage not in path:
        path[stage], stage = len(path), awaited[stage]
    length = len(path) - path[stage]
    through = f", through a cycle of {length:,} stages" if length > 1 else ""
    raise StageError(stage, name(stage), f"waits on itself{through}")


def _refuse_mixed_groups(stages: Stages, group: np.ndarray, name: Naming) -> None:
    for part, cause in (
        (stages.stage, "holds jobs of different groups"),
        (stages.component[stages.stage], "is joined by waits to a stage of another group"),
    ):
        first = np.full(len(stages.gap), len(group))
        np.minimum.at(first, part, np.arange(len(group)))
        if (differs := group != group[first[part]]).any():
            job = int(differs.argmax())
            stage, jobs = int(stages.stage[job]), f"jobs {first[part[job]]} and {job}"
            raise StageError(stage, name(stage), f"{cause} ({jobs}); a run must be one group")


@kernel
def _waits_first(first: np.ndarray, waiters: np.ndarray) -> np.ndarray:
    count = len(first) - 1
    waits, order, placed = zeros(count, np.int64), empty(count, np.int64), 0
    for waiter in waiters:
        waits[waiter] += 1
    for stage in range(count):
        if not waits[stage]:
            order[placed], placed = stage, placed + 1
    done = 0
    while done < placed:
        for waiter in waiters[first[order[done]] : first[order[done] + 1]]:
            waits[waiter] -= 1
            if not waits[waiter]:
                order[placed], placed = waiter, placed + 1
        done += 1
    return order[:placed]


@kernel
def _lowest_connected(first: np.ndarray, waiters: np.ndarray) -> np.ndarray:
    """Union and find, where each stage points to a lower one of its component."""
    lower = empty(len(first) - 1, np.int64)
    for stage in range(len(lower)):
        lower[stage] = stage
    for stage in range(len(lower)):
        for waiter in waiters[first[stage] : first[stage + 1]]:
            one, other = stage, waiter
            while lower[one] != lower[other]:
                if lower[one] < lower[other]:
                    one, other = other, one
                following, lower[one] = lower[one], lower[other]
                one = following
    for stage in range(len(lower)):
        lower[stage] = lower[lower[stage]]
    return lower


@kernel
def _openings(
    first: np.ndarray,
    waiters: np.ndarray,
    order: np.ndarray,
    is_empty: np.ndarray,
    gap: np.ndarray,
    ends: np.ndarray,
) -> np.ndarray:
    opening = zeros(len(gap), np.int64)
    for stage in order:
        end = opening[stage] + gap[stage] if is_empty[stage] else ends[stage]
        for waiter in waiters[first[stage] : first[stage + 1]]:
            is_stuck = NEVER in (end, opening[stage], opening[waiter])
            opening[waiter] = NEVER if is_stuck else max(opening[waiter], end)
    return opening
