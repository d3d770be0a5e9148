"""The leaderboard: the suite's scores of every baseline and agent, as a Markdown page."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from reconf_baselines.evaluation import statistics
from reconf_baselines.evaluation.benchmark import named_groups
from reconf_baselines.evaluation.parts import joined
from reconf_baselines.evaluation.report import Report
from reconf_baselines.policies import BASELINES
from reconf_baselines.rules.lookahead import Lookahead
from reconf_baselines.standard.running import (
    chosen_tasks,
    most_episodes,
    part_of,
    parts_for,
    play_parts,
    scores_of,
)
from reconf_baselines.standard.scores import REFERENCE, Scores, shortfall
from reconf_baselines.standard.tasks import TASKS, VERSION
from reconf_gym.io import PathLike, markdown, markdown_table

_GROUPS = {
    "The paper's envs": ("simple", "weighted", "general", "datacenter"),
    "Other sizes and loads": (
        *("general-large", "datacenter-large", "general-light", "weighted-heavy"),
        *("weighted-steady", "general-steady"),
    ),
    "Networks with a delay": ("circuit", "hybrid", "circuit-steady"),
    "Coflows and the lower bound": ("coflow", "lower-bound"),
}
# Planning and bounds are slow, so they get this many episodes of these tasks.
_FEW_EPISODES = {"simple": 12, "weighted": 12, "lower-bound": 100}
_FEW_EPISODES |= dict.fromkeys(("general", "datacenter", "circuit", "hybrid", "coflow"), 8)

_INTRODUCTION = f"""# Leaderboard

Each figure is a policy's cost over that of the task's best tuned rule, in version {VERSION} of
[the suite](suite.md). Below 1 beats the rule. After ± is half the width of the paired 95%
interval, and the best of each column is bold. Baselines play with their default constants, and
agents are in italics. "Growing" means that the backlog of endless traffic still grew, so there is
no average.

`reconf-gym suite --leaderboard PAGE --out FOLDER` writes this page.
"""
_ABOUT_OVERALL = """
The geometric mean over the tasks of each section below, and over all of them. A policy has none if
it has no ratio in one of those tasks.
"""
_ABOUT_FEW = """
These are slow, so they have only the first episodes of some tasks. Each is paired with the tuned
rule on those same episodes. `Lookahead` plans with that rule as its base, and takes seconds an
episode. No schedule, even one that knows the future, costs less than the [lower
bound](theory.md#the-bounds). With a delay the bound is weak, since it counts only each pair's
first set-up.
"""


def leaderboard_page(
    agents: Mapping[str, Any],
    tasks: Sequence[str] | None,
    episodes: int | None,
    executor: Executor | None,
    out: PathLike | None,
) -> str:
    """Play the baselines, `agents` and `Lookahead`, prove the bounds, and return the page."""
    chosen, most = chosen_tasks(tasks), most_episodes(episodes)
    groups = named_groups({name: rule() for name, rule in BASELINES.items()} | dict(agents))
    parts: dict[Any, Any] = parts_for(chosen, groups, most)
    few = [task for task in chosen if task.name in _FEW_EPISODES]
    for task in few:
        count, rule = min(most, _FEW_EPISODES[task.name]), task.reference()
        parts[task.name, "few", "bound"] = part_of(task, REFERENCE, rule, count, bound=True)
        parts[task.name, "few", "planner"] = part_of(task, "Lookahead", Lookahead(rule), count)
    played = play_parts(parts, executor, out, True)
    scores = scores_of(chosen, groups, played)
    present = {title: [x for x in names if x in scores] for title, names in _GROUPS.items()}
    present = {title: names for title, names in present.items() if names}
    sections = {"Overall": _ABOUT_OVERALL + _overall(scores, present, agents)}
    sections |= {title: _ratios(scores, names, agents) for title, names in present.items()}
    if few:
        rows = [
            _few(x.name, played[x.name, "few", "bound"], played[x.name, "few", "planner"])
            for x in few
        ]
        sections["Planning, and hindsight"] = _ABOUT_FEW + _table(
            ["task", "episodes", "`Lookahead`", "lower bound"], rows
        )
    sections["The tuned rules"] = _references(scores)
    body = "".join(f"\n## {title}\n{content}" for title, content in sections.items())
    return _INTRODUCTION + body + "".join(f"\n{markdown(x)}\n" for x in _hidden(scores))


def _overall(scores: Scores, groups: dict[str, list[str]], agents: Mapping[str, Any]) -> str:
    def entry(name: str, tasks: list[str]) -> tuple[float, str]:
        if any(shortfall(scores[task][name]) for task in tasks):
            return math.inf, "none"
        score = scores.overall(name, tasks)
        return score.ratio, _cell(score.ratio, score.interval)

    columns = {title.lower(): tasks for title, tasks in groups.items()} | {"all": list(scores)}
    entries = {name: [entry(name, tasks) for tasks in columns.values()] for name in scores.policies}
    return _ranked(list(columns), entries, agents)


def _ratios(scores: Scores, tasks: list[str], agents: Mapping[str, Any]) -> str:
    entries = {
        name: [
            (result.ratio, shortfall(result) or _cell(result.ratio, result.interval))
            for result in (scores[task][name] for task in tasks)
        ]
        for name in scores.policies
    }
    return _ranked(tasks, entries, agents)


def _ranked(
    header: list[str], entries: dict[str, list[tuple[float, str]]], agents: Mapping[str, Any]
) -> str:
    """Return a table with the policies that have most ratios first, and among them the cheapest."""

    def rank(name: str) -> tuple[int, float]:
        ratios = [ratio for ratio, _ in entries[name] if math.isfinite(ratio)]
        return -len(ratios), math.prod(ratios)

    best = [min(ratio for ratio, _ in column) for column in zip(*entries.values(), strict=True)]
    rows = [
        [f"*{markdown(name)}*" if name in agents else f"`{name}`"]
        + [
            f"**{cell}**" if ratio == least < math.inf else cell
            for (ratio, cell), least in zip(entries[name], best, strict=True)
        ]
        for name in sorted(entries, key=rank)
    ]
    return _table(["policy", *header], rows)


def _few(task: str, bounded: Report, planned: Report) -> list[str]:
    assert bounded.bounds is not None
    planner = joined([bounded, planned], REFERENCE)["Lookahead"]
    pair = bounded.bounds[None], bounded[REFERENCE].run_costs
    return [
        *(task, str(bounded.settings["episodes"])),
        shortfall(planner) or _cell(planner.ratio, planner.interval),
        _cell(statistics.ratio(*pair), statistics.interval(*pair)),
    ]


def _references(scores: Scores) -> str:
    rows = []
    for task, report in scores.items():
        over_hdf = report.against("HDF")[REFERENCE]
        cell = _cell(over_hdf.ratio, over_hdf.interval) if math.isfinite(over_hdf.ratio) else "none"
        episodes, cost = report.settings["episodes"], report[REFERENCE].costs.mean()
        rows.append([task, str(episodes), f"{cost:,.1f}", cell, f"`{TASKS[task].reference()!r}`"])
    return _table(["task", "episodes", "mean cost", "over HDF", "rule"], rows)


def _hidden(scores: Scores) -> list[str]:
    places = {
        name: [task for task in scores if scores[task][name].overflowed] for name in scores.policies
    }
    return [
        f"max_jobs hid some jobs from {name} in {', '.join(tasks)}."
        for name, tasks in places.items()
        if tasks
    ]


def _cell(ratio: float, interval: tuple[float, float]) -> str:
    return f"{ratio:.3f} ± {(interval[1] - interval[0]) / 2:.3f}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n" + markdown_table(header, rows, escaped=True)
