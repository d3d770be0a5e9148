"""Without extra speed, every online policy's ratio grows as the square root of the jobs."""

import itertools
import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from reconf_baselines.evaluation.markup import markdown, markdown_table
from reconf_baselines.theory.paper.result import Result, log_ratio_axis
from reconf_gym import lower_bound_instance, simulate
from reconf_gym.errors import PolicyFailure, policy_errors
from reconf_gym.plots import line_style, new_chart

_SPEEDS = (1, 1.25, 2)
_FITTED = 3  # the largest instances; lower-order terms flatten the curve on the small ones
_MARKERS = "os^Dv"
_BEST_ONLINE = "best online policy"


def optimal_cost(k: int) -> int:
    """The optimum of either branch, for `L = k * k`."""
    return 3 * k**2 + k


def best_online_cost(k: int) -> float:
    """The least that an online policy can cost, averaged over the branches."""
    return k**3 / 2 + math.ceil(11 * k**2 / 4) + k


def lower_bound(policies: Mapping[str, Any], quick: bool) -> Result:
    ks = np.array([2, 4, 8] if quick else [3, 6, 12, 24, 48, 96])
    jobs, best = ks**2 + 2 * ks, np.array([optimal_cost(k) for k in ks])
    costs: dict[tuple[str, float], np.ndarray] = {}
    shown, failures = [], ""
    for name, policy in policies.items():
        try:
            with policy_errors(f"policy {name!r} failed on the lower bound, and is left out"):
                own = np.array([[_mean_cost(policy, k, speed) for k in ks] for speed in _SPEEDS])
        except PolicyFailure as failure:
            warnings.warn(str(failure), stacklevel=3)
            failures += f"\nNote: {markdown(str(failure))}\n"
        else:
            costs |= {(name, speed): row for speed, row in zip(_SPEEDS, own, strict=True)}
            shown.append(name)
    costs[_BEST_ONLINE, 1] = np.array([best_online_cost(k) for k in ks])
    ratios = {key: cost / best for key, cost in costs.items()}
    slopes = {key: _slope(jobs, ratio) for key, ratio in ratios.items()}
    table = markdown_table(
        ["policy", "speed", f"ratio at {jobs[-1]:,} jobs", "slope"],
        (
            [name, f"{speed:g}", f"{ratios[name, speed][-1]:.2f}", f"{slopes[name, speed]:z.2f}"]
            for name, speed in sorted(ratios, key=lambda key: key[1])
        ),
    )
    text = (
        "A ratio is the flow time, averaged over the construction's two branches, over the optimum "
        "at speed 1. The optimum and the best online policy come from closed forms. A slope is "
        f"that of log ratio against log jobs, fitted to the {_FITTED} largest instances. At speed "
        f"1 the theorem says that it tends to 1/2 or more.\n\n{table}{failures}"
    )
    rows = [
        (name, speed, *point)
        for (name, speed), cost in costs.items()
        for point in np.rec.fromarrays([ks**2, jobs, cost, best, ratios[name, speed]]).tolist()
    ]
    columns = "policy", "speed", "L", "jobs", "mean_flow_time", "optimum", "ratio"
    figure = _draw(shown, jobs, ratios, slopes)
    return Result("lower-bound", "The lower bound", text, figure, columns, rows)


def _mean_cost(policy: Any, k: int, speed: float) -> float:
    branches = (lower_bound_instance(k * k, branch) for branch in ("T1", "T2"))
    return sum(simulate(instance, policy, speed).flow_time for instance in branches) / 2


def _slope(jobs: np.ndarray, ratio: np.ndarray) -> float:
    if not np.isfinite(ratio).all():
        return math.nan
    return float(np.polyfit(np.log(jobs[-_FITTED:]), np.log(ratio[-_FITTED:]), 1)[0])


def _draw(names: list[str], jobs: np.ndarray, ratios: dict, slopes: dict) -> Figure:
    figure, (plain, faster) = new_chart(2, width=5.2)
    faster.sharey(plain)
    for (index, name), marker in zip(enumerate(names), itertools.cycle(_MARKERS)):
        points: dict = {"marker": marker, "fillstyle": "none", "markersize": max(4, 10 - 2 * index)}
        style = line_style(index, f"{name}: slope {slopes[name, 1]:.2f}")
        plain.plot(jobs, ratios[name, 1], **style, **points)
        for speed, dashes in zip(_SPEEDS[1:], ("-", "--"), strict=True):
            style = line_style(index, f"{name}, speed {speed:g}") | {"linestyle": dashes}
            faster.plot(jobs, ratios[name, speed], **style, **points)
    label = f"{_BEST_ONLINE}: slope {slopes[_BEST_ONLINE, 1]:.2f}"
    plain.plot(jobs, ratios[_BEST_ONLINE, 1], "k:", label=label)
    for axes, title in (plain, "At speed 1"), (faster, "The same instances with extra speed"):
        axes.set(xscale="log", xlabel="jobs", title=title)
        axes.xaxis.set_minor_formatter(NullFormatter())
        log_ratio_axis(axes, "flow time / optimum at speed 1")
        axes.legend(loc="upper left", fontsize="small")
    return figure
