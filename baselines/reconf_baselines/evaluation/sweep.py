"""Benchmarks across the values of one env keyword."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any

import numpy as np

from reconf_baselines.evaluation import report_tables, tables
from reconf_baselines.evaluation.arena import Arena, open_arena
from reconf_baselines.evaluation.benchmark import (
    MOST_EPISODES,
    Policies,
    checked_seed,
    with_reference,
)
from reconf_baselines.evaluation.notes import report_notes
from reconf_baselines.evaluation.parts import Part, joined, run_parts
from reconf_baselines.evaluation.report import Report
from reconf_gym.errors import InputError, whole_number
from reconf_gym.io import PathLike, csv_table, write_text, written_together
from reconf_gym.toolkit import appearance_lag, largest_of_each_group

_CSV_NAMES = {"slot": "slot_seconds"}  # the swept keyword may be `slot` too


class Sweep(tables.Tabular, Mapping[Any, Report]):
    """A `Report` for each value of `parameter`.

    `lags` holds, for each value, the part of an episode's mean cost that no policy can change: at
    a fractional speed, the jobs' wait for their first round.
    """

    def __init__(self, parameter: str, reports: dict[Any, Report], lags: dict[Any, float]) -> None:
        self.parameter, self.lags, self._reports = parameter, lags, reports

    def to_csv(self) -> str:
        """Return a row for each value and policy, with a column for each of the `measures`."""
        results = [(value, result) for value, report in self.items() for result in report.values()]
        measures = list(dict.fromkeys(name for _, result in results for name in result.measures))
        endless = "slots" in next(iter(self.values())).settings
        header = [self.parameter, "policy", "mean_cost", "ratio", "low", "high"]
        header += ["mean_flow_time", "p99_flow_time", "unfinished", "overflowed", "lag"]
        header += ["growing"] * endless + [_CSV_NAMES.get(name, name) for name in measures]
        rows = (
            [
                value if isinstance(value, int | float) else str(value),
                *(result.name, float(result.costs.mean()), result.ratio, *result.interval),
                *(result.mean_flow_time, result.p99_flow_time, result.unfinished),
                *(result.overflowed, self.lags[value], *[int(result.growing)] * endless),
                *(result.measures.get(name, "") for name in measures),
            ]
            for value, result in results
        )
        return csv_table(header, rows)

    def save(self, folder: PathLike) -> None:
        """Write the table as CSV, Markdown and LaTeX, the chart, and each value's report."""
        from reconf_baselines.evaluation.charts import save_chart, sweep_chart

        with written_together(folder, "sweep.csv", r"report-\d+\.json") as draft:
            for index, report in enumerate(self.values()):
                write_text(draft / f"report-{index}.json", report.to_json())
            write_text(draft / "sweep.csv", self.to_csv())
            write_text(draft / "sweep.tex", self.to_latex())
            write_text(draft / "sweep.md", self.to_markdown() + "\n![sweep](sweep.png)\n")
            save_chart(sweep_chart(self.parameter, self._reports, self.lags), draft / "sweep")

    def __getitem__(self, value: Any) -> Report:
        return self._reports[value]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._reports)

    def __len__(self) -> int:
        return len(self._reports)

    def _table(self) -> tables.Table:
        first, lagged = next(iter(self.values())), any(self.lags.values())
        measures = report_tables.measure_columns(self.values())
        endless = "slots" in first.settings  # the reference may have no average to divide by
        header = ["policy", self.parameter, *["average"] * endless]
        header += report_tables.ratio_header(first, measures) + ["lag in cost"] * lagged
        rows, notes = [], []
        for value, report in self.items():
            for name, result in report.items():
                row = [name, str(value), *[report_tables.cost_cell(result, ",.2f")] * endless]
                row += report_tables.ratio_cells(report, result, measures)
                if lagged:
                    lag, cost = self.lags[value], result.costs.mean()
                    row.append(f"{lag / cost:.1%}" if 0 < cost < np.inf else "n/a")
                rows.append(row)
            notes += [f"{note} ({self.parameter}={value})" for note in report_notes(report)]
        source = report_tables.describe_source(first, self.parameter)
        measured = f"{report_tables.describe_cost(first)}, " * endless
        title = f"{source}: {measured}{report_tables.describe_episodes(first)}"
        return tables.Table(title, header, rows, [*notes, *self._about_slots(first)])

    def _about_slots(self, first: Report) -> Iterator[str]:
        if self.parameter == "unit_bytes":
            yield "Note: a slot moves one unit, so these rows count slots of different lengths."
        if self.parameter == "slot":
            for name in "window", "delay":
                if first.settings["env_kwargs"].get(name):
                    yield f"Note: {name} counts slots, so it lasts longer where they are longer."


def sweep(
    policies: Policies,
    env: str,
    parameter: str,
    values: Iterable[Any],
    *,
    episodes: int | None = None,
    seed: int = 0,
    env_kwargs: Mapping[str, Any] | None = None,
    reference: Any = "HDF",
    max_rounds: int | None = None,
    warmup: int | None = None,
    slots: int | None = None,
    executor: Executor | None = None,
    out: PathLike | None = None,
    progress: bool = True,
) -> Sweep:
    """Run `benchmark` for each value of an env keyword, and return each value's `Report`.

    Each policy at each value is one part. A script must call this under
    `if __name__ == "__main__":`, unless it gives an executor.

    Args:
        policies, episodes, seed, env_kwargs, reference, max_rounds, warmup, slots: As for
            `benchmark`.
        env: An env id.
        parameter: The keyword to vary, such as "load", "nodes", "delay" or "slot".
        values: Its values.
        executor: What runs the parts. Unless given, a process on each core.
        out: A folder for the tables and the chart. Every finished part is kept there, and the same
            call again runs only what is missing.
        progress: Show a bar.

    Examples:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> with ThreadPoolExecutor() as pool:
        ...     reports = sweep({}, "Reconf/Simple-v0", "load", [0.3, 0.9], executor=pool)
        >>> reports[0.3]["HDF"].mean_flow_time < reports[0.9]["HDF"].mean_flow_time
        True
    """
    groups, reference = with_reference(policies, reference)
    points = list(dict.fromkeys(map(_hashable, values)))
    if not points:
        raise InputError(f"give at least one value of {parameter}")
    if parameter in (env_kwargs or {}):
        warnings.warn(
            f"the sweep varies {parameter}, so the fixed value given for it is not used",
            stacklevel=2,
        )
    shared = {"env": env, "episodes": episodes, "seed": seed}
    shared |= {"max_rounds": max_rounds, "warmup": warmup, "slots": slots}
    calls = {x: shared | {"env_kwargs": {**(env_kwargs or {}), parameter: x}} for x in points}
    if episodes is not None:
        whole_number("episodes", episodes, 1, MOST_EPISODES)
    kinds = set()
    for call in calls.values():  # bad settings are refused here, before any worker starts
        with _arena(call) as arena:
            arena.script(0, checked_seed(seed))
            kinds.add(arena.endless)
    if len(kinds) > 1:
        raise InputError("endless traffic has another measure, so sweep it apart from the rest")
    wanted = {
        (value, name): Part(name, group, call)
        for value, call in calls.items()
        for name, group in groups.items()
    }
    parts = run_parts("sweep", wanted, executor, out, progress)
    reports = {
        value: joined([parts[value, name] for name in groups], reference) for value in points
    }
    lags = {value: _mean_lag(calls[value], reports[value]) for value in points}
    result = Sweep(parameter, reports, lags)
    if out is not None:
        result.save(out)
    return result


def _hashable(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return tuple(value) if isinstance(value, list) else value


def _arena(call: dict[str, Any]) -> AbstractContextManager[Arena]:
    names = "env", "env_kwargs", "max_rounds", "warmup", "slots"
    return open_arena(*(call[name] for name in names))


def _mean_lag(call: dict[str, Any], report: Report) -> float:
    speed, count = Fraction(report.settings["speed"]), report.settings["episodes"]
    objective = report.settings["objective"]
    if speed.denominator == 1 or objective in ("completion", "makespan"):
        return 0.0
    total = 0.0
    with _arena(call) as arena:
        first, slots = arena.window or (0, 1)
        for index in range(count):
            jobs = arena.script(index, call["seed"] + index).instance
            lags = jobs.weight * (jobs.release >= first) * appearance_lag(jobs.release, speed)
            if objective == "coflow":
                lags = largest_of_each_group(jobs.group, lags)
            total += lags.sum()
    return float(total / count / slots)
