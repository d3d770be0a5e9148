"""A benchmark's results, as users get them."""

from itertools import repeat
from pathlib import Path

import numpy as np

from reconf_baselines.evaluation.comparison import Comparison
from reconf_baselines.evaluation.report_format import report_parts, report_text
from reconf_baselines.evaluation.report_tables import report_table
from reconf_baselines.evaluation.tables import Table, Tabular
from reconf_gym.errors import InputError, one_of
from reconf_gym.io import (
    PathLike,
    csv_rows,
    csv_table,
    read_bytes,
    write_text,
    written_together,
    written_whole,
)

_JSON_NAME = "report.json"
_FLOWS_NAME = "per-flow.csv"
_ROWS_AT_ONCE = 50_000


class Report(Tabular, Comparison):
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

    def against(self, reference: str) -> "Report":
        """Return the same results with another of its policies as the reference."""
        settings = {**self.settings, "reference": one_of("reference", reference, self)}
        return Report(self.values(), settings, self.bounds)

    def to_json(self) -> str:
        """Return versioned, strict JSON, in which `null` stands for an infinite number."""
        return report_text(self)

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

    def save(self, folder: PathLike) -> None:
        """Write the data as JSON and CSV, the table as Markdown and LaTeX, and four charts.

        They replace an earlier report's files together, and leave the folder's other files alone.
        """
        from reconf_baselines.evaluation.charts import save_report_charts  # Matplotlib is slow

        with written_together(folder, _JSON_NAME, _FLOWS_NAME) as draft:
            write_text(draft / _JSON_NAME, self.to_json())
            write_text(draft / "episodes.csv", self.to_csv())
            if any(result.flows for result in self.values()):
                self.save_flows(draft / _FLOWS_NAME)
            write_text(draft / "table.tex", self.to_latex())
            pictures = (f"\n![{name}]({name}.png)\n" for name in save_report_charts(self, draft))
            write_text(draft / "report.md", self.to_markdown() + "".join(pictures))

    @classmethod
    def load(cls, path: PathLike) -> "Report":
        """Read a folder written by `save`, or the JSON alone."""
        path = Path(path) / _JSON_NAME if Path(path).is_dir() else path
        return cls(*report_parts(path, read_bytes(path)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Report) and self.to_json() == other.to_json()

    def _table(self) -> Table:
        return report_table(self)
