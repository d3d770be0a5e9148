"""Runs the experiments and writes their figures, data and page."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from reconf_baselines.evaluation.markup import csv_table
from reconf_baselines.policies import HDF, Pressure
from reconf_gym import Policy
from reconf_gym.errors import InputError
from reconf_gym.io import Output, PathLike, progress_bar, write_text

_OPENING = """# The paper's results, reproduced

Dinitz and Moseley, "Scheduling for Weighted Flow and Completion Times in Reconfigurable Networks",
measured by reconf-gym. Its `docs/theory.md` gives the mathematics, and where it departs from the
paper.
"""
_PAGE = "paper.md"
_FILES = re.compile(r"(lower-bound|speed|certificates|completion)\.(png|csv)")
_QUICK_NOTE = "\nThis was a quick run, on too few and too small instances to quote.\n"


def reproduce_paper(
    out: PathLike,
    policies: Mapping[str, Any] | None = None,
    *,
    quick: bool = False,
    progress: bool = False,
) -> Path:
    """Write four figures, their data as CSV and a page into the folder `out`; return the page.

    Args:
        out: The folder to write to. It is refused if a file of your own would be replaced.
        policies: By name. They join HDF and `Pressure` on the lower-bound instances.
        quick: Use fewer and smaller instances, and take seconds rather than a minute.
        progress: Whether to show a progress bar.

    Examples:
        >>> reproduce_paper("paper", quick=True).name
        'paper.md'
    """
    from reconf_baselines.theory.paper import augmentation, certificates, completion, lower_bound
    from reconf_gym.plots import save_figure

    if not isinstance(policies, Mapping | None):
        raise InputError("policies must map names to policies, as in {'mine': policy}")
    shown: dict[str, Any] = {"HDF": HDF(), "Pressure": Pressure()}
    for name, policy in (policies or {}).items():
        if name in shown and type(policy) is not type(shown[name]):
            raise InputError(f"{name} is the name of a policy that is always shown; choose another")
        shown[str(name)] = Policy.of(policy)
    experiments = (
        partial(lower_bound.lower_bound, shown),
        augmentation.augmentation,
        certificates.certificates,
        completion.completion,
    )
    output = Output(out, _PAGE, _FILES, proof=(_PAGE, b"measured by reconf-gym"))
    results = []
    with progress_bar("reproducing the paper", len(experiments), progress) as update:
        for experiment in experiments:
            results.append(experiment(quick))
            update(len(results))

    page = _OPENING + _QUICK_NOTE * quick
    with output.draft() as draft:
        for result in results:
            picture, data = f"{result.name}.png", f"{result.name}.csv"
            save_figure(result.figure, draft / picture)
            write_text(draft / data, csv_table(result.columns, result.rows))
            page += (
                f"\n## {result.title}\n\n![{result.title}]({picture})\n\n{result.text}\n"
                f"Data: [{data}]({data})\n"
            )
        write_text(draft / _PAGE, page)
    return Path(out) / _PAGE
