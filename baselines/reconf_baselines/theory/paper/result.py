"""What each experiment hands to the page, and what they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from reconf_baselines.offline.exact import Optimum, optimum
from reconf_baselines.theory.family import Family


class Result(NamedTuple):
    name: str
    """The stem of its files."""
    title: str
    text: str
    """Markdown: the method, and a table of what was found."""
    figure: Figure
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]


def solved_instances(family: Family, count: int, objective: str = "flow") -> list[Optimum]:
    """Solve the instances that seeds 0, 1, ... draw."""
    draws = (family.draw(np.random.default_rng(seed)) for seed in range(count))
    return [optimum(instance, objective=objective) for instance in draws]


def proof_note(optima: Sequence[Optimum]) -> str:
    unproved = sum(not best.proved for best in optima)
    if not unproved:
        return "Every optimum was proved."
    return f"{unproved} optima were not proved in time, and a lower bound stands in for each."


def log_ratio_axis(axes: Axes, label: str) -> None:
    axes.set(yscale="log", ylabel=label)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
