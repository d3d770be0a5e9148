"""What extra speed buys HDF and release order, against the optimum at speed 1."""

from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes

from reconf_baselines.evaluation.markup import markdown_table
from reconf_baselines.offline.exact import Optimum
from reconf_baselines.policies import HDF, ReleaseOrder
from reconf_baselines.theory.dual_fitting import guarantee
from reconf_baselines.theory.family import Family
from reconf_baselines.theory.paper.result import (
    Result,
    log_ratio_axis,
    proof_note,
    solved_instances,
)
from reconf_gym import simulate
from reconf_gym.plots import line_style, new_chart
from reconf_gym.toolkit import appearance_lag

_SPEEDS = [Fraction(tenths, 10) for tenths in range(10, 41)]
_TABULATED = (1, 2, Fraction(5, 2), 3, 4)
_FAMILIES = {"unit jobs": Family(30, max_size=1), "sizes 1 to 5": Family(10)}
_FRACTIONAL = "HDF, fractional"
_LAG = "wait for the first round"


def augmentation(quick: bool) -> Result:
    count = 2 if quick else 40
    figure, panels = new_chart(2, width=5.2)
    panels[1].sharey(panels[0])
    rows, summary, optima = [], [], []
    for axes, (title, family) in zip(panels, _FAMILIES.items(), strict=True):
        solved = solved_instances(family, count)
        optima += solved
        ratios = _ratios(solved, fractional=family.max_size > 1)
        _draw(axes, f"{title.capitalize()}: {family.jobs} jobs", ratios)
        for name, ratio in ratios.items():
            for speed, at_speed in zip(_SPEEDS, ratio, strict=True):
                rows.append((title, name, float(speed), at_speed.mean(), at_speed.max()))
            shown = (ratio[_SPEEDS.index(Fraction(speed))] for speed in _TABULATED)
            summary.append(
                [f"{title}: {name}", *(f"{r.mean():.2f} ({r.max():.2f})" for r in shown)]
            )
    summary.append(["guarantee", *(f"{guarantee(s):g}" if s > 2 else "none" for s in _TABULATED)])
    table = markdown_table(["", *(f"speed {float(speed):g}" for speed in _TABULATED)], summary)
    text = (
        f"Flow time over the optimum at speed 1, on {count} random instances of each kind: the "
        f"mean, and in brackets or shaded the largest. {proof_note(optima)} The guarantee "
        "(2 eps + 4)/eps holds at speed 2 + eps for HDF's flow time on unit jobs, and for its "
        "fractional flow time on any jobs. It does not cover release order on weighted jobs. "
        "A job released between two rounds waits for the next under any policy. That wait is part "
        f"of every cost, and is also shown alone.\n\n{table}"
    )
    columns = "instances", "cost", "speed", "mean_ratio", "largest_ratio"
    return Result("speed", "Speed augmentation", text, figure, columns, rows)


def _ratios(optima: list[Optimum], fractional: bool) -> dict[str, np.ndarray]:
    """Return `(speeds, instances)` ratios for each curve."""
    names = "HDF", "ReleaseOrder", _FRACTIONAL, _LAG
    ratios = np.empty((len(names), len(_SPEEDS), len(optima)))
    for column, best in enumerate(optima):
        instance = best.schedule.instance
        for row, speed in enumerate(_SPEEDS):
            hdf, oldest = (simulate(instance, rule, speed) for rule in (HDF(), ReleaseOrder()))
            lag = instance.weight @ appearance_lag(instance.release, speed)
            costs = hdf.flow_time, oldest.flow_time, hdf.cost("fractional"), lag
            ratios[:, row, column] = np.array(costs) / best.bound
    named = dict(zip(names, ratios, strict=True))
    return {name: ratio for name, ratio in named.items() if fractional or name != _FRACTIONAL}


def _draw(axes: Axes, title: str, ratios: dict[str, np.ndarray]) -> None:
    speeds = np.array(_SPEEDS, dtype=float)
    for index, (name, ratio) in enumerate(ratios.items()):
        mean = ratio.mean(axis=1)
        if name == _LAG:  # zero at whole speeds, which a log axis cannot show
            axes.plot(speeds[mean > 0], mean[mean > 0], ".", color="grey", label=name)
            continue
        style = line_style(index, name)
        axes.plot(speeds, mean, **style)
        axes.fill_between(speeds, mean, ratio.max(axis=1), color=style["color"], alpha=0.15, lw=0)
    covered = _FRACTIONAL if _FRACTIONAL in ratios else "HDF"
    beyond = speeds[speeds > 2]
    axes.plot(beyond, [guarantee(s) for s in beyond], "k--", label=f"guarantee for\n{covered}")
    axes.set(xlabel="speed", title=title)
    log_ratio_axis(axes, "cost / optimum at speed 1")
    axes.legend(fontsize="x-small", loc="upper left")
