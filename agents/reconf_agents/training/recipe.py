"""A training run's settings: all that is needed to repeat it."""

import numbers
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from reconf_agents.training import broad, sources
from reconf_agents.training.evolution import EvolutionSettings
from reconf_agents.training.problem import Problem
from reconf_agents.training.settings import PPOSettings, TDSettings
from reconf_agents.training.sources import BROAD, Kind, Kinds
from reconf_gym.errors import InputError, of_type, one_of, real_number, whole_number
from reconf_gym.io import as_typed, plain_data
from reconf_gym.toolkit import ACTION_MODES, limits

METHODS: dict[str, Any] = {"es": EvolutionSettings, "td": TDSettings, "ppo": PPOSettings}
OBJECT = "Python object"


@dataclass
class Recipe:
    """`settings` are the method's own. Whatever is None is left to be chosen."""

    settings: Any
    method: str = "es"
    env: str = "Reconf/General-v0"
    env_kwargs: dict[str, Any] = field(default_factory=dict)
    mix: list[Kind] | str | None = None
    seed: int = 0
    start: str | None = None
    network: str | None = None  # the class's name
    action_mode: str | None = None
    width: int | None = None
    rounds: int | None = None
    eval_episodes: int | None = None

    def __post_init__(self) -> None:
        of_type("env", self.env, str)
        of_type("env_kwargs", self.env_kwargs, dict)
        self.seed = whole_number("seed", self.seed, 0, limits.MAX_SEED)
        if self.eval_episodes is not None:
            self.eval_episodes = whole_number("eval_episodes", self.eval_episodes, 1, 100_000)
        if self.action_mode is not None:
            one_of("action_mode", self.action_mode, ACTION_MODES)
        if self.start is not None:
            if not isinstance(self.start, str | os.PathLike):
                raise InputError(
                    f"start must be a shipped agent's name or a folder: {self.start!r}"
                )
            self.start = os.fspath(self.start)
        if self.mix not in (None, BROAD):
            self.mix = sources.checked_mix(self.mix)
            if not _is_data(self.mix):
                raise InputError("mix holds only plain data; for objects, train on a Mixture")
        if self.network and self.method != "td":
            raise InputError(f"your own network is trained by method td, not {self.method}")
        if self.network and (self.width, self.rounds) != (None, None):
            raise InputError("width and rounds are for our network; yours sets its own size")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Recipe":
        """Part the method's own settings from the rest, and check both."""
        given = {"method": "td" if "network" in given else cls.method, **given}
        method = one_of("method", given["method"], METHODS)
        common = {name: given.pop(name) for name in _names(cls)[1:] if name in given}
        own = _names(METHODS[method])
        for name in [name for name in given if name not in own]:
            if others := [other for other, kind in METHODS.items() if name in _names(kind)]:
                raise InputError(
                    f"method {method} has no {name}, only {', '.join(own)}; {name} is for "
                    + " or ".join(as_typed(method=other) for other in others)
                )
            one_of("training setting", name, [*own, *_names(cls)[1:]])
        return cls(METHODS[method](**given), **common)

    @classmethod
    def new(cls, given: Mapping[str, Any]) -> "Recipe":
        if {"env", "mix"} <= given.keys():
            raise InputError("give either an env or a mix, not both")
        recipe = cls.of(given)
        for kind in recipe.mix if isinstance(recipe.mix, list) else ():
            kind |= sources.trace_defaults(recipe.env_kwargs | kind)
        if not recipe.mix:
            recipe.env_kwargs = recipe.env_kwargs | sources.trace_defaults(recipe.kinds[0])
        return recipe

    @classmethod
    def resumed(cls, stored: dict[str, Any], given: Mapping[str, Any]) -> "Recipe":
        """Return a stored recipe. What is given again must be the same, except for `steps`."""
        keywords = given.get("env_kwargs", {})
        if missing := [name for name in _objects(stored["env_kwargs"]) if name not in keywords]:
            raise InputError(
                f"this run's {missing[0]} was an object, which a checkpoint cannot hold; resume "
                "from Python, and give it again"
            )
        recipe = cls.of(stored | dict(given) | {"env_kwargs": stored["env_kwargs"] | keywords})
        if isinstance(recipe.mix, list) and _is_list_of(stored.get("mix"), len(recipe.mix)):
            recipe.mix = [old | new for old, new in zip(stored["mix"], recipe.mix, strict=True)]
        before, now = (each["env_kwargs"] | each for each in (stored, recipe.plain()))
        for name in sorted({*given, *keywords} - {"steps", "env_kwargs", "network"}):
            if name in _objects(before):
                if not agree(before.get(name), now.get(name)):
                    raise InputError(f"the run to resume has another {name}")
            elif before.get(name) != now.get(name):
                old, new = before.get(name, "unset"), now.get(name, "unset")
                raise InputError(f"the run to resume has {name} {old}, not {new}")
        if "network" in given and "network" not in stored:
            raise InputError("the run to resume trains our network, not your own")
        return recipe

    @property
    def kinds(self) -> list[Kind]:
        """Each kind of traffic with all its keywords, apart from any that is never drawn."""
        mix = broad.kinds() if isinstance(self.mix, str) else self.mix
        kinds = [self.env_kwargs | kind for kind in mix or [{"env": self.env}]]
        drawn = [x for x in kinds if real_number("a share", x.get("share", 1), 0, 1e15)]
        if not drawn:
            raise InputError("at least one share must be above 0")
        return drawn

    @cached_property
    def scenarios(self) -> Kinds:
        """Each kind's, with its share."""
        return [(sources.scenario_of(kind), kind.get("share", 1)) for kind in self.kinds]

    @cached_property
    def problem(self) -> Problem:
        if self.mix:
            return sources.mixed_problem(self.scenarios)
        return Problem((self.scenarios[0][0],))

    def problem_of(self, kinds: Kinds) -> Problem:
        """Evolution plays each episode alone, so it need not join kinds and pad the small ones."""
        if self.method == "es" or not self.mix:
            return Problem(*zip(*kinds, strict=True))
        return sources.mixed_problem(kinds)

    def plain(self) -> dict[str, Any]:
        """The settings as JSON can hold them. An object among the keywords is just described."""
        keywords = {
            name: plain_data(value) if _is_data(value) else {OBJECT: plain_data(value)}
            for name, value in self.env_kwargs.items()
        }
        common = {name: getattr(self, name) for name in _names(type(self))[1:]}
        settings = common | vars(self.settings) | {"env_kwargs": None}
        chosen = {name: value for name, value in settings.items() if value is not None}
        return plain_data(chosen) | {"env_kwargs": keywords}

    def command(self) -> str:
        settings = self.plain()
        given = settings.pop("env_kwargs")
        objects = _objects(given)
        keywords = [f"{name}={value}" for name, value in given.items() if name not in objects]
        words = ["reconf-gym", "train"]
        for name, value in settings.items():
            if name != "env" or self.mix is None:
                values = map(sources.kind_text, value) if isinstance(value, list) else [str(value)]
                words += [f"--{name.replace('_', '-')}", *values]
        command = shlex.join([*words, *(["--set", *keywords] if keywords else []), "--out", "DIR"])
        return command + "".join(f"  # {name} was an object, given in Python" for name in objects)


def agree(stored: Any, now: Any) -> bool:
    """Compare two descriptions on what both state, since a later release may state more."""
    if isinstance(stored, dict) and isinstance(now, dict):
        return all(agree(stored[key], now[key]) for key in stored.keys() & now.keys())
    if isinstance(stored, list) and isinstance(now, list):
        return len(stored) == len(now) and all(map(agree, stored, now))
    if isinstance(stored, str) and isinstance(now, str) and stored.startswith("Instance("):
        return now.startswith(stored)  # a digest of its groups and stages may follow
    return bool(stored == now)


def _is_list_of(value: Any, count: int) -> bool:
    return isinstance(value, list) and len(value) == count


def _names(kind: Any) -> list[str]:
    return [item.name for item in fields(kind)]


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple | range | np.ndarray):
        return all(map(_is_data, value))
    if isinstance(value, dict):  # degrees by node name
        return all(map(_is_data, value.values()))
    return value is None or isinstance(value, numbers.Real | str | os.PathLike)


def _objects(stored: dict[str, Any]) -> list[str]:
    return [name for name, value in stored.items() if isinstance(value, dict) and OBJECT in value]
