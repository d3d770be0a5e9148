"""Turns a `mix`, which is plain data that a checkpoint can hold, into a `Mixture`."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from reconf_gym import InputError, Network
from reconf_gym.toolkit import core_of, make_env
from reconf_gym.workloads import Mixture

MIXTURE_ID = "Reconf/Custom-v0"
_SHARED = ("speed", "objective", "max_rounds")

Kind = dict[str, Any]  # "env", perhaps "share", and keywords of `gym.make`


def checked_mix(mix: Any) -> list[Kind]:
    """Return each kind as a dict with a whole env id. An id alone stands for its defaults."""
    if isinstance(mix, str) or not isinstance(mix, Sequence) or not mix:
        raise InputError(f"mix must be a list of kinds of traffic, not {mix!r}")
    kinds = [{"env": kind} if isinstance(kind, str) else kind for kind in mix]
    for kind in kinds:
        if not isinstance(kind, Mapping) or not isinstance(kind.get("env"), str):
            raise InputError(f"each kind in mix must be an env id, or a dict with 'env': {kind!r}")
    return [
        {**kind, "env": kind["env"] if "/" in kind["env"] else f"Reconf/{kind['env']}"}
        for kind in kinds
    ]


def mixture_of(mix: list[Kind], common: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `MIXTURE_ID`. Those in `common` go to each kind that lacks them."""
    scenarios = []
    for kind in mix:
        keywords = {name: value for name, value in kind.items() if name not in ("env", "share")}
        scenarios.append(core_of(make_env(kind["env"], {**common, **keywords})).scenario)
    conditions = [scenario.conditions for scenario in scenarios]
    for name in _SHARED:
        if len(values := {str(getattr(each, name)) for each in conditions}) > 1:
            raise InputError(
                f"the kinds in a mix need one {name}, not {' and '.join(sorted(values))}"
            )
    networks = [each.network for each in conditions]
    workload = Mixture(
        [scenario.workload for scenario in scenarios],
        [kind.get("share", 1) for kind in mix],
        None if set(networks) == {Network()} else networks,
    )
    shared = {name: getattr(conditions[0], name) for name in _SHARED}
    return {"workload": workload, "max_jobs": max(each.max_jobs for each in conditions), **shared}


def kind_text(kind: Kind) -> str:
    """Return a kind as the command line takes it."""

    def text(value: Any) -> str:
        return (
            ",".join(map(str, value)) if isinstance(value, list) and len(value) > 1 else str(value)
        )

    keywords = [f"{name}={text(value)}" for name, value in kind.items() if name != "env"]
    return shlex.join([kind["env"].removeprefix("Reconf/"), *keywords])
