"""`gym.make` for code that takes an env id from a user."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from reconf_gym.errors import InputError, one_of

WORKLOAD_HINT = "For a workload, give 'Reconf/Custom-v0' and env_kwargs={'workload': ...}"


def make_env(env_id: str, keywords: Mapping[str, Any]) -> gym.Env:
    try:
        return gym.make(_known(env_id), **keywords)
    except InputError as error:  # Gymnasium adds all the keywords to an unknown one's message
        message = str(error).partition(" was raised from the environment creator")[0]
        raise InputError(message.split("': ", isinstance(error, TypeError))[-1]) from error


def make_vector_env(env_id: str, num_envs: int, keywords: Mapping[str, Any]) -> Any:
    return gym.make_vec(_known(env_id), num_envs, **keywords)


def core_of(env: Any) -> Any:
    """Return the Reconf env, single or vector, inside any wrappers."""
    core = getattr(env, "unwrapped", env)
    if not hasattr(core, "scenario"):
        raise InputError(f"expected a Reconf env, not {type(core).__name__}")
    return core


def require_mode(policy: Any, env_mode: str | None) -> None:
    """Refuse a user's `Policy` whose actions would be read otherwise than an env was told to."""
    if env_mode not in (None, policy.action_mode) and policy.scheduler is None:
        raise InputError(
            f"the policy acts in {policy.action_mode} mode, but the env is in {env_mode} mode; "
            f"make the env with action_mode={policy.action_mode!r}, or use "
            f"Policy(..., action_mode={env_mode!r})"
        )


def is_view(env_id: str) -> bool:
    """Whether an id is a small view of an env, with an action of its own."""
    return "view" in gym.spec(_known(env_id)).kwargs


def _known(env_id: str) -> str:
    """Allow our ids, and those that a user has registered with our env's class."""
    if not isinstance(env_id, str):
        raise InputError(f"expected an env id, not {type(env_id).__name__}. {WORKLOAD_HINT}")
    ours = [name for name, spec in gym.registry.items() if "preset" in spec.kwargs]
    return one_of("env", env_id.removeprefix("reconf_gym:"), ours)
