"""Compares policies on the same episodes."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from reconf_baselines.evaluation.arena import Arena, Source, open_arena
from reconf_baselines.evaluation.entrant import Entrant
from reconf_baselines.evaluation.report import Report
from reconf_baselines.offline.lagrangian import optimum_bound
from reconf_baselines.policies import BASELINES
from reconf_gym import Network, Policy
from reconf_gym.errors import InputError, one_of, whole_number
from reconf_gym.io import plain_data, progress_bar, versions
from reconf_gym.toolkit import Scheduler, Script, limits

DEFAULT_EPISODES = 100
MOST_EPISODES = 1_000_000
_ENDLESS_EPISODES = 10
_CHUNK, _CHUNK_JOBS = 256, 2_000_000  # episodes that are held at once, for batched policies

Policies = Mapping[str, Any] | Sequence[Any]


def benchmark(
    policies: Policies,
    env: Source = "Reconf/General-v0",
    episodes: int | None = None,
    seed: int = 0,
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    reference: Any = "HDF",
    bound: bool = False,
    max_rounds: int | None = None,
    warmup: int | None = None,
    slots: int | None = None,
    flows: bool = False,
    progress: bool | Callable[[float], None] = True,
) -> Report:
    """Play every policy on the same episodes, and compare its cost with the reference's.

    A policy that raises, or gives an unusable action, is reported in a warning and in its result's
    `error`; the others carry on.

    Args:
        policies: By name, or a list. A list under one name is several training seeds of a method.
        env: An env id, a function that makes an env (so wrappers apply), or a list of instances.
        episodes: Unless given 100, or 10 of endless traffic, all the instances, or 1 whole trace.
        seed: Episode `i` is `reset(seed=seed + i)`.
        env_kwargs: Keywords for the id or the function. For instances: `speed`, `objective`, and
            those of `Network`.
        reference: A name in `policies`, a baseline's name, or a policy. It is added if absent.
        bound: Also prove a lower bound on each episode's optimum.
        max_rounds: The round at which an episode is stopped, and counts as unfinished.
        warmup, slots: For endless traffic (`horizon=None`), the cost is the weight alive averaged
            over `slots` slots (5,000 unless given) that follow `warmup` slots (1,000).
        flows: Keep a row for each job, which `Report.save` and `save_flows` then write.
        progress: Show a bar. A function is told the share done instead.

    Examples:
        >>> from reconf_baselines import Pressure
        >>> report = benchmark([Pressure()], "Reconf/Weighted-v0", episodes=3)
        >>> report["Pressure"].ratio < report["HDF"].ratio == 1
        True
    """
    groups, reference = with_reference(policies, reference)
    seed = checked_seed(seed)
    with open_arena(env, env_kwargs, max_rounds, warmup, slots) as arena:
        if bound and arena.endless:
            raise InputError("there is no lower bound for endless traffic")
        count = _episode_count(arena, episodes)
        entrants = [Entrant(name, group, arena, count, flows) for name, group in groups.items()]
        bounds = np.zeros(count) if bound else None
        done = 0  # episodes, of each policy and of the bound
        total = count * (sum(map(len, groups.values())) + bool(bound))
        with progress_bar("benchmark", total, progress) as update:
            for first, scripts in _chunks(arena, seed, count):
                if bounds is not None:  # first, since it may refuse the episodes
                    for index, script in enumerate(scripts, first):
                        update(done, "bound")
                        bounds[index], done = _bound(arena, script), done + 1
                for entrant in entrants:
                    entrant.play(scripts, first, seed + first, partial(_show, update, done))
                    done += len(scripts) * len(entrant.policies)
    network = arena.conditions.network
    settings = {
        "env": arena.description,
        "env_kwargs": plain_data(env_kwargs or {}),
        **({} if max_rounds is None else {"max_rounds": int(max_rounds)}),
        **({} if network == Network() else {"network": dataclasses.asdict(network)}),
        **(arena.window._asdict() if arena.window else {}),
        "trace_part": arena.trace_part,
        "objective": arena.conditions.objective,
        "speed": str(arena.conditions.speed),
        "episodes": count,
        "seed": seed,
        "reference": reference,
        "policies": {name: list(map(describe, group)) for name, group in groups.items()},
        "versions": versions(),
    }
    return Report([entrant.result() for entrant in entrants], settings, bounds)


def named_groups(policies: Policies) -> dict[str, list[Policy]]:
    """Return each name's policies."""
    groups = {}
    for name, given in _named(policies).items():
        members = given if isinstance(given, list | tuple) else [given]
        if not isinstance(name, str) or not members:
            raise InputError(f"policy {name!r} needs a name that is text, and at least one policy")
        try:
            groups[name] = [Policy.of(member) for member in members]
        except InputError as error:
            raise InputError(f"policy {name!r}: {error}") from error
    return groups


def with_reference(policies: Policies, reference: Any) -> tuple[dict[str, list[Policy]], str]:
    """Return each name's policies, the reference included, and the reference's name."""
    named = _named(policies)
    if not isinstance(reference, str):
        name = next((name for name, given in named.items() if given is reference), None)
        if name is None:
            name = _default_name(reference)
            name = f"{name} (reference)" if name in named else name
            named = {name: reference, **named}
        reference = name
    elif reference not in named:
        one_of("reference", reference, [*map(str, named), *BASELINES])
        named = {reference: BASELINES[reference](), **named}
    return named_groups(named), reference


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, limits.MAX_SEED - MOST_EPISODES)


def describe(policy: Policy) -> dict[str, Any]:
    model = policy.model
    kind = model if hasattr(model, "__qualname__") else type(model)
    description = {"action_mode": policy.action_mode, "type": plain_data(kind)}
    if isinstance(model, Scheduler):
        description |= plain_data(model.provenance())
    return description


def _named(policies: Policies) -> dict[str, Any]:
    if isinstance(policies, Sequence) and not isinstance(policies, str):
        names = [_default_name(policy) for policy in policies]
        if len(set(names)) < len(names):
            raise InputError(f"the names {names} are not distinct; pass a dict of named policies")
        return dict(zip(names, policies, strict=True))
    if not isinstance(policies, Mapping):
        raise InputError("policies must be a dict of named policies, or a list")
    return dict(policies)


def _default_name(policy: Any) -> str:
    model = Policy.of(policy).model
    return getattr(model, "__name__", type(model).__name__)


def _episode_count(arena: Arena, asked: int | None) -> int:
    if asked is None:
        return arena.fixed_episodes or (_ENDLESS_EPISODES if arena.endless else DEFAULT_EPISODES)
    asked = whole_number("episodes", asked, 1, MOST_EPISODES)
    if arena.fixed_episodes and asked > arena.fixed_episodes:
        warnings.warn(
            f"{asked} episodes were asked for, but this source has only {arena.fixed_episodes}",
            stacklevel=3,
        )
    return min(asked, arena.fixed_episodes or asked)


def _chunks(arena: Arena, seed: int, count: int) -> Iterator[tuple[int, list[Script]]]:
    """Yield the episodes some at a time, with the index of the first."""
    first = 0
    while first < count:
        scripts: list[Script] = []
        jobs = 0
        while first + len(scripts) < count and len(scripts) < _CHUNK and jobs < _CHUNK_JOBS:
            scripts.append(arena.script(first + len(scripts), seed + first + len(scripts)))
            jobs += len(scripts[-1].instance)
        yield first, scripts
        first += len(scripts)


def _show(update: Callable[..., None], before: int, name: str, done: float) -> None:
    update(before + done, name)


def _bound(arena: Arena, script: Script) -> float:
    speed, objective = arena.conditions.speed, arena.conditions.objective
    network = script.network or arena.conditions.network
    return min(
        optimum_bound(x, speed, objective=objective, network=network) for x in script.outcomes
    )
