"""The pictures of reports and sweeps."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from reconf_baselines.evaluation.report_tables import describe_cost
from reconf_baselines.evaluation.result import CUT, Result, Results, ratio_mark, traffic_measure
from reconf_gym.plots import COLOURS, label, lettered, line_style, new_chart, save_figure

_LONGEST_NAME = 48
_LEGEND_ROWS = 32
_MARKERS = "os^vD<>PX*"
_CURVES = {
    "flow_time": ("flow time (slots)", "share of jobs that take longer", "log", "log"),
    "slowdown": ("job size (units)", "mean flow time over the time alone", "log", "log"),
    "backlog": ("time (slots)", "mean jobs alive", "linear", "linear"),
    "fct": ("flow completion time (seconds)", "share of flows that take longer", "log", "log"),
    "slowdown_by_bytes": ("flow size (bytes)", "mean slowdown", "log", "log"),
}
# Each chart's curve, for jobs in bytes and seconds. For other jobs it has the chart's name.
_PHYSICAL_CURVES = {"flow_time": "fct", "slowdown": "slowdown_by_bytes", "backlog": "backlog"}


def save_report_charts(report: Results, folder: Path) -> None:
    save_chart(_ratios(report), folder / "ratios")
    for name, physical in _PHYSICAL_CURVES.items():
        curve = physical if traffic_measure(report, "inflation") else name
        save_chart(_curves(report, curve), folder / name)


def save_chart(figure: Figure, stem: Path) -> None:
    for suffix in (".png", ".pdf"):
        save_figure(figure, stem.with_suffix(suffix))


def _ratios(report: Results) -> Figure:
    figure, (axes,) = new_chart(height=1.2 + 0.35 * len(report))
    axes.axvline(1, color="grey", linewidth=1)
    if over_bound := report[report.settings["reference"]].bound_ratio:
        axes.axvline(1 / over_bound, color="grey", linestyle=":", label="lower bound")
        figure.legend(frameon=False, fontsize="small", loc="outside upper left")
    for index, result in enumerate(report.values()):
        colour = line_style(index, result.name)["color"]
        if math.isfinite(result.ratio):
            axes.plot(result.interval, [index] * 2, "|-", color=colour)
            axes.plot(result.ratio, index, "o", color=colour, markersize=4)
        else:
            axes.text(0.5, index, "no ratio", ha="center", transform=axes.get_yaxis_transform())
    names = [name + ratio_mark(report, name) for name in report]
    axes.set_yticks(range(len(report)), [lettered(name, _LONGEST_NAME)[0] for name in names])
    for tick, name in zip(axes.get_yticklabels(), names, strict=True):
        _write(tick, name)
    axes.set_ylim(len(report) - 0.5, -0.5)
    _write(axes.xaxis.label, _ratio_label(report))
    return figure


def _curves(report: Results, curve: str) -> Figure:
    figure, (axes,) = new_chart()
    slot = traffic_measure(report, "slot") if curve == "backlog" else None
    for index, result in enumerate(report.values()):
        if curve in result.curves:
            x, y = np.array(result.curves[curve])
            if curve in ("flow_time", "fct"):
                x, y = x[:-1], 1 - y[:-1]
            marker = "o" if curve.startswith("slowdown") else None
            axes.plot(
                x * (slot or 1), y, marker=marker, markersize=3, **line_style(index, result.name)
            )
    x_label, y_label, x_scale, y_scale = _CURVES[curve]
    axes.set(xlabel="time (seconds)" if slot else x_label, ylabel=y_label)
    if axes.lines:
        low, high = axes.dataLim.intervaly
        axes.set(xscale=x_scale, yscale=y_scale if high > 10 * low else "linear")
        _legend(axes, _marked([x for x in report if curve in report[x].curves], [report]))
    return figure


def sweep_chart(
    parameter: str, reports: Mapping[Any, Results], lags: Mapping[Any, float]
) -> Figure:
    """Draw each policy's ratio, and its mean cost, against the swept values."""
    figure, (ratios, costs) = new_chart(columns=2, width=5)
    first = next(iter(reports.values()))
    slots = {value: traffic_measure(report, "slot") for value, report in reports.items()}
    places: dict[Any, Any] = {value: value for value in reports}
    if parameter == "slot" and all(slots.values()):
        places, parameter = slots, "slot (seconds)"
        ratios.set(xscale="log")
        costs.set(xscale="log")
    numeric = all(isinstance(place, int | float) for place in places.values())
    values = sorted(reports, key=places.__getitem__) if numeric else list(reports)
    x = [places[value] if numeric else label(str(value)) for value in values]
    in_seconds = any(traffic_measure(report, "inflation") for report in reports.values())
    time = "cct" if first.settings["objective"] == "coflow" else "fct"
    for index, name in enumerate(first):
        style = line_style(index, name, marker="o", markersize=3)
        results = [reports[value][name] for value in values]
        ratios.plot(x, [result.ratio for result in results], **style)
        low, high = np.transpose([result.interval for result in results])
        ratios.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
        if in_seconds:
            y = [result.measures.get(f"mean_{time}", math.nan) for result in results]
        else:
            y = [result.costs.mean() for result in results]
        costs.plot(x, y, **style)
        _mark_growth(costs, x, results, style["color"], 1 - 0.2 * (index + 1) / len(first))
    if any(lags.values()) and not in_seconds:
        lag = [lags[value] for value in values]
        costs.plot(x, lag, "x:", color="grey", label="of which: waiting for a first round")
    if any(result.growing for report in reports.values() for result in report.values()):
        costs.plot([], [], "^", color="grey", label="backlog still growing")
    ratios.set(xlabel=label(parameter))
    _write(ratios.yaxis.label, _ratio_label(first))
    cost = f"{time.upper()} (seconds)" if in_seconds else describe_cost(first)
    costs.set(xlabel=label(parameter), ylabel=f"mean {cost}")
    low, high = costs.dataLim.intervaly
    if "slots" in first.settings and 0 < low <= high:
        costs.set(yscale="log", ylim=(low / 1.2, high * (high / low) ** 0.35 * 1.2))
    else:
        costs.set_ylim(bottom=0)
    _legend(costs, _marked(list(first), list(reports.values())))
    return figure


def tasks_chart(reports: Mapping[str, Results], names: list[str]) -> Figure:
    """Draw some policies' ratios, with their intervals, in a row for each report."""
    figure, (axes,) = new_chart(height=1.2 + len(reports) * (0.2 + 0.08 * len(names)))
    axes.axvline(1, color="grey", linewidth=1)
    for index, name in enumerate(names):
        results = [report[name] for report in reports.values()]
        rows = np.arange(len(reports)) + 0.8 * ((index + 0.5) / len(names) - 0.5)
        marker = _MARKERS[index // len(COLOURS) % len(_MARKERS)]
        style = line_style(index, name, marker=marker, markersize=4, linestyle="none")
        axes.plot([result.ratio for result in results], rows, **style)
        for row, result in zip(rows, results, strict=True):
            axes.plot(result.interval, [row] * 2, color=style["color"])
            if not math.isfinite(result.ratio):
                place: Any = {
                    "transform": axes.get_yaxis_transform(),
                    "ha": "right",
                    "va": "center",
                }
                axes.text(1, row, "no ratio", color=style["color"], fontsize="x-small", **place)
    axes.set_yticks(range(len(reports)), list(reports))
    axes.set_ylim(len(reports) - 0.5, -0.5)
    _write(axes.xaxis.label, _ratio_label(next(iter(reports.values()))))
    _legend(axes, _marked(names, list(reports.values())))
    return figure


def profile_chart(ratios: Mapping[str, np.ndarray]) -> Figure:
    """Draw the share of each policy's ratios that is under any threshold."""
    figure, (axes,) = new_chart()
    axes.axvline(1, color="grey", linewidth=1)
    steps = np.unique(np.concatenate([[1], *(x[np.isfinite(x)] for x in ratios.values())]))
    steps = np.concatenate([steps[:1] / 1.01, steps, steps[-1:] * 1.01])
    for index, (name, each) in enumerate(ratios.items()):
        shares = (each.reshape(-1, 1) < steps).mean(axis=0)
        axes.step(steps, shares, where="pre", **line_style(index, name))
    axes.set(xlabel="cost over the tuned rule", ylabel="share of tasks and training seeds below")
    _legend(axes, list(ratios))
    return figure


def _mark_growth(axes: Axes, x: list[Any], results: list[Result], colour: str, y: float) -> None:
    """Mark, at a share `y` of the chart's height, the values at which a policy has no average."""
    growing = [place for place, result in zip(x, results, strict=True) if result.growing]
    axes.plot(growing, [y] * len(growing), "^", color=colour, transform=axes.get_xaxis_transform())


def _marked(names: list[str], reports: list[Results]) -> list[str]:
    return [name + CUT * any(report[name].overflowed for report in reports) for name in names]


def _ratio_label(report: Results) -> str:
    return f"cost over {report.settings['reference']} (95% interval)"


def _legend(axes: Axes, names: list[str]) -> None:
    """Name the lines to the right of the chart, which grows to make room for them all."""
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    lines, labels = axes.get_legend_handles_labels()
    legend = figure.legend(
        lines,
        labels,
        loc="outside right upper",
        ncols=math.ceil(len(lines) / _LEGEND_ROWS),
        frameon=False,
        fontsize="small",
        handlelength=2 + math.ceil(len(lines) / len(COLOURS)) / 2,  # long enough for its dashes
    )
    for entry, name in zip(legend.get_texts(), names, strict=False):
        _write(entry, name)
    width, height = (dots / figure.dpi for dots in legend.get_window_extent().size)
    figure.set_size_inches(figure.get_figwidth() + width, max(figure.get_figheight(), height + 0.3))


def _write(place: Text, name: str) -> None:
    shown, font = lettered(name, _LONGEST_NAME)
    place.set(text=shown, **font)
