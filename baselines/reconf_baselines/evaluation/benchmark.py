"""Compares policies on the same episodes."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from reconf_baselines.evaluation.arena import Arena, Source, open_arena
from reconf_baselines.evaluation.entrants import Policies, was_trained_on, with_reference
from reconf_baselines.evaluation.playing import Contest
from reconf_baselines.evaluation.report import Report
from reconf_gym import Network, Policy
from reconf_gym.errors import InputError, truth_value, whole_number
from reconf_gym.io import as_typed, plain_data, versions
from reconf_gym.toolkit import limits

MOST_EPISODES = 1_000_000
_EPISODES, _ENDLESS_EPISODES = 100, 10


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a benchmark. Its `report` has the policies that had finished."""

    report: Report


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

    Rules and agents play side by side, on every core. A policy that raises, or gives an unusable
    action, is reported in a warning and in its result's `error`; the others carry on. After Ctrl-C,
    the `KeyboardInterrupt` has a `report` of the policies that had finished, if any had.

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
            over `slots` slots that follow `warmup` slots. Unless given they start at 5,000 and
            1,000, and are lengthened until every policy's backlog has settled.
        flows: Keep a row for each job, which `Report.save` and `save_flows` then write.
        progress: Show each policy's bar and result. A function is told the share done instead.

    Examples:
        >>> from reconf_baselines import Pressure
        >>> report = benchmark([Pressure()], "Reconf/Weighted-v0", episodes=3)
        >>> report["Pressure"].ratio < report["HDF"].ratio == 1
        True
    """
    groups, reference = with_reference(policies, reference)
    seed, bound, flows = (
        checked_seed(seed),
        truth_value("bound", bound),
        truth_value("flows", flows),
    )
    shown = progress if callable(progress) else bool(progress)
    described = {name: list(map(_described, group)) for name, group in groups.items()}
    with open_arena(env, env_kwargs, max_rounds, warmup, slots) as arena:
        if bound and arena.endless:
            raise InputError("there is no lower bound for endless traffic", setting="bound")
        for name in groups:
            _require_unseen(name, described[name], arena)
        count = _episode_count(arena, episodes)
        contest = Contest(arena, groups, reference, range(seed, seed + count), flows)

        def report() -> Report:
            finished = dict(contest.results)
            names, network = [name for name in groups if name in finished], arena.conditions.network
            missing = [name for name in groups if name not in finished]
            settings = {
                "env": arena.description,
                "env_kwargs": plain_data(env_kwargs or {}),
                **({} if max_rounds is None else {"max_rounds": int(max_rounds)}),
                **({} if network == Network() else {"network": dataclasses.asdict(network)}),
                **(contest.window._asdict() if contest.window else {}),
                "trace_part": arena.trace_part,
                "traffic": contest.traffic,
                "objective": arena.conditions.objective,
                "speed": str(arena.conditions.speed),
                "episodes": count,
                "seed": seed,
                "reference": reference if reference in finished else names[0],
                "policies": {name: described[name] for name in names},
                **({"not_played": missing} if missing else {}),
                "versions": versions(),
            }
            return Report([finished[name] for name in names], settings, contest.bounds)

        try:
            contest.play(bound, warmup is None, slots is None, shown)
        except KeyboardInterrupt:
            if not contest.results:
                raise
            interrupted = Interrupted()
            interrupted.report = report()
            raise interrupted from None
    for name, result in contest.results.items():
        if result.error:
            warnings.warn(f"policy {name!r} failed in {result.error}", stacklevel=2)
    return report()


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, limits.MAX_SEED - MOST_EPISODES)


def _described(policy: Policy) -> dict[str, Any]:
    extractor = getattr(getattr(policy.model, "policy", None), "features_extractor_class", None)
    is_stock = policy.rows and getattr(extractor, "__name__", "") == "CombinedExtractor"
    return policy.provenance() | ({"flattens_rows": True} if is_stock else {})


def _require_unseen(name: str, described: list[dict[str, Any]], arena: Arena) -> None:
    if arena.is_held_out and was_trained_on(described, arena.trace_part):
        raise InputError(
            f"policy {name!r} was trained on jobs of this benchmark. If that was on the train "
            f"split, give {as_typed(split='test')}. To score it on the whole trace all the "
            f"same, give {as_typed(split='train', train_fraction=1)}",
            setting="split",
        )


def _episode_count(arena: Arena, asked: int | None) -> int:
    if asked is None:
        return arena.fixed_episodes or (_ENDLESS_EPISODES if arena.endless else _EPISODES)
    asked = whole_number("episodes", asked, 1, MOST_EPISODES)
    if arena.fixed_episodes and asked > arena.fixed_episodes:
        warnings.warn(
            f"{asked} episodes were asked for, but this source has only {arena.fixed_episodes}",
            stacklevel=3,
        )
    return min(asked, arena.fixed_episodes or asked)
