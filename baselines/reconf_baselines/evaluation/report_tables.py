"""What a report's tables say."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any

from reconf_baselines.evaluation import quantities
from reconf_baselines.evaluation.notes import report_notes
from reconf_baselines.evaluation.result import (
    CUT,
    Result,
    Results,
    empty_episodes,
    ratio_mark,
    traffic_measure,
)
from reconf_baselines.evaluation.tables import Table
from reconf_gym.toolkit import OBJECTIVE_NAMES

_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "time_to_finish": ("time to finish", quantities.plain_seconds),
    "slots_to_finish": ("slots to finish", "{:,.1f}".format),
    "mean_flow_time": ("mean flow", "{:,.2f}".format),
    "p99_flow_time": ("p99 flow", "{:,.1f}".format),
    "mean_coflow_time": ("mean coflow", "{:,.2f}".format),
    "p99_coflow_time": ("p99 coflow", "{:,.1f}".format),
    "mean_fct": ("mean FCT", quantities.seconds),
    "p99_fct": ("p99 FCT", quantities.seconds),
    "mean_cct": ("mean CCT", quantities.seconds),
    "p99_cct": ("p99 CCT", quantities.seconds),
    "mean_slowdown": ("mean slowdown", "{:,.2f}".format),
    "p99_slowdown": ("p99 slowdown", "{:,.1f}".format),
    "utilisation": ("utilisation", quantities.percent),
    "setups": ("set-ups", "{:,.0f}".format),
}
_TIMES = "flow_time", "coflow_time", "fct", "cct"  # of those that a report has, the last is shown
_BY_SIZE = "mean_fct", "p99_fct", "mean_slowdown", "p99_slowdown"


def report_tables(report: Results) -> list[Table]:
    shown = measure_columns([report])
    header = ["policy", cost_heading(report), *ratio_header(report, shown)]
    form = quantities.cost_format([float(result.costs.mean()) for result in report.values()])
    rows = [
        [name, cost_cell(result, form), *ratio_cells(report, result, shown)]
        for name, result in report.items()
    ]
    title = f"{describe_source(report)}: {describe_cost(report)}, {describe_episodes([report])}"
    return [Table(title, header, rows, report_notes(report)), *_by_size(report)]


def describe_cost(report: Results) -> str:
    objective = report.settings["objective"]
    if "slots" in report.settings:
        return f"{'coflow ' * (objective == 'coflow')}weight alive per slot"
    return OBJECTIVE_NAMES[objective]


def describe_episodes(reports: Collection[Results]) -> str:
    """Say what was played, with a range for whatever differs between the reports."""
    settings = [report.settings for report in reports]
    count, seed = settings[0]["episodes"], settings[0]["seed"]
    played = f"1 episode, seed {seed}" if count == 1 else f"{count:,} episodes from seed {seed}"
    traffic = [each["traffic"] for each in settings if each["traffic"]]
    facts = []
    if "slots" in settings[0]:
        slots, warmup = (_range([x[key] for x in settings]) for key in ("slots", "warmup"))
        facts.append(f"{slots} slots after a warm-up of {warmup}")
    elif not any(spans := [each["span"] for each in traffic]):
        facts += ["all of it arrives at once"] * bool(traffic)
    elif traffic[0]["in_seconds"]:
        facts.append(f"arrivals span {_range(spans, quantities.seconds)}")
    else:
        facts.append(f"arrivals span {_range(spans)} slots")
    if loads := [each["load"] for each in traffic if each["load"]]:
        facts.append(f"offered load {_range(loads, quantities.percent)}")
        if idle := traffic[0]["idle_nodes"]:
            facts.append(f"counting {idle:,} idle node{'s' * (idle > 1)}")
    return "; ".join(filter(None, [played, ", ".join(facts)]))


def _range(values: list[float], form: Callable[[float], str] = "{:,.0f}".format) -> str:
    return " to ".join(dict.fromkeys([form(min(values)), form(max(values))]))


def describe_source(report: Results, leaving_out: str = "") -> str:
    env, keywords = report.settings["env"], report.settings["env_kwargs"]
    source = env if isinstance(env, str) else env["env"] if isinstance(env, dict) else "instances"
    shown = (
        f"{name}={value['class'] if isinstance(value, dict) and 'class' in value else value}"
        for name, value in keywords.items()
        if name != leaving_out
    )
    return " ".join([source, *shown])


def measure_columns(reports: Iterable[Results]) -> list[str]:
    """Choose the columns after the ratio: in seconds where the jobs have them, else in slots."""
    known = {name for each in reports for result in each.values() for name in figures(result)}
    time = [name for name in _TIMES if f"mean_{name}" in known][-1]
    wanted = ["time_to_finish", "slots_to_finish", f"mean_{time}", f"p99_{time}"]
    wanted += "mean_slowdown", "p99_slowdown", "utilisation", "setups"
    return [name for name in wanted if name in known]


def figures(result: Result) -> dict[str, float]:
    times = {"mean_flow_time": result.mean_flow_time, "p99_flow_time": result.p99_flow_time}
    return times | result.measures


def cost_heading(report: Results) -> str:
    heading = "cost" if report.settings["episodes"] == 1 else "mean cost"
    return f"{heading} (slots)" if traffic_measure(report, "inflation") else heading


def cost_cell(result: Result, form: str) -> str:
    cell = "growing" if result.growing else format(float(result.costs.mean()), form)
    return cell + CUT * bool(result.overflowed)


def ratio_header(report: Results, measures: list[str]) -> list[str]:
    # Beside a coflow's times, a bare "slowdown" would pass for a coflow's too.
    slowdown = "flow slowdown" if report.settings["objective"] == "coflow" else "slowdown"
    return [
        *(f"over {report.settings['reference']}", "95% interval"),
        *(_COLUMNS[name][0].replace("slowdown", slowdown) for name in measures),
        *["over bound"] * any(result.bound_ratio is not None for result in report.values()),
    ]


def ratio_cells(report: Results, result: Result, measures: list[str]) -> list[str]:
    is_void = result.growing or report[report.settings["reference"]].growing
    is_void |= empty_episodes(report) == report.settings["episodes"]
    has_spread = not is_void and math.isfinite(result.interval[1]) and result.run_costs.size > 1
    return [
        "n/a" if is_void else f"{result.ratio:.3f}{ratio_mark(report, result.name)}",
        "{:.3f} to {:.3f}".format(*result.interval) if has_spread else "n/a",
        *_cells({} if result.growing else figures(result), measures),
        *([] if result.bound_ratio is None else [f"{result.bound_ratio:.3f}"]),
    ]


def _cells(values: dict[str, Any], names: Iterable[str]) -> list[str]:
    return [_COLUMNS[name][1](values[name]) if name in values else "n/a" for name in names]


def _by_size(report: Results) -> list[Table]:
    classes = [
        (name + CUT * bool(result.overflowed), dict(zip(result.by_size, row, strict=True)))
        for name, result in report.items()
        for row in zip(*result.by_size.values(), strict=True)
    ]
    rows = [
        [name, _size_range(row), f"{row['flows']:,.0f}", *_cells(row, _BY_SIZE)]
        for name, row in sorted(classes, key=lambda each: each[1]["from_bytes"])
    ]
    header = ["policy", "size", "flows", *(_COLUMNS[name][0] for name in _BY_SIZE)]
    return [Table("Flow completion time (FCT) and slowdown, by size", header, rows)] if rows else []


def _size_range(row: dict[str, float]) -> str:
    low, high = quantities.size(row["from_bytes"]), quantities.size(row["to_bytes"])
    if math.isinf(row["to_bytes"]):
        return f"from {low}"
    return f"{low} to {high}" if row["from_bytes"] else f"under {high}"
