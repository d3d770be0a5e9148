"""Registers the env ids with Gymnasium."""

import itertools
from typing import Any

import gymnasium as gym

from reconf_gym.workloads.presets import PRESETS

_WITH_VIEWS = "Simple", "Weighted", "General", "Datacenter", "Circuit", "Hybrid"
# The env does these two wrappers' checks itself. Inside them, `env.load = 0.3` would not reach it.
_UNWRAPPED: dict[str, Any] = {"order_enforce": False, "disable_env_checker": True}


def register_envs() -> None:
    for preset in PRESETS:
        gym.register(
            f"Reconf/{preset}",
            entry_point="reconf_gym.envs.env:ReconfEnv",
            vector_entry_point="reconf_gym.envs.vector:ReconfVectorEnv",
            kwargs={"preset": preset},
            **_UNWRAPPED,
        )
    for name, view in itertools.product(_WITH_VIEWS, ("Continuous", "Discrete")):
        gym.register(
            f"Reconf/{name}{view}-v0",
            entry_point="reconf_gym.wrappers.ids:make_view",
            vector_entry_point="reconf_gym.wrappers.ids:make_vector_view",
            kwargs={"preset": f"{name}-v0", "view": view},
            **_UNWRAPPED,
        )
