"""A training run's settings: all that is needed to repeat it."""

import numbers
import os
import shlex
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from reconf_agents import network
from reconf_agents.agent import load_policy
from reconf_agents.features import ABSOLUTE, KINDS, Features
from reconf_agents.training.mixing import MIXTURE_ID, Kind, checked_mix, kind_text, mixture_of
from reconf_gym.errors import InputError, one_of, real_number, whole_number
from reconf_gym.io import plain_data
from reconf_gym.toolkit import ACTION_MODES, Episodes, Scenario, core_of, is_view, limits, make_env
from reconf_gym.workloads import Mixture

_OBJECT = "Python object"
_DEFAULTS_BY_METHOD: dict[str, dict[str, Any]] = {
    "ppo": {"steps": 2_000_000, "learning_rate": 0.003},
    "td": {"steps": 3_000_000, "learning_rate": 0.003, "envs": 1024, "width": 32, "rounds": 2},
    "es": {"steps": 10_000_000, "learning_rate": 0.005},
    "gate": {"steps": 3_000_000, "learning_rate": 0.05},
}
# The settings that each method can be tuned by, with their defaults.
_TUNING: dict[str, dict[str, Any]] = {
    "ppo": {
        "gamma": 0.98,
        "gae_lambda": 0.9,
        "noise": 0.25,
        "rollout": 32,
        "batch_size": 1024,
        "epochs": 2,
        "entropy": 0.0,
        "clip_range": 0.2,
    },
    "td": {"gamma": 1.0, "gae_lambda": 0.8, "noise": 0.2, "rollout": 9, "batch_size": 256},
    "es": {"noise": 0.015, "rollout": None},
    "gate": {"noise": 0.5, "rollout": None},
}
_BY_EVOLUTION = ("es", "gate")
_LIMITS: dict[str, tuple[Any, float, float]] = {
    "seed": (whole_number, 0, limits.MAX_SEED),
    "steps": (whole_number, 1, 10**15),
    "envs": (whole_number, 2, 2**16),
    "eval_episodes": (whole_number, 1, 100_000),
    "learning_rate": (real_number, 1e-9, 10),
    "gamma": (real_number, 0, 1),
    "gae_lambda": (real_number, 0, 1),
    "noise": (real_number, 1e-6, 10),
    "rollout": (whole_number, 2, 10**6),
    "batch_size": (whole_number, 2, 10**6),
    "epochs": (whole_number, 1, 1000),
    "entropy": (real_number, 0, 10),
    "clip_range": (real_number, 1e-6, 10),
}
_MOST_STEPS_IN_A_ROLLOUT = 2**21  # ppo and td keep them all in memory


@dataclass
class Recipe:
    """A setting that is None is left out of checkpoints and commands."""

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
    mix: list[Kind] | None = None
    features: str | None = None
    start: str | None = None
    teacher: str | None = None
    gamma: float | None = None
    gae_lambda: float | None = None
    noise: float | None = None
    rollout: int | None = None
    batch_size: int | None = None
    epochs: int | None = None
    entropy: float | None = None
    clip_range: float | None = None

    @classmethod
    def create(cls, **given: Any) -> "Recipe":
        """Check the settings, and fill in the defaults."""
        for name in given:
            one_of("training setting", name, [item.name for item in fields(cls)])
        method = one_of("method", given.get("method", cls.method), _DEFAULTS_BY_METHOD)
        implied: dict[str, Any] = {}
        if "mix" in given:
            given["mix"], implied["env"] = checked_mix(given["mix"]), MIXTURE_ID
            if not _is_data(given["mix"]):
                raise InputError(
                    "mix holds only plain data; for objects, give a Mixture as workload"
                )
        for name in given.keys() & {"start", "teacher"}:
            given[name] = os.fspath(_path(name, given[name]))
        if "teacher" in given and method != "td":
            raise InputError(f"only method td takes a teacher, not {method}")
        agent = load_policy(given["start"]) if "start" in given else None
        if method == "gate" and not (agent and not agent.normalisation.features.are_absolute):
            raise InputError(
                "method gate needs an agent with relative features as its start, such as universal"
            )
        if agent:
            implied |= {"width": agent.width, "rounds": agent.rounds}
            implied |= {"action_mode": agent.action_mode}
        for name, value in implied.items():
            if given.setdefault(name, value) != value:
                cause = "mix" if name == "env" else "start"
                raise InputError(f"with this {cause}, {name} must be {value}, not {given[name]}")
        recipe = cls(**(_DEFAULTS_BY_METHOD[method] | given))
        if "action_mode" in recipe.env_kwargs:
            raise InputError("give action_mode as a training setting, not as an env keyword")
        one_of("action_mode", recipe.action_mode, ACTION_MODES)
        if method == "td" and recipe.action_mode not in network.VALUE_MODES:
            raise InputError(f"method td needs matching or priority mode, not {recipe.action_mode}")
        network.weight_shapes(ABSOLUTE, recipe.width, recipe.rounds)
        if recipe.features is not None:
            one_of("features", recipe.features, KINDS)
        for name, (check, low, high) in _LIMITS.items():
            if name in given:
                setattr(recipe, name, check(name, given[name], low, high))
            if name in given.keys() & _TUNING["ppo"] - _TUNING[method].keys():
                raise InputError(
                    f"method {method} has no {name}, only {', '.join(_TUNING[method])}"
                )
        if (
            method not in _BY_EVOLUTION
            and recipe.envs * recipe.tuned("rollout") > _MOST_STEPS_IN_A_ROLLOUT
        ):
            raise InputError(f"envs times rollout must be at most {_MOST_STEPS_IN_A_ROLLOUT:,}")
        return recipe

    @property
    def fits_version_1(self) -> bool:
        """Whether it has only the settings of the first checkpoint format."""
        return all(
            getattr(self, item.name) is None for item in fields(self) if item.default is None
        )

    def tuned(self, name: str) -> Any:
        """Return one of the method's own settings: as given, or its default."""
        return _TUNING[self.method][name] if (value := getattr(self, name)) is None else value

    def features_for(self, scenario: Scenario) -> Features:
        """Absolute features count on one horizon and one scale, so they suit one finite traffic."""
        workload = scenario.workload
        is_plain = not (workload.endless or isinstance(workload, Mixture) or self.teacher)
        keys = scenario_episodes(scenario, 1).observation().keys()
        by_link = self.method in _BY_EVOLUTION and self.action_mode == "links"
        if not self.start:
            return Features.chosen(
                self.features or (None if is_plain else "relative"), keys, by_link
            )
        own = load_policy(self.start).normalisation.features
        Features.chosen(self.features or own.parts[0], keys, by_link).require_of(self.start, own)
        return own

    @property
    def env_keywords(self) -> dict[str, Any]:
        """All that `gym.make` needs but the action mode."""
        return self.env_kwargs if self.mix is None else mixture_of(self.mix, self.env_kwargs)

    def scenario(self) -> Scenario:
        if is_view(self.env):
            raise InputError(f"{self.env} is for stock learners; train takes the plain id")
        keywords = {**self.env_keywords, "action_mode": self.action_mode}
        return core_of(make_env(self.env, keywords)).scenario

    def plain(self) -> dict[str, Any]:
        """The settings as JSON can hold them. An object among the keywords is just described."""
        keywords = {
            name: plain_data(value) if _is_data(value) else {_OBJECT: plain_data(value)}
            for name, value in self.env_kwargs.items()
        }
        settings = {name: value for name, value in vars(self).items() if value is not None}
        return plain_data(settings | {"env_kwargs": None}) | {"env_kwargs": keywords}

    def command(self) -> str:
        settings = self.plain()
        given = settings.pop("env_kwargs")
        objects = _objects(given)
        keywords = [f"{name}={value}" for name, value in given.items() if name not in objects]
        words = ["reconf-gym", "train"]
        for name, value in settings.items():
            if name != "env" or self.mix is None:
                words += [
                    f"--{name.replace('_', '-')}",
                    *(map(kind_text, value) if name == "mix" else [str(value)]),
                ]
        command = shlex.join([*words, *(["--set", *keywords] if keywords else []), "--out", "DIR"])
        return command + "".join(f"  # {name} was an object, given in Python" for name in objects)

    @classmethod
    def resumed(cls, stored: dict[str, Any], given: dict[str, Any]) -> "Recipe":
        """Return a stored recipe. What is given again must be the same, except for `steps`."""
        if missing := [
            item.name
            for item in fields(cls)
            if item.default is not None and item.name not in stored
        ]:
            raise InputError(f"the run to resume has lost its setting {missing[0]}")
        if "env_kwargs" not in given and (objects := _objects(stored["env_kwargs"])):
            raise InputError(
                f"this run's {objects[0]} was an object, which a checkpoint cannot hold; resume "
                "from Python, with the same env_kwargs"
            )
        recipe = cls.create(**stored | given)
        defaults = {name: x for name, x in _TUNING[recipe.method].items() if x is not None}
        before, now = (defaults | each["env_kwargs"] | each for each in (stored, recipe.plain()))
        for name in sorted({*before, *now} - {"steps", "env_kwargs"}):
            if before.get(name) == now.get(name):
                continue
            if name in _objects(before):
                raise InputError(f"the run to resume has another {name}")
            old, new = before.get(name, "unset"), now.get(name, "unset")
            raise InputError(f"the run to resume has {name} {old}, not {new}")
        return recipe


def scenario_episodes(scenario: Scenario, count: int) -> Episodes:
    """Return a batch that has yet to start, whose observations have no more rows than they need."""
    conditions = replace(scenario.conditions, record=False, strict=False)
    return Episodes(count, conditions, scenario.action_mode, padded=False)


def _path(name: str, value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a shipped agent's name or a folder, not {value!r}")
    return value


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple | range | np.ndarray):
        return all(map(_is_data, value))
    if isinstance(value, dict):  # degrees by node name
        return all(map(_is_data, value.values()))
    return value is None or isinstance(value, numbers.Real | str | os.PathLike)


def _objects(stored: dict[str, Any]) -> list[str]:
    return [name for name, value in stored.items() if isinstance(value, dict) and _OBJECT in value]
