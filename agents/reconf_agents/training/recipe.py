"""A training run's settings: all that is needed to repeat it."""

import shlex
from dataclasses import dataclass, field, fields
from typing import Any

from reconf_agents.network import weight_shapes
from reconf_gym import limits
from reconf_gym.engine.decoders import ACTION_MODES
from reconf_gym.envs.making import core_of, make_env
from reconf_gym.envs.settings import Settings
from reconf_gym.errors import InputError, one_of, real_number, whole_number
from reconf_gym.provenance import plain_data

_DEFAULTS_BY_METHOD: dict[str, dict[str, Any]] = {
    "ppo": {"steps": 2_000_000, "learning_rate": 0.003},
    "td": {"steps": 3_000_000, "learning_rate": 0.003, "envs": 1024, "width": 32, "rounds": 2},
    "es": {"steps": 10_000_000, "learning_rate": 0.005},
}


@dataclass
class Recipe:
    env: str = "Reconf/General-v0"
    env_kwargs: dict[str, Any] = field(default_factory=dict)
    method: str = "ppo"
    action_mode: str = "matching"
    seed: int = 0
    steps: int = 0
    envs: int = 256
    width: int = 16
    rounds: int = 1
    learning_rate: float = 0
    eval_episodes: int = 64

    @classmethod
    def create(cls, **given: Any) -> "Recipe":
        """Check the settings, and fill in the defaults."""
        for name in given:
            one_of("training setting", name, [item.name for item in fields(cls)])
        method = one_of("method", given.get("method", cls.method), _DEFAULTS_BY_METHOD)
        recipe = cls(**(_DEFAULTS_BY_METHOD[method] | given))
        if "action_mode" in recipe.env_kwargs:
            raise InputError("give action_mode as a training setting, not as an env keyword")
        one_of("action_mode", recipe.action_mode, ACTION_MODES)
        if method == "td" and recipe.action_mode not in ("matching", "priority"):
            raise InputError(f"method td needs matching or priority mode, not {recipe.action_mode}")
        recipe.seed = whole_number("seed", recipe.seed, 0, limits.MAX_SEED)
        weight_shapes(recipe.width, recipe.rounds)
        recipe.steps = whole_number("steps", recipe.steps, 1, 10**15)
        recipe.envs = whole_number("envs", recipe.envs, 2, 2**16)
        recipe.eval_episodes = whole_number("eval_episodes", recipe.eval_episodes, 1, 100_000)
        recipe.learning_rate = real_number("learning_rate", recipe.learning_rate, 1e-9, 10)
        return recipe

    @property
    def env_keywords(self) -> dict[str, Any]:
        return {**self.env_kwargs, "action_mode": self.action_mode}

    def env_settings(self) -> Settings:
        return core_of(make_env(self.env, self.env_keywords))._settings

    def plain(self) -> dict[str, Any]:
        """The settings as JSON can hold them."""
        return plain_data(vars(self))

    def command(self) -> str:
        settings = self.plain()
        keywords = [f"{name}={value}" for name, value in settings.pop("env_kwargs").items()]
        words = ["reconf-gym", "train"]
        for name, value in settings.items():
            words += [f"--{name.replace('_', '-')}", str(value)]
        return shlex.join([*words, *(["--set", *keywords] if keywords else []), "--out", "DIR"])
