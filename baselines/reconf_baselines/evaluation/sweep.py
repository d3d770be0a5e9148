"""Benchmarks across the values of one env keyword."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from fractions import Fraction
from typing import Any

import numpy as np

from reconf_baselines.evaluation import report_tables
from reconf_baselines.evaluation.arena import open_arena
from reconf_baselines.evaluation.benchmark import MOST_EPISODES, checked_seed
from reconf_baselines.evaluation.entrants import Policies, with_reference
from reconf_baselines.evaluation.markup import csv_table
from reconf_baselines.evaluation.notes import report_notes
from reconf_baselines.evaluation.parts import Part, joined, run_parts
from reconf_baselines.evaluation.report import Report
from reconf_baselines.evaluation.tables import Table, Tabular
from reconf_gym.errors import InputError, whole_number
from reconf_gym.io import Output, PathLike, write_text
from reconf_gym.toolkit import appearance_lag, largest_of_each_group

_CSV_NAMES = {"slot": "slot_seconds"}  # the swept keyword may be `slot` too


class Sweep(Tabular[Any, Report]):
    """A `Report` for each value of `parameter`.

    `lags` holds, for each value, the part of an episode's mean cost that no policy can change: at
    a fractional speed, the jobs' wait for their first round.
    """

    def __init__(self, parameter: str, reports: dict[Any, Report], lags: dict[Any, float]) -> None:
        super().__init__(reports, next(iter(reports.values())).settings)
        self.parameter, self.lags = parameter, lags

    def to_csv(self) -> str:
        """Return a row for each value and policy, with a column for each of the `measures`."""
        results = [(value, result) for value, report in self.items() for result in report.values()]
        measures = list(dict.fromkeys(name for _, result in results for name in result.measures))
        endless = "slots" in self.settings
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

        with _output(folder).draft() as draft:
            for index, report in enumerate(self.values()):
                write_text(draft / f"report-{index}.json", report.to_json())
            write_text(draft / "sweep.csv", self.to_csv())
            write_text(draft / "sweep.tex", self.to_latex())
            write_text(draft / "sweep.md", self.to_markdown() + "\n![sweep](sweep.png)\n")
            save_chart(sweep_chart(self.parameter, self, self.lags), draft / "sweep")

    def _tables(self) -> list[Table]:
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
        title = f"{source}: {measured}{report_tables.describe_episodes(self.values())}"
        return [Table(title, header, rows, [*notes, *self._about_slots()])]

    def _about_slots(self) -> Iterator[str]:
        if self.parameter == "unit_bytes":
            yield "a slot moves one unit, so these rows count slots of different lengths."
        if self.parameter == "slot":
            for name in "window", "delay":
                if self.settings["env_kwargs"].get(name):
                    yield f"{name} counts slots, so it lasts longer where they are longer."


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
    resume: bool = False,
    progress: bool = True,
) -> Sweep:
    """Run `benchmark` for each value of an env keyword, and return each value's `Report`.

    Args:
        policies, episodes, seed, env_kwargs, reference, max_rounds, warmup, slots: As for
            `benchmark`.
        env: An env id.
        parameter: The keyword to vary, such as "load", "nodes", "delay" or "slot".
        values: Its values.
        executor: What runs the parts, each a policy at a value. Unless given, a process on each
            core.
        out: A folder for the tables and the chart. Every finished part is kept there too.
        resume: Run only the parts that `out` lacks. That trusts each policy to be as it was.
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
    shared: dict[str, Any] = {"env": env, "episodes": episodes, "seed": seed}
    shared |= {"max_rounds": max_rounds, "warmup": warmup, "slots": slots}
    calls = {x: shared | {"env_kwargs": {**(env_kwargs or {}), parameter: x}} for x in points}
    if episodes is not None:
        whole_number("episodes", episodes, 1, MOST_EPISODES)
    if out is not None:
        _output(out)
    kinds, wanted = set(), {}
    for value, call in calls.items():  # bad settings are refused here, before any worker starts
        with open_arena(env, call["env_kwargs"], max_rounds, warmup, slots) as arena:
            arena.script(0, checked_seed(seed))
        kinds.add(arena.endless)
        # Policies that share a warm-up of unknown length must find it together.
        teams = [list(groups)] if arena.endless and warmup is None else [[x] for x in groups]
        for team in teams:
            wanted[value, team[0]] = Part({x: groups[x] for x in team}, call, arena.trace_part)
    if len(kinds) > 1:
        raise InputError("endless traffic has another measure, so sweep it apart from the rest")
    parts = run_parts("sweep", wanted, executor, out, resume, progress)
    reports = {
        value: joined([parts[key] for key in wanted if key[0] == value], reference)
        for value in points
    }
    for report in reports.values():
        for name in (name for name in report if report[name].error):
            warnings.warn(f"policy {name!r} failed in {report[name].error}", stacklevel=2)
    lags = {value: _mean_lag(calls[value], reports[value]) for value in points}
    result = Sweep(parameter, reports, lags)
    if out is not None:
        result.save(out)
    return result


def _hashable(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return tuple(value) if isinstance(value, list) else value


def _output(folder: PathLike) -> Output:
    names = (f"sweep.{ending}" for ending in ("csv", "md", "tex", "png", "pdf"))
    reports = re.compile(r"report-(0|[1-9]\d*)\.json")
    return Output(folder, *names, reports, proof=("sweep.md", b"![sweep](sweep.png)"))


def _mean_lag(call: dict[str, Any], report: Report) -> float:
    speed, count = Fraction(report.settings["speed"]), report.settings["episodes"]
    objective = report.settings["objective"]
    if speed.denominator == 1 or objective in ("completion", "makespan"):
        return 0.0
    total = 0.0
    window = (report.settings.get(name) for name in ("warmup", "slots"))
    with open_arena(call["env"], call["env_kwargs"], call["max_rounds"], *window) as arena:
        first, slots = arena.window or (0, 1)
        for index in range(count):
            jobs = arena.script(index, call["seed"] + index).instance
            lags = jobs.weight * (jobs.release >= first) * appearance_lag(jobs.release, speed)
            if objective == "coflow":
                lags = largest_of_each_group(jobs.group, lags)
            total += lags.sum()
    return float(total / count / slots)
