"""The leaderboard: the suite's scores of every baseline and agent, as a Markdown page."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from reconf_baselines.evaluation import statistics
from reconf_baselines.evaluation.entrants import named_groups
from reconf_baselines.evaluation.markup import markdown
from reconf_baselines.evaluation.parts import run_parts
from reconf_baselines.evaluation.report import Report
from reconf_baselines.policies import BASELINES
from reconf_baselines.rules.lookahead import Lookahead
from reconf_baselines.standard.running import chosen_tasks, part_of, parts_for, scores_of
from reconf_baselines.standard.scores import REFERENCE, Scores, shortfall
from reconf_baselines.standard.tasks import TASKS, tasks_of
from reconf_gym.io import Output, PathLike, write_text

_GROUPS = {
    "The paper's envs": ("simple", "weighted", "general", "datacenter", "lower-bound"),
    "Other sizes and loads": (
        *("general-large", "datacenter-large", "general-light", "weighted-heavy"),
        *("weighted-steady", "general-steady"),
    ),
    "Networks with a delay": ("circuit", "hybrid", "circuit-steady", "circuit-slow"),
    "Coflows and stages": ("coflow", "collective", "collective-wide"),
}
# Planning and bounds are slow, so they get this many episodes of these tasks.
_FEW_EPISODES = {"simple": 12, "weighted": 12, "lower-bound": 100}
_FEW_EPISODES |= dict.fromkeys(("general", "datacenter", "circuit", "hybrid", "coflow"), 8)

_SIGNATURE = "`reconf-gym suite --leaderboard PAGE --out FOLDER` writes this page."
_INTRODUCTION = f"""# Leaderboard

Each figure is a policy's cost over that of the task's best tuned rule, in version {{version}} of
[the suite](suite.md). Below 1 beats the rule. After ± is half the width of the paired 95%
interval, and the best of each column is bold. Baselines play with their default constants, and
agents are in italics. "Growing" means that the backlog of endless traffic has no average. "Overall"
has the geometric mean over each section and each version, if a policy has a ratio in all its tasks.

{_SIGNATURE}
"""
_ABOUT_RULES = """
`Lookahead` plans with the tuned rule as its base. No schedule, even one that knows the future,
costs less than the [lower bound](theory.md#the-bounds), which is weak with a delay. Both are slow,
so they are paired with the rule on only the first few episodes.
"""


def write_leaderboard(
    page: Path,
    agents: Mapping[str, Any],
    tasks: Sequence[str] | None,
    version: int,
    episodes: int | None,
    executor: Executor | None,
    out: PathLike | None,
    resume: bool,
) -> None:
    """Play the baselines, `agents` and `Lookahead`, prove the bounds, and write the page."""
    output = Output(page.parent, page.name, proof=(page.name, _SIGNATURE.encode()))
    chosen = chosen_tasks(tasks, version)
    groups = named_groups({name: rule() for name, rule in BASELINES.items()} | dict(agents))
    parts = parts_for(chosen, groups, episodes)
    for task in (task for task in chosen if task.name in _FEW_EPISODES):
        count, rule = min(episodes or task.episodes, _FEW_EPISODES[task.name]), task.reference()
        planned = {REFERENCE: rule, "Lookahead": Lookahead(rule)}
        parts[task.name] = part_of(task, planned, count, bound=True)
    played = run_parts("leaderboard", parts, executor, out, resume, True)
    scores = scores_of(chosen, groups, played, version)
    played_of = {title: [x for x in names if x in scores] for title, names in _GROUPS.items()}
    groups_of_tasks = {title: names for title, names in played_of.items() if names}
    overall = {title.lower(): names for title, names in groups_of_tasks.items()}
    for each in range(min(task.since for task in chosen), version + 1):
        overall[f"suite {each}"] = [task for task in scores if task in tasks_of(each)]
    sections = {"Overall": _ranked(scores, overall, agents)}
    for title, names in groups_of_tasks.items():
        sections[title] = _ranked(scores, {task: [task] for task in names}, agents)
    header = ["task", "mean cost", "rule", "few episodes", "`Lookahead`", "lower bound"]
    rows = [_about_rule(task, scores[task], played.get(task)) for task in scores]
    sections["The tuned rules"] = _ABOUT_RULES + _table(header, rows)
    text = _INTRODUCTION.format(version=version)
    text += "".join(f"\n## {title}\n{body}" for title, body in sections.items())
    if any(scores.mark(name, scores) for name in scores.policies):
        text += "\n\\* marks a figure for which `max_jobs` hid some jobs from the policy.\n"
    with output.draft() as draft:
        write_text(draft / page.name, text)


def _ranked(scores: Scores, columns: dict[str, list[str]], agents: Mapping[str, Any]) -> str:
    """Return a table with the policies that have most ratios first, and among them the cheapest."""

    def entry(name: str, tasks: list[str]) -> tuple[float, str]:
        if lacks := [why for task in tasks if (why := shortfall(scores[task][name]))]:
            return math.inf, lacks[0] if len(tasks) == 1 else "none"
        ratio, interval, _ = scores.overall(name, tasks)
        return ratio, _cell(ratio, interval) + markdown(scores.mark(name, tasks))

    def rank(name: str) -> tuple[int, float]:
        ratios = [ratio for ratio, _ in entries[name] if math.isfinite(ratio)]
        return -len(ratios), math.prod(ratios)

    entries = {name: [entry(name, tasks) for tasks in columns.values()] for name in scores.policies}
    best = [min(ratio for ratio, _ in column) for column in zip(*entries.values(), strict=True)]
    rows = [
        [f"*{markdown(name)}*" if name in agents else f"`{name}`"]
        + [
            f"**{cell}**" if ratio == least < math.inf else cell
            for (ratio, cell), least in zip(entries[name], best, strict=True)
        ]
        for name in sorted(entries, key=rank)
    ]
    return _table(["policy", *columns], rows)


def _about_rule(task: str, report: Report, few: Report | None) -> list[str]:
    row = [task, f"{report[REFERENCE].costs.mean():,.1f}", f"`{TASKS[task].reference()!r}`"]
    if few is None or few.bounds is None:
        return [*row, "", "", ""]
    planner, pair = few["Lookahead"], (few.bounds[None], few[REFERENCE].run_costs)
    planned = shortfall(planner) or _cell(planner.ratio, planner.interval)
    bound = _cell(statistics.ratio(*pair), statistics.interval(*pair))
    return [*row, str(few.settings["episodes"]), planned, bound]


def _cell(ratio: float, interval: tuple[float, float]) -> str:
    margin = (interval[1] - interval[0]) / 2
    return f"{ratio:.3f}±{margin:.3f}" if math.isfinite(margin) else f"{ratio:.3f}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    """The cells are Markdown already. They are not padded, so one new figure changes one line."""
    lines = header, ["---", *["---:"] * (len(header) - 1)], *rows
    return "\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)
