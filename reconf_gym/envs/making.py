"""`gym.make` for code that takes an env id from a user."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from reconf_gym.envs.env import ReconfEnv
from reconf_gym.errors import InputError, one_of


def make_env(env_id: str, keywords: Mapping[str, Any]) -> gym.Env:
    env = gym.make(_known(env_id), **keywords)
    core_of(env)
    return env


def make_vector_env(env_id: str, num_envs: int, keywords: Mapping[str, Any]) -> Any:
    return gym.make_vec(_known(env_id), num_envs, **keywords)


def core_of(env: Any) -> ReconfEnv:
    core = getattr(env, "unwrapped", env)
    if not isinstance(core, ReconfEnv):
        raise InputError(f"expected a Reconf env, not {type(core).__name__}")
    return core


def _known(env_id: str) -> str:
    if not isinstance(env_id, str) or env_id.removeprefix("reconf_gym:") not in gym.registry:
        one_of("env", env_id, [name for name in gym.registry if name.startswith("Reconf/")])
    return env_id
