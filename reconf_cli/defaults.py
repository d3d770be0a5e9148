"""The policies that a command runs without --policy: those that suit the env."""

import contextlib
import warnings
from typing import Any, NamedTuple

from reconf_baselines.evaluation.arena import arena_for
from reconf_cli.options import Problem
from reconf_gym import Instance, Network
from reconf_gym.toolkit import Conditions

_LARGE = 2_000_000  # units of work in an episode, past which a rule can take minutes


class _Field(NamedTuple):
    rules: str
    best_rule: str


_PAPER = "HDF ReleaseOrder RemainingDensity DensityMatching MaxWeight Pressure"
_NETWORK = "HDF StickyHDF RemainingDensity Pressure AdaptiveMaxWeight Eclipse BatchPressure"
_COFLOW = "HDF ReleaseOrder RemainingDensity Pressure SEBF Sincronia"
_FIELDS = {
    "paper": _Field(_PAPER, "Pressure"),
    "network": _Field(_NETWORK, "BatchPressure"),
    "coflow": _Field(_COFLOW, "SEBF"),
    "coflow on a network": _Field(f"{_COFLOW} CriticalPath", "CriticalPath"),
    "stages": _Field("HDF SEBF ISLIP Solstice Eclipse BatchPressure CriticalPath", "CriticalPath"),
}


def benchmark_policies(problem: Problem) -> list[str]:
    from reconf_agents.storage import shipped_names

    conditions, jobs = _first_episode(problem.env_id, problem.keywords)
    field = _field(conditions, jobs)
    rules = field.rules.split()
    if jobs.size.sum() / conditions.network.circuit_rate > _LARGE:
        skipped = [name for name in rules if name not in ("HDF", "ReleaseOrder", field.best_rule)]
        rules = [name for name in rules if name not in skipped]
        warnings.warn(
            f"the episode is large, so these are skipped unless --policy names them: "
            f"{' '.join(skipped)}",
            stacklevel=1,
        )
    if jobs.has_groups and conditions.objective != "coflow" and not problem.objective:
        warnings.warn(
            "these flows form coflows, but each is timed by itself. --objective coflow times the "
            "coflows instead, and runs the policies that are made for them",
            stacklevel=1,
        )
    own_agent = problem.env_id.rpartition("/")[2].rpartition("-v")[0].lower()
    return [*rules, "universal", *[own_agent] * (own_agent in shipped_names())]


def sweep_policies(problem: Problem, over: str, values: list[Any]) -> list[str]:
    ends = values[:1] + values[1:][-1:]  # a delay, say, may start from 0
    episodes = (_first_episode(problem.env_id, problem.keywords | {over: x}) for x in ends)
    return ["HDF", "MaxWeight", "Pressure", *(_field(*each).best_rule for each in episodes)]


def _first_episode(env: str, keywords: dict[str, Any]) -> tuple[Conditions, Instance]:
    with (
        warnings.catch_warnings(action="ignore"),  # the benchmark itself will give them
        contextlib.closing(arena_for(env, keywords)) as arena,
    ):
        return arena.conditions, arena.script(0, 0).instance


def _field(conditions: Conditions, jobs: Instance) -> _Field:
    if jobs.has_stages:
        return _FIELDS["stages"]
    is_paper = conditions.network == Network()
    if conditions.objective == "coflow":
        return _FIELDS["coflow" if is_paper else "coflow on a network"]
    return _FIELDS["paper" if is_paper else "network"]
