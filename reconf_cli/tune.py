"""`reconf-gym tune`."""

import sys
from typing import Annotated, Any

from cyclopts import Parameter

from reconf_cli.options import Problem
from reconf_cli.streams import stdout_kept_for_results

_VALIDATION_SEED = 5_000_000
_SPLITS = "train", "test"


def tune(
    *,
    policy: str = "Pressure",
    problem: Problem | None = None,
    episodes: int | None = None,
    seed: int | None = None,
    effort: float = 1,
    warmup: int | None = None,
    slots: int | None = None,
    out: Annotated[str | None, Parameter(show=False)] = None,  # only to explain its absence
) -> None:
    """Fit a rule's constants to an env, and print it as --policy takes it.

    It is then compared with its start on other episodes. A trace is tuned on its train split, and
    compared on its test split.

    Parameters
    ----------
    policy
        A baseline with constants, or module:name of a Rule. Constants after it, as in
        Pressure:weight=0.3, are where the search starts.
    episodes
        How many each setting plays. Unless given, as many as --effort pays for.
    seed
        The first episode's. Unless given, it is among the training seeds.
    effort
        The budget. At 1 it takes about a minute of one core.
    warmup
        With --set horizon=None: the slots before measuring starts.
    slots
        With --set horizon=None: the slots that are measured.
    """
    import reconf_baselines
    from reconf_baselines.evaluation.tuning import TUNING_SEED
    from reconf_cli.policies import named_policy, rule_argument
    from reconf_gym import InputError

    if out is not None:
        raise InputError(
            "tune writes no file, so it has no --out. It prints the tuned rule as --policy takes "
            "it; to keep that line, redirect it with >"
        )
    problem = problem or Problem()
    env = problem.env_id
    given: dict[str, Any] = {"env_kwargs": problem.keywords, "warmup": warmup, "slots": slots}
    is_held_out = not problem.trace or _can_split(env, problem.keywords)
    checked = given
    if problem.trace and is_held_out:
        given, checked = (given | {"env_kwargs": problem.keywords | {"split": x}} for x in _SPLITS)
    with stdout_kept_for_results():
        start = named_policy(policy)
        seed = TUNING_SEED if seed is None else seed
        tuned = reconf_baselines.tune(start, env, episodes, seed, effort=effort, **given)
    print(rule_argument(policy, tuned), flush=True)
    with stdout_kept_for_results():
        both = {"untuned": start, "tuned": tuned}
        check = reconf_baselines.benchmark(
            both, env, None, _VALIDATION_SEED, reference="untuned", **checked
        )
    print(check, file=sys.stderr)
    if not is_held_out:
        print("note: it was tuned on these very jobs", file=sys.stderr)


def _can_split(env: str, keywords: dict[str, Any]) -> bool:
    """Whether a trace has a test split that tuning will not see."""
    from reconf_baselines.evaluation.arena import arena_for
    from reconf_gym import InputError

    try:
        for split in _SPLITS:
            arena_for(env, keywords | {"split": split}).close()
    except InputError:
        return False
    return keywords.get("split", "train") == "train"
