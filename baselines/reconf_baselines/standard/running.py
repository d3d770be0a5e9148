"""Scores policies on the suite."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from reconf_baselines.evaluation.benchmark import MOST_EPISODES, Policies, named_groups
from reconf_baselines.evaluation.parts import Part, joined, run_parts
from reconf_baselines.evaluation.report import Report
from reconf_baselines.standard.scores import REFERENCE, Scores
from reconf_baselines.standard.tasks import TASKS, VERSION, Task
from reconf_gym.errors import InputError, one_of, whole_number
from reconf_gym.io import PathLike


def suite(
    policies: Policies,
    tasks: Iterable[str] | None = None,
    *,
    episodes: int | None = None,
    version: int = VERSION,
    executor: Executor | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Scores:
    """Score policies on the standard tasks, each against that task's best tuned rule.

    The result prints as a table. `result[task]` is a task's `Report`, and `result.overall(name)`
    the geometric mean of a policy's ratios, with its interval and the tasks that it covers. A
    policy that fails in a task is shown as unable to play it. A script must call this under
    `if __name__ == "__main__":`, unless it gives an executor.

    Args:
        policies: As for `benchmark`.
        tasks: Names of tasks, such as "general" or "circuit". All of them unless given.
        episodes: Play at most this many of each task, for a quick look.
        version: The suite's. There is only version 1.
        executor, out, progress: As for `sweep`: `out` gets the tables, and lets a run resume.

    Examples:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from reconf_baselines import HDF
        >>> with ThreadPoolExecutor() as pool:
        ...     scores = suite({"mine": HDF()}, ["simple", "general"], episodes=5, executor=pool)
        >>> scores.overall("mine").tasks, scores["general"]["mine"].ratio > 1
        (('simple', 'general'), True)
    """
    whole_number("version", version, 1, VERSION)
    chosen, groups = chosen_tasks(tasks), named_groups(policies)
    played = play_parts(parts_for(chosen, groups, most_episodes(episodes)), executor, out, progress)
    scores = scores_of(chosen, groups, played)
    if out is not None:
        scores.save(out)
    return scores


def most_episodes(asked: int | None) -> int:
    return MOST_EPISODES if asked is None else whole_number("episodes", asked, 1, MOST_EPISODES)


def parts_for(tasks: list[Task], groups: Mapping[str, Any], most: int) -> dict[Any, Part]:
    if not groups or REFERENCE in groups:
        raise InputError(f"give at least one policy, and name none of them {REFERENCE!r}")
    return {
        (task.name, name): part_of(task, name, group, most)
        for task in tasks
        for name, group in {REFERENCE: task.reference(), **groups}.items()
    }


def scores_of(tasks: list[Task], names: Iterable[str], played: Mapping[Any, Report]) -> Scores:
    order = REFERENCE, *names
    return Scores(
        {task.name: joined([played[task.name, x] for x in order], REFERENCE) for task in tasks}
    )


def chosen_tasks(names: Iterable[str] | None) -> list[Task]:
    names = TASKS if names is None else [names] if isinstance(names, str) else names
    if chosen := [TASKS[name] for name in dict.fromkeys(one_of("task", x, TASKS) for x in names)]:
        return chosen
    raise InputError("give at least one task")


def part_of(task: Task, name: str, policies: Any, most: int, **more: Any) -> Part:
    played = {"episodes": min(task.episodes, most), "seed": task.seed}
    return Part(name, policies, task.problem() | played | more)


def play_parts(
    parts: Mapping[Any, Part], executor: Executor | None, out: PathLike | None, progress: bool
) -> dict[Any, Report]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "policy .* failed in")  # the table says so
        return run_parts("suite", parts, executor, out, progress)
