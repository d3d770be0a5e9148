"""What the suite found, and its tables."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from reconf_baselines.evaluation import statistics
from reconf_baselines.evaluation.notes import policy_notes
from reconf_baselines.evaluation.report import Report
from reconf_baselines.evaluation.result import Result
from reconf_baselines.evaluation.tables import Table, Tabular
from reconf_baselines.standard.tasks import TASKS, VERSION
from reconf_gym.errors import InputError, one_of
from reconf_gym.io import PathLike, csv_table, write_text, written_together

REFERENCE = "tuned rule"
_OVERALL = "overall"


class Score(NamedTuple):
    """A policy's cost over the tuned rules': the geometric mean over `tasks`."""

    ratio: float
    interval: tuple[float, float]
    tasks: tuple[str, ...]


class Scores(Tabular, Mapping[str, Report]):
    """What `suite` returns: a `Report` for each task, whose reference is named "tuned rule"."""

    def __init__(self, reports: dict[str, Report]) -> None:
        self._reports = reports
        self.policies = [name for name in next(iter(reports.values())) if name != REFERENCE]

    def playable(self, policy: str) -> list[str]:
        """Return the tasks in which a policy did not fail."""
        policy = one_of("policy", policy, self.policies)
        return [task for task, report in self.items() if not report[policy].error]

    def overall(self, policy: str, tasks: Iterable[str] | None = None) -> Score:
        """Return a policy's score over some tasks: by default, all that it can play.

        It is infinite if the policy left one unfinished, or had no steady state in it.
        """
        playable = self.playable(policy)
        named = tuple(playable if tasks is None else (one_of("task", x, self) for x in tasks))
        if not named or not set(named) <= set(playable):
            raise InputError(
                f"{policy} can play only: {', '.join(playable) or 'none of the tasks'}"
            )
        pairs = [(self[task][policy].run_costs, self[task][REFERENCE].run_costs) for task in named]
        ratio, low, high = statistics.geometric_mean(pairs)
        return Score(ratio, (low, high), named)

    def to_csv(self) -> str:
        """Return a row for each task and policy."""
        header = ["task", "policy", "episodes", "mean_cost", "ratio", "low", "high", "outcome"]
        rows = (
            [
                *(task, name, report.settings["episodes"], float(result.costs.mean())),
                *(result.ratio, *result.interval, shortfall(result) or "played"),
            ]
            for task, report in self.items()
            for name, result in report.items()
        )
        return csv_table(header, rows)

    def save(self, folder: PathLike) -> None:
        """Write the table as CSV, Markdown and LaTeX, a chart, and each task's report as JSON."""
        from reconf_baselines.evaluation.charts import save_chart, tasks_chart

        earlier = rf"report-({'|'.join(TASKS)})\.json"
        with written_together(folder, "suite.csv", earlier) as draft:
            for task, report in self.items():
                write_text(draft / f"report-{task}.json", report.to_json())
            write_text(draft / "suite.csv", self.to_csv())
            write_text(draft / "suite.tex", self.to_latex())
            write_text(draft / "suite.md", self.to_markdown() + "\n![suite](suite.png)\n")
            save_chart(tasks_chart(self._reports, self.policies), draft / "suite")

    def __getitem__(self, task: str) -> Report:
        return self._reports[task]

    def __iter__(self) -> Iterator[str]:
        return iter(self._reports)

    def __len__(self) -> int:
        return len(self._reports)

    def _table(self) -> Table:
        rows = []
        for task, report in self.items():
            about = [type(TASKS[task].reference()).__name__, f"{report.settings['episodes']:,}"]
            for name in self.policies:
                result = report[name]
                cells = _cells(result.ratio, result.interval, report.settings["episodes"] > 1)
                rows.append([task, *about, name, shortfall(result) or cells[0], cells[1]])
        common = [task for task in self if not any(x.error for x in self[task].values())]
        has_spread = all(self[task].settings["episodes"] > 1 for task in common)
        for name in self.policies if common else ():
            score = self.overall(name, common)
            rows.append([_OVERALL, "", "", name, *_cells(score.ratio, score.interval, has_spread)])
        header = ["task", REFERENCE, "episodes", "policy", "ratio", "95% interval"]
        title = f"Suite {VERSION}: cost over that of each task's best tuned rule"
        return Table(title, header, rows, [f"Note: {note}" for note in self._notes(common)])

    def _notes(self, common: list[str]) -> Iterator[str]:
        if common:
            count = f"all {len(TASKS)}" if len(common) == len(TASKS) else f"only {len(common)}"
            named = ", ".join(common)
            yield f"{_OVERALL} is the geometric mean over {count} of the tasks: {named}."
        if any(report.settings["episodes"] < TASKS[x].episodes for x, report in self.items()):
            yield "these are fewer episodes than the suite's, so they are not its standard scores."
        places: dict[str, list[str]] = {}
        for task, report in self.items():
            for name in report:
                for note in policy_notes(report, name):
                    places.setdefault(note, []).append(task)
        yield from (f"{note} ({', '.join(tasks)})" for note, tasks in places.items())


def shortfall(result: Result) -> str | None:
    """Say why a result has no ratio, if it has none."""
    if result.error:
        return "cannot play"
    return "growing" if result.growing else "unfinished" if result.unfinished else None


def _cells(ratio: float, interval: tuple[float, float], has_spread: bool) -> list[str]:
    is_shown = has_spread and math.isfinite(ratio)
    return [f"{ratio:.4f}", "{:.4f} to {:.4f}".format(*interval) if is_shown else "n/a"]
