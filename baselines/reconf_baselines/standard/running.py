"""Scores policies on the suite."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from reconf_baselines.evaluation.benchmark import MOST_EPISODES
from reconf_baselines.evaluation.entrants import Policies, named_groups
from reconf_baselines.evaluation.parts import Part, joined, run_parts
from reconf_baselines.standard.scores import REFERENCE, Scores, suite_output
from reconf_baselines.standard.tasks import VERSION, Task, tasks_of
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
    resume: bool = False,
    progress: bool = True,
) -> Scores:
    """Score policies on the standard tasks, each against that task's best tuned rule.

    A policy that fails in a task is shown as unable to play it.

    Args:
        policies: As for `benchmark`.
        tasks: Names of tasks, such as "general" or "circuit". All of them unless given.
        episodes: Play at most this many of each task, for a quick look.
        version: The suite's, 1 or 2. The newest unless given.
        executor, out, resume, progress: As for `sweep`.

    Examples:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from reconf_baselines import HDF
        >>> with ThreadPoolExecutor() as pool:
        ...     scores = suite({"mine": HDF()}, ["simple", "general"], episodes=5, executor=pool)
        >>> scores.overall("mine").tasks, scores["general"]["mine"].ratio > 1
        (('simple', 'general'), True)
    """
    chosen, groups = chosen_tasks(tasks, version), named_groups(policies)
    parts = parts_for(chosen, groups, episodes)
    if out is not None:
        suite_output(out)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "policy .* failed in")  # the table says so
        played = run_parts("suite", parts, executor, out, resume, progress)
    scores = scores_of(chosen, groups, played, version)
    if out is not None:
        scores.save(out)
    return scores


def chosen_tasks(names: Iterable[str] | None, version: int) -> list[Task]:
    tasks = tasks_of(version)
    names = tasks if names is None else [names] if isinstance(names, str) else names
    if chosen := dict.fromkeys(one_of(f"task of suite {version}", x, tasks) for x in names):
        return [tasks[name] for name in chosen]
    raise InputError("give at least one task")


def parts_for(tasks: list[Task], groups: Mapping[str, Any], most: int | None) -> dict[Any, Part]:
    if not groups or REFERENCE in groups:
        raise InputError(f"give at least one policy, and name none of them {REFERENCE!r}")
    return {
        (task.name, name): part_of(task, {name: group}, most)
        for task in tasks
        for name, group in {REFERENCE: task.reference(), **groups}.items()
    }


def part_of(task: Task, policies: Policies, most: int | None, **more: Any) -> Part:
    most = task.episodes if most is None else whole_number("episodes", most, 1, MOST_EPISODES)
    played = {"episodes": min(task.episodes, most), "seed": task.seed}
    return Part(named_groups(policies), task.problem() | played | more)


def scores_of(
    tasks: list[Task], names: Iterable[str], played: Mapping[Any, Any], version: int
) -> Scores:
    order = REFERENCE, *names
    reports = {x.name: joined([played[x.name, name] for name in order], REFERENCE) for x in tasks}
    return Scores(reports, version)
