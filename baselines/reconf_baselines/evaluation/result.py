"""One policy's part of a report, and what the parts tell together."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reconf_baselines.evaluation.tables import Tabular

CUT = "*"  # after a figure for which some policy had too few rows


@dataclass(eq=False)
class Result:
    name: str
    run_costs: np.ndarray = field(repr=False)
    """(training seeds, episodes); infinite where an episode is unfinished."""
    hidden_jobs: np.ndarray = field(repr=False)
    """(training seeds, episodes): the most jobs that `max_jobs` hid from the policy at once."""
    error: str | None = None
    """Why and in which episode the policy failed, if it did."""
    mean_flow_time: float = math.inf
    """Unweighted, over all jobs of all episodes, in slots."""
    p99_flow_time: float = math.inf
    curves: dict[str, list[list[float]]] = field(default_factory=dict, repr=False)
    """The `[x, y]` points of the "flow_time", "slowdown" and "backlog" charts. Jobs in bytes
    and seconds add "fct" and "slowdown_by_bytes"."""
    ratio: float = math.nan
    """Total cost over the reference's; infinite if any episode is unfinished."""
    interval: tuple[float, float] = (math.nan, math.nan)
    """The ratio's paired 95% interval; NaN where none would hold."""
    bound_ratio: float | None = None
    """Total cost over the lower bound on the optimum, if that was asked for."""
    measures: dict[str, float] = field(default_factory=dict, repr=False)
    """Those that apply of: "setups" in an episode; the mean and 99th percentile, as in "mean_fct"
    and "p99_fct", of "coflow_time" in slots, "fct" and "cct" in seconds, and "slowdown";
    "time_to_finish" in seconds or "slots_to_finish", with stages; "utilisation"; and the
    traffic's "offered_load", "inflation", "mean_bytes" and "slot"."""
    by_size: dict[str, list[float]] = field(default_factory=dict, repr=False)
    """For jobs in bytes and seconds: columns with a row for each class of sizes."""
    growing: bool = False
    """Whether endless traffic's backlog was still growing. The costs are then infinite."""
    flows: list[dict[str, np.ndarray]] = field(default_factory=list, repr=False)
    """If asked for, each schedule's `flows()` with its "run" and "episode". JSON leaves it out."""

    @property
    def costs(self) -> np.ndarray:
        """Each episode's cost, averaged over training seeds."""
        return self.run_costs.mean(axis=0)

    @property
    def unfinished(self) -> int:
        """Episodes in which a job was left undone, or that a failure kept from being played."""
        return 0 if self.growing else int(np.isinf(self.costs).sum())

    @property
    def overflowed(self) -> int:
        """Episodes in which some job was hidden from the policy."""
        return int(self.hidden_jobs.any(axis=0).sum())


Results = Tabular[str, Result]  # a `Report`, to the modules that make its tables and charts


def empty_episodes(report: Results) -> int:
    """Count the episodes without a job: weights are positive, so only those cost nothing."""
    return int(np.any([result.costs == 0 for result in report.values()], axis=0).sum())


def traffic_measure(report: Results, name: str) -> float | None:
    """Return a measure that is the same for every policy that finished, such as "slot"."""
    return next((x.measures[name] for x in report.values() if name in x.measures), None)


def are_windows(settings: dict[str, Any]) -> bool:
    return bool(settings.get("trace_part")) and settings["episodes"] > 1


def ratio_mark(report: Results, name: str) -> str:
    return CUT * bool(report[name].overflowed or report[report.settings["reference"]].overflowed)
