"""Weighted completion time at speed 1: the paper's stretched HDF, and plain HDF."""

import numpy as np

from reconf_baselines.evaluation.markup import markdown_table
from reconf_baselines.policies import HDF, StretchedHDF
from reconf_baselines.theory.family import Family
from reconf_baselines.theory.paper.result import Result, proof_note, solved_instances
from reconf_gym import simulate
from reconf_gym.plots import line_style, new_chart

_FAMILY = Family(8)
_RULES = {"HDF": HDF(), "StretchedHDF": StretchedHDF()}


def completion(quick: bool) -> Result:
    optima = solved_instances(_FAMILY, 4 if quick else 150, "completion")
    best = np.array([solved.bound for solved in optima])
    costs = {
        name: [simulate(solved.schedule.instance, rule).cost("completion") for solved in optima]
        for name, rule in _RULES.items()
    }

    figure, (axes,) = new_chart()
    summary = []
    for index, (name, cost) in enumerate(costs.items()):
        ratio = cost / best
        axes.ecdf(ratio, **line_style(index, name))
        summary.append([name, f"{ratio.mean():.3f}", f"{ratio.max():.3f}"])
    axes.set(xlabel="weighted completion time / optimum", ylabel="share of instances at or below")
    axes.legend(loc="lower right")

    text = (
        f"Weighted completion time over the optimum, on {len(optima)} random instances of "
        f"{_FAMILY.jobs} jobs. {proof_note(optima)} The paper proves a constant ratio for "
        "stretched HDF, which holds each job back until three times its release.\n\n"
        + markdown_table(["policy", "mean ratio", "largest ratio"], summary)
    )
    rows = list(zip(range(len(optima)), best.tolist(), *costs.values(), strict=True))
    return Result("completion", "Completion time", text, figure, ("seed", "optimum", *costs), rows)
