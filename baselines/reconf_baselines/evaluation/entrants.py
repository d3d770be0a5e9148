"""The policies of a comparison by name, and the refusal of those that would flatter themselves."""

from collections.abc import Mapping, Sequence
from typing import Any

from reconf_baselines.policies import BASELINES
from reconf_gym import Policy
from reconf_gym.errors import InputError, one_of
from reconf_gym.toolkit import Scheduler

Policies = Mapping[str, Any] | Sequence[Any]
Groups = dict[str, list[Policy]]  # each name's training seeds


def named_groups(policies: Policies) -> Groups:
    groups = {}
    for name, given in _named(policies).items():
        members = given if isinstance(given, list | tuple) else [given]
        if not isinstance(name, str) or not members:
            raise InputError(f"policy {name!r} needs a name that is text, and at least one policy")
        try:
            groups[name] = [Policy.of(member) for member in members]
        except InputError as error:
            raise InputError(f"policy {name!r}: {error}", setting=error.setting) from error
        require_training_seeds(name, {f"run {run}": x for run, x in enumerate(groups[name])})
    return groups


def with_reference(policies: Policies, reference: Any) -> tuple[Groups, str]:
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


def require_training_seeds(name: str, runs: Mapping[str, Any]) -> None:
    """Refuse runs whose spread would say nothing of a method: copies, and unfinished ones."""
    seen: dict[Any, str] = {}
    for label, given in runs.items() if len(runs) > 1 else ():
        policy = Policy.of(given)
        training = getattr(policy.model, "training", None)
        training = training if isinstance(training, dict) else {}
        if training.get("finished") is False:
            raise InputError(
                f"policy {name!r}: the training of {label} did not finish, so it is no sample of "
                "the method; finish it with train --resume, or leave it out"
            )
        described = policy.provenance()
        is_described = isinstance(policy.model, Scheduler) or "networks" in described
        marks = {repr(described) if is_described else id(policy.model): "is a copy of"}
        if training.get("seed") is not None:
            marks[f"seed {training['seed']}"] = "has the training seed of"
        for mark, relation in marks.items():
            if seen.setdefault(mark, label) != label:
                raise InputError(
                    f"policy {name!r}: {label} {relation} {seen[mark]}, but the runs under one "
                    "name must be different training seeds; leave it out, or name it apart"
                )


def was_trained_on(described: Sequence[Mapping[str, Any]], part: Mapping[str, Any] | None) -> bool:
    """Whether any of these provenances has a part of a trace that overlaps `part`."""
    for seen in (policy.get("trace_part") for policy in described):
        for name, span in ("trace", "slots"), ("flows", "ranks"), ("unnumbered", "ranks"):
            if seen and part and all({name, span} <= each.keys() for each in (seen, part)):
                starts, stops = zip(seen[span], part[span], strict=True)
                if seen[name] == part[name] and max(starts) < min(stops):
                    return True
    return False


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
