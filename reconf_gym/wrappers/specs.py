"""A `Residual`'s base as Gymnasium's `EnvSpec` holds it, which must fit in JSON."""

import contextlib
from typing import Any

from gymnasium.envs.registration import load_env_creator

from reconf_gym.errors import InputError
from reconf_gym.policies.policy import Policy
from reconf_gym.policies.rule import Rule


class _Record(dict[str, Any]):
    """A policy's description. Until it is written as JSON, it carries the policy too."""

    base: Any


def record_of(base: Any) -> dict[str, Any]:
    record = _Record(Policy.of(base).provenance())
    record.base = base
    return record


def recorded_base(record: dict[str, Any]) -> Any:
    """Return a record's policy. From JSON, only a rule can be made again."""
    if hasattr(record, "base"):
        return record.base
    keywords = dict(record)
    with contextlib.suppress(ImportError, AttributeError, KeyError, TypeError, ValueError):
        kind: Any = load_env_creator(keywords.pop("type"))
        if issubclass(kind, Rule) and record_of(rule := kind(**keywords)) == record:
            return rule
    raise InputError(
        f"this spec only names its base, {record.get('type')}; make the base, and call "
        "Residual(gym.make(...), base)",
        setting="base",
    )
