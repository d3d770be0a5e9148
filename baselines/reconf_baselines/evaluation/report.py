"""A benchmark's results, as users get them."""

import dataclasses
import math
from collections.abc import Iterable
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from reconf_baselines.evaluation import statistics
from reconf_baselines.evaluation.markup import csv_rows, csv_table
from reconf_baselines.evaluation.report_format import report_parts, report_text
from reconf_baselines.evaluation.report_tables import report_tables
from reconf_baselines.evaluation.result import Result, Results, are_windows
from reconf_baselines.evaluation.tables import Table
from reconf_gym.errors import InputError, one_of
from reconf_gym.io import Output, PathLike, read_bytes, write_text, written_whole

_JSON_NAME, _FLOWS_NAME = "report.json", "per-flow.csv"
_CHARTS = "ratios", "flow_time", "slowdown", "backlog"
_ROWS_AT_ONCE = 50_000


class Report(Results):
    """What `benchmark` returns: each policy's result, by name. It prints as a table.

    Args:
        results: Each policy's costs and figures.
        settings: All that is needed to repeat the benchmark, and the reference's name.
        bounds: Each episode's lower bound on the optimum, or None.

    Examples:
        >>> from reconf_baselines import ReleaseOrder, benchmark
        >>> from reconf_gym import Instance
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 4, 0), (0, 1, 1, 0)])
        >>> report = benchmark([ReleaseOrder()], [instance])
        >>> report["HDF"].costs.tolist(), report["ReleaseOrder"].ratio
        ([6.0], 1.5)
    """

    def __init__(
        self, results: Iterable[Result], settings: dict[str, Any], bounds: np.ndarray | None
    ) -> None:
        super().__init__({result.name: dataclasses.replace(result) for result in results}, settings)
        self.bounds, reference = bounds, self[settings["reference"]].run_costs
        for result in self.values():
            result.ratio = statistics.ratio(result.run_costs, reference)
            result.interval = math.nan, math.nan
            if not are_windows(settings):
                result.interval = statistics.interval(result.run_costs, reference)
            if bounds is not None:
                result.bound_ratio = statistics.ratio(result.run_costs, bounds)

    def against(self, reference: str) -> "Report":
        """Return the same results with another of its policies as the reference."""
        settings = {**self.settings, "reference": one_of("reference", reference, self)}
        return Report(self.values(), settings, self.bounds)

    def to_json(self) -> str:
        """Return versioned, strict JSON, in which `null` stands for an infinite number."""
        return report_text(self, self.bounds)

    def to_csv(self) -> str:
        """Return a row for each policy, training seed and episode."""
        header = ["policy", "run", "episode", "seed", "cost", "hidden_jobs", "bound"]
        rows = (
            [
                *(name, run, episode, self.settings["seed"] + episode),
                *(float(cost), int(result.hidden_jobs[run, episode])),
                "" if self.bounds is None else float(self.bounds[episode]),
            ]
            for name, result in self.items()
            for (run, episode), cost in np.ndenumerate(result.run_costs)
        )
        return csv_table(header, rows)

    def save_flows(self, path: PathLike) -> None:
        """Write CSV with a row for each policy and flow. It needs `benchmark(..., flows=True)`."""
        tables = [(name, table) for name, result in self.items() for table in result.flows]
        if not tables:
            raise InputError("this report has no flows; use benchmark(..., flows=True)")
        header = list(dict.fromkeys(column for _, table in tables for column in table))
        with written_whole(path) as scratch, scratch.open("wb") as file:
            file.write(csv_table(["policy", *header], []).encode())
            for name, table in tables:
                for start in range(0, len(table["run"]), _ROWS_AT_ONCE):
                    part = {
                        key: table[key][start : start + _ROWS_AT_ONCE].tolist() for key in table
                    }
                    columns = (part.get(column, repeat("")) for column in header)
                    file.write(csv_rows(zip(repeat(name), *columns)).encode())

    def save(self, folder: PathLike, *, charts: bool = True) -> None:
        """Write the data as JSON and CSV, the table as Markdown and LaTeX, and four charts.

        They replace an earlier report's files together. If a file of the user's own has one of
        their names, nothing is written.
        """
        has_flows = any(result.flows for result in self.values())
        with report_output(folder, has_flows).draft() as draft:
            write_text(draft / _JSON_NAME, self.to_json())
            write_text(draft / "episodes.csv", self.to_csv())
            if has_flows:
                self.save_flows(draft / _FLOWS_NAME)
            write_text(draft / "table.tex", self.to_latex())
            if charts:
                from reconf_baselines.evaluation.charts import save_report_charts  # slow to import

                save_report_charts(self, draft)
            pictures = (f"\n![{name}]({name}.png)\n" for name in _CHARTS if charts)
            write_text(draft / "report.md", self.to_markdown() + "".join(pictures))

    @classmethod
    def load(cls, path: PathLike) -> "Report":
        """Read a folder written by `save`, or the JSON alone."""
        path = Path(path) / _JSON_NAME if Path(path).is_dir() else path
        return cls(*report_parts(path, read_bytes(path)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Report) and self.to_json() == other.to_json()

    def _tables(self) -> list[Table]:
        return report_tables(self)


def report_output(folder: PathLike, has_flows: bool) -> Output:
    names = [_JSON_NAME, "episodes.csv", "table.tex", "report.md"]
    names += [f"{chart}.{ending}" for chart in _CHARTS for ending in ("png", "pdf")]
    flows, header = Path(folder, _FLOWS_NAME), b"policy,run,episode,job,"
    if flows.is_file():
        with flows.open("rb") as file:
            if file.read(len(header)) == header:  # an earlier report's, which must not outlive it
                has_flows = True
            elif has_flows:
                Output(folder, _FLOWS_NAME)  # refuses
    return Output(folder, *names, *[_FLOWS_NAME] * has_flows, proof=("report.md", b"(backlog.png)"))
