"""Turns what a user asks to train on into env ids with keywords, and those into scenarios."""

import contextlib
import inspect
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from reconf_agents.training.problem import Problem
from reconf_agents.training.seeds import TRAINING
from reconf_gym import InputError, Instance, Network
from reconf_gym.toolkit import Scenario, make_env
from reconf_gym.workloads import Mixture, Traffic

CUSTOM, TRACE = "Reconf/Custom-v0", "Reconf/Trace-v0"
BROAD = "broad"  # the name of a mix
_JOBS_IN_A_WINDOW = 1000
_FEWEST_WINDOWS = 4  # a shorter trace is played whole
_PASSIVE_WRAPPERS = "OrderEnforcing PassiveEnvChecker TimeLimit RecordEpisodeStatistics Monitor"

Kind = dict[str, Any]  # "env", perhaps "share", and keywords of `gym.make`
Kinds = list[tuple[Scenario, float]]  # each with its share


def env_and_keywords(source: Any, keywords: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the id and keywords of an env, an env factory, a trace or a workload."""
    if isinstance(source, Instance):
        return TRACE, {"instance": source, **keywords}
    is_path = isinstance(source, str) and (Path(source).suffix or Path(source).is_file())
    if is_path or isinstance(source, os.PathLike):
        return TRACE, {"trace": os.fspath(source), **keywords}
    if isinstance(source, str):
        return _whole_id(source), dict(keywords)
    if isinstance(source, gym.Env):
        return _recipe_of(source, keywords)
    if not callable(source):
        raise InputError(
            "train takes an env, its id, a function that makes it, a trace or a workload, not "
            f"{type(source).__name__}"
        )
    if isinstance(source, Traffic | Mixture) or _needs_a_generator(source, keywords):
        return CUSTOM, {"workload": source, **keywords}
    return _recipe_of(make_env(source, keywords), {})


def _whole_id(name: str) -> str:
    return name if "/" in name or name in gym.registry else f"Reconf/{name}"


def _needs_a_generator(function: Any, keywords: Mapping[str, Any]) -> bool:
    first = next(iter(inspect.signature(function).parameters.values()), None)
    if first is None or first.kind not in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD):
        return False
    return first.default is first.empty and first.name not in keywords


def _recipe_of(env: Any, keywords: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Training steps many episodes at once in compiled code, so it makes the env anew."""
    layer, spec = env, env.unwrapped.spec
    while isinstance(layer, gym.Wrapper):
        if type(layer).__name__ not in _PASSIVE_WRAPPERS.split():
            raise InputError(
                f"train reads the env's own observations and costs, so {type(layer).__name__} "
                "would have no effect; give the env without it"
            )
        layer = layer.env
    if spec is None:
        raise InputError("train needs an env that gym.make made")
    own = {name: x for name, x in spec.kwargs.items() if name not in ("preset", "render_mode")}
    as_made = make_env(spec.id, own).unwrapped.scenario.keywords
    for name, value in layer.scenario.keywords.items():  # those that were set later
        if value is not as_made[name] and repr(value) != repr(as_made[name]):
            own[name] = value
    own.pop("render_mode", None)
    if steps := env.spec.max_episode_steps:
        own["max_episode_steps"] = steps
    return spec.id, own | dict(keywords)


def checked_mix(mix: Any) -> list[Kind]:
    """Return each kind as a dict with a whole env id. An id alone stands for its defaults."""
    if isinstance(mix, str) or not isinstance(mix, Sequence) or not mix:
        raise InputError(f'mix must be "{BROAD}" or a list of kinds of traffic, not {mix!r}')
    kinds = [{"env": kind} if isinstance(kind, str) else kind for kind in mix]
    for kind in kinds:
        if not isinstance(kind, Mapping) or not isinstance(kind.get("env"), str):
            raise InputError(f"each kind in mix must be an env id, or a dict with 'env': {kind!r}")
    return [{**kind, "env": _whole_id(kind["env"])} for kind in kinds]


def kind_text(kind: Kind) -> str:
    """Return a kind as the command line takes it."""

    def text(value: Any) -> str:
        is_list = isinstance(value, list) and len(value) > 1
        return ",".join(map(str, value)) if is_list else str(value)

    keywords = [f"{name}={text(value)}" for name, value in kind.items() if name != "env"]
    return shlex.join([kind["env"].removeprefix("Reconf/"), *keywords])


def trace_defaults(kind: Kind) -> dict[str, Any]:
    """Return the keywords that keep a trace's later jobs unseen, and cut the rest into windows."""
    if not kind["env"].endswith(TRACE):
        return {}
    rng, chosen = np.random.default_rng(TRAINING.start), {}
    if "split" not in kind:
        with contextlib.suppress(InputError):  # jobs that all arrive at once cannot be split
            scenario_of(kind | {"split": "test", "window": None})
            scenario_of(kind | {"split": "train", "window": None})
            chosen = {"split": "train"}
    if "window" not in kind:
        part = scenario_of(kind | chosen).draw(rng).instance
        if len(part) >= _FEWEST_WINDOWS * _JOBS_IN_A_WINDOW and (span := int(np.ptp(part.arrival))):
            return chosen | {"window": max(1, span * _JOBS_IN_A_WINDOW // len(part))}
    return chosen


def scenario_of(kind: Kind) -> Scenario:
    """Agents see every job, unless the kind has a `max_jobs` of its own."""
    keywords = {name: value for name, value in kind.items() if name not in ("env", "share")}
    if "view" in gym.registry.get(kind["env"], gym.spec(CUSTOM)).kwargs:
        raise InputError(f"{kind['env']} is for stock learners; train takes the plain id")
    rows = keywords.get("max_jobs")
    keywords["max_jobs"] = 1 if rows is None else rows  # or the env would measure its backlog
    scenario = make_env(kind["env"], keywords, action_mode="priority").unwrapped.scenario
    scenario.conditions = replace(scenario.conditions, max_jobs=rows)
    return scenario


def mixed_problem(kinds: Kinds) -> Problem:
    """Join the kinds whose episodes can step together."""
    groups: dict[Any, Kinds] = {}
    for scenario, share in kinds:
        conditions, workload = scenario.conditions, scenario.workload
        alike = conditions.speed, conditions.objective, conditions.max_rounds, workload.endless
        key = *alike, workload.has_stages
        stands_alone = workload.network not in (None, Network())  # a `Mixture` refuses it
        groups.setdefault(scenario if stands_alone else key, []).append((scenario, share))
    scenarios = [
        key if isinstance(key, Scenario) else _joined(group) for key, group in groups.items()
    ]
    shares = [sum(share for _, share in group) for group in groups.values()]
    return Problem(tuple(scenarios), tuple(shares))


def _joined(kinds: Kinds) -> Scenario:
    conditions = [scenario.conditions for scenario, _ in kinds]
    networks, rows = [each.network for each in conditions], [each.max_jobs for each in conditions]
    workload = Mixture(
        [scenario.workload for scenario, _ in kinds],
        [share for _, share in kinds],
        None if set(networks) == {Network()} else networks,
    )
    shared = {name: getattr(conditions[0], name) for name in ("speed", "objective", "max_rounds")}
    most = max(filter(None, rows)) if all(rows) else None
    return scenario_of({"env": CUSTOM, "workload": workload, "max_jobs": most, **shared})
