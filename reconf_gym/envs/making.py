"""`gym.make` for code that takes an env from a user."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym

from reconf_gym.envs.scenario import Scenario
from reconf_gym.errors import InputError, one_of
from reconf_gym.policies.signatures import signature_of

_WORKLOAD_HINT = "For a workload, give 'Reconf/Custom-v0' and env_kwargs={'workload': ...}"


def make_env(
    env: str | Callable[..., Any],
    keywords: Mapping[str, Any] | None = None,
    *,
    action_mode: str | None = None,
    num_envs: int | None = None,
) -> Any:
    """Make the Reconf env that a user has named. Whatever is wrong raises an `InputError`, whose
    `setting` is the keyword at fault.

    Args:
        env: An id, or a function that makes an env inside any wrappers.
        keywords: Those of `gym.make`, or of the function.
        action_mode: The mode to ask for, unless `keywords` give one, the id is a view, or the
            function has no such parameter.
        num_envs: Make a vector env of so many, from an id.

    Examples:
        >>> env = make_env("Reconf/Simple-v0", {"load": 0.5}, action_mode="priority")
        >>> env.unwrapped.scenario.action_mode
        'priority'
    """
    keywords, mode = dict(keywords or {}), {"action_mode": action_mode} if action_mode else {}
    if callable(env) and num_envs is None:
        return _from_factory(env, keywords, mode)
    spec = gym.spec(_known(env))
    keywords = keywords if "view" in spec.kwargs else mode | keywords
    try:
        if num_envs is None:
            return gym.make(spec.id, **keywords)
        return gym.make_vec(spec.id, num_envs, **keywords)
    except TypeError as error:  # Gymnasium raises it anew, with every keyword in the message
        original = error.__context__ if isinstance(error.__context__, InputError) else error
        raise original from None


def core_of(env: Any) -> Any:
    """Return the Reconf env, single or vector, inside any wrappers."""
    core = getattr(env, "unwrapped", env)
    if not isinstance(getattr(core, "scenario", None), Scenario):
        raise InputError(f"expected a Reconf env, not {type(core).__name__}", setting="env")
    return core


def _from_factory(
    factory: Callable[..., Any], keywords: dict[str, Any], mode: dict[str, Any]
) -> Any:
    signature = signature_of(factory)
    keywords = mode | keywords if "action_mode" in signature.parameters else keywords
    try:
        signature.bind(**keywords)
    except TypeError as error:
        message = f"cannot call the env factory: {error}. {_WORKLOAD_HINT}"
        raise InputError(message, setting="env") from error
    core_of(env := factory(**keywords))
    return env


def _known(env_id: Any) -> str:
    """Allow our ids, and those that a user has registered with our env's class."""
    if not isinstance(env_id, str):
        message = f"expected an env id, not {type(env_id).__name__}. {_WORKLOAD_HINT}"
        raise InputError(message, setting="env")
    ours = [name for name, spec in gym.registry.items() if "preset" in spec.kwargs]
    return one_of("env", env_id.removeprefix("reconf_gym:"), ours)
