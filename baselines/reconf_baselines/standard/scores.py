"""What the suite found, and its tables."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reconf_baselines.evaluation import statistics
from reconf_baselines.evaluation.markup import csv_table
from reconf_baselines.evaluation.notes import policy_notes
from reconf_baselines.evaluation.report import Report
from reconf_baselines.evaluation.result import CUT, Result
from reconf_baselines.evaluation.tables import Table, Tabular
from reconf_baselines.standard.tasks import TASKS, VERSION, tasks_of
from reconf_gym.errors import InputError, one_of
from reconf_gym.io import Output, PathLike, document_text, opened_document, read_bytes, write_text

REFERENCE = "tuned rule"
_ABOUT, _FORMAT_VERSION = "suite-version.json", 3
Tasks = Iterable[str] | None


class Score(NamedTuple):
    """One cost over another's, summed up over `tasks`, with its 95% interval."""

    ratio: float
    interval: tuple[float, float]
    tasks: tuple[str, ...]


class Scores(Tabular[str, Report]):
    """What `suite` returns: a `Report` for each task. It prints as a table.

    Each method covers the tasks that it is given, or else all that its policies can play.

    Args:
        reports: By task. The reference of each is named "tuned rule".
        version: The suite's.

    Examples:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from reconf_baselines import HDF, Pressure, suite
        >>> with ThreadPoolExecutor() as pool:
        ...     scores = suite([HDF(), Pressure()], ["simple"], episodes=5, executor=pool)
        >>> scores.against("Pressure", "HDF").interval[1] < 1
        True
    """

    def __init__(self, reports: dict[str, Report], version: int = VERSION) -> None:
        super().__init__(reports, {"version": version})
        self.version, self._standard = version, tasks_of(version)
        self.policies = [name for name in next(iter(reports.values())) if name != REFERENCE]

    @classmethod
    def load(cls, folder: PathLike) -> "Scores":
        """Read the folder that `save`, or `suite` with `out`, wrote."""
        version, about = 1, Path(folder, _ABOUT)  # which folders have had since suite 2
        if about.exists():
            with opened_document(about, read_bytes(about), "suite", _FORMAT_VERSION) as fields:
                tasks_of(version := fields["suite"])
        paths = {task: Path(folder, f"report-{task}.json") for task in tasks_of(version)}
        reports = {task: Report.load(path) for task, path in paths.items() if path.exists()}
        runs = [{x: len(each[x].run_costs) for x in each} for each in reports.values()]
        if not runs or REFERENCE not in runs[0] or runs.count(runs[0]) < len(runs):
            raise InputError(f"{folder} does not hold the reports of one run of the suite")
        return cls(reports, version)

    def playable(self, policy: str) -> list[str]:
        """Return the tasks in which a policy did not fail."""
        policy = one_of("policy", policy, [*self.policies, REFERENCE])
        return [task for task, report in self.items() if not report[policy].error]

    def overall(self, policy: str, tasks: Tasks = None) -> Score:
        """Return the geometric mean of a policy's costs over the tuned rules'.

        It is infinite if the policy left a task unfinished, or had no steady state in one.
        """
        return self.against(policy, REFERENCE, tasks)

    def against(self, policy: str, other: str, tasks: Tasks = None) -> Score:
        """Return the geometric mean of a policy's costs over another's on the same episodes."""
        named = self._tasks(tasks, policy, other)
        pairs = [(self[task][policy].run_costs, self[task][other].run_costs) for task in named]
        ratio, low, high = statistics.geometric_mean(pairs)
        return Score(ratio, (low, high), named)

    def by_seed(self, policy: str, tasks: Tasks = None) -> np.ndarray:
        """Return ratios to the tuned rule, with a row for each training seed and a column for each
        task. That is the shape that rliable takes, but here lower is better."""
        reports = [self[task] for task in self._tasks(tasks, policy)]
        return np.transpose(
            [x[policy].run_costs.mean(1) / x[REFERENCE].costs.mean() for x in reports]
        )

    def interquartile_mean(self, policy: str, tasks: Tasks = None) -> Score:
        """Return the mean of the middle half of `by_seed`. Its interval is rliable's, which
        resamples only the seeds: it is NaN for one, and too narrow for a few, so tables omit it."""
        ratio, low, high = statistics.interquartile_mean(self.by_seed(policy, tasks))
        return Score(ratio, (low, high), self._tasks(tasks, policy))

    def profile(self, policy: str, thresholds: Sequence[float], tasks: Tasks = None) -> np.ndarray:
        """Return the performance profile: the share of `by_seed` that is under each threshold."""
        return (self.by_seed(policy, tasks).reshape(-1, 1) < np.asarray(thresholds)).mean(axis=0)

    def to_csv(self) -> str:
        """Return a row for each task and policy."""
        header = ["task", "policy", "episodes", "mean_cost", "ratio", "low", "high", "outcome"]
        rows = (
            [
                *(task, name, report.settings["episodes"], float(result.costs.mean())),
                *(result.ratio, *result.interval, shortfall(result) or "played", result.overflowed),
            ]
            for task, report in self.items()
            for name, result in report.items()
        )
        return csv_table([*header, "overflowed"], rows)

    def save(self, folder: PathLike) -> None:
        """Write the tables as CSV, Markdown and LaTeX, two charts, and each task's report."""
        from reconf_baselines.evaluation.charts import profile_chart, save_chart, tasks_chart

        with suite_output(folder).draft() as draft:
            for task, report in self.items():
                write_text(draft / f"report-{task}.json", report.to_json())
            about = document_text("suite", _FORMAT_VERSION, {"suite": self.version})
            write_text(draft / _ABOUT, about)
            write_text(draft / "suite.csv", self.to_csv())
            write_text(draft / "suite.tex", self.to_latex())
            pictures = "\n![suite](suite.png)\n"
            save_chart(tasks_chart(self, self.policies), draft / "suite")
            if common := self._common_tasks():
                ratios = {x + self.mark(x, common): self.by_seed(x, common) for x in self.policies}
                save_chart(profile_chart(ratios), draft / "suite-profile")
                pictures += "\n![profile](suite-profile.png)\n"
            write_text(draft / "suite.md", self.to_markdown() + pictures)

    def mark(self, policy: str, tasks: Iterable[str]) -> str:
        """Return what follows a figure over these tasks, if too few rows cut it short."""
        return CUT * any(self[task][policy].overflowed for task in tasks)

    def _tasks(self, tasks: Tasks, *policies: str) -> tuple[str, ...]:
        playable = [x for x in self if all(x in self.playable(name) for name in policies)]
        named = tuple(playable if tasks is None else (one_of("task", x, self) for x in tasks))
        if not named or not set(named) <= set(playable):
            who = " and ".join(name for name in policies if name != REFERENCE)
            raise InputError(f"{who} can play only: {', '.join(playable) or 'none of the tasks'}")
        return named

    def _common_tasks(self) -> list[str]:
        return [task for task in self if not any(x.error for x in self[task].values())]

    def _tables(self) -> list[Table]:
        rows, common = [], self._common_tasks()
        for task, report in self.items():
            about = [type(TASKS[task].reference()).__name__, f"{report.settings['episodes']:,}"]
            for name in self.policies:
                cells = self._cells(name, Score(report[name].ratio, report[name].interval, (task,)))
                rows.append([task, *about, name, shortfall(report[name]) or cells[0], cells[1]])
        for name in self.policies if common else ():
            if len(common) > 1 or len(self.by_seed(name, common)) > 1:
                middle = self._cells(name, self.interquartile_mean(name, common))[0]
                rows.append(["interquartile mean", "", "", name, middle, "n/a"])
        for name in self.policies if common else ():
            rows.append(["overall", "", "", name, *self._cells(name, self.overall(name, common))])
        header = ["task", REFERENCE, "episodes", "policy", "ratio", "95% interval"]
        title = f"Suite {self.version}: cost over that of each task's best tuned rule"
        return [Table(title, header, rows, list(self._notes(common))), *self._seed_tables(common)]

    def _seed_tables(self, common: list[str]) -> list[Table]:
        ratios = {name: self.by_seed(name, common) for name in self.policies if common}
        rows = [
            [name, str(run), *(f"{x:.4f}{self.mark(name, common)}" for x in (mean, *row))]
            for name, seeds in ratios.items()
            for run, (row, mean) in enumerate(
                zip(seeds, np.exp(np.log(seeds).mean(1)), strict=True)
            )
            if len(seeds) > 1
        ]
        header = ["policy", "run", "overall", *common]
        return [Table("Each training seed's ratios", header, rows)] if rows else []

    def _cells(self, name: str, score: Score) -> list[str]:
        has_spread = all(self[task].settings["episodes"] > 1 for task in score.tasks)
        is_shown = has_spread and math.isfinite(score.interval[1])
        interval = "{:.4f} to {:.4f}".format(*score.interval) if is_shown else "n/a"
        return [f"{score.ratio:.4f}{self.mark(name, score.tasks)}", interval]

    def _notes(self, common: list[str]) -> Iterator[str]:
        if common:
            count = f"{'all' if len(common) == len(self._standard) else 'only'} {len(common)}"
            yield f"overall is the geometric mean over {count} of the tasks: {', '.join(common)}."
        if any(report.settings["episodes"] < TASKS[x].episodes for x, report in self.items()):
            yield "these are fewer episodes than the suite's, so they are not its standard scores."
        places: dict[str, list[str]] = {}
        for task, report in self.items():
            for name in report:
                for note in policy_notes(report, name):
                    places.setdefault(note, []).append(task)
        yield from (f"{note} ({', '.join(tasks)})" for note, tasks in places.items())


def suite_output(folder: PathLike) -> Output:
    names = [f"suite.{ending}" for ending in ("csv", "md", "tex", "png", "pdf")]
    names += [
        _ABOUT,
        "suite-profile.png",
        "suite-profile.pdf",
        *(f"report-{x}.json" for x in TASKS),
    ]
    return Output(folder, *names, proof=("suite.md", b"![suite](suite.png)"))


def shortfall(result: Result) -> str | None:
    """Say why a result has no ratio, if it has none."""
    if result.error:
        return "cannot play"
    return "growing" if result.growing else "unfinished" if result.unfinished else None
