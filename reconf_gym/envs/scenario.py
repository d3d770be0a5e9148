"""An env's keywords, checked once for the single env and the vector env."""

import copy
import dataclasses
import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np

from reconf_gym.engine.decoders import ACTION_MODES
from reconf_gym.envs.backlog import rows_needed
from reconf_gym.episodes.batch import require_room
from reconf_gym.episodes.conditions import Conditions, require_endless_objective, require_shown
from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, of_type, one_of
from reconf_gym.io.text import as_typed
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import NETWORK_KEYWORDS, PAPER, Network
from reconf_gym.workloads.presets import (
    PRESETS,
    SETTINGS,
    is_standard,
    least_rows,
    traffic_keywords,
)
from reconf_gym.workloads.workload import Workload

METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "ansi", "human"], "render_fps": 4}
_CONDITIONS: dict[str, Any] = {
    "speed": 1,
    "objective": "flow",
    "max_jobs": None,
    "max_rounds": None,
    "strict": False,
    "record": False,
}
_FIXED = {"action_mode": "links", "render_mode": None, **_CONDITIONS}
_MISSPELT = 0.75  # how alike two names are: "laod" and "load", but not "spec" and "speed"


class UnknownKeyword(InputError, TypeError):
    """Libraries such as TorchRL try a keyword, and drop it after Python's own kind of error."""


class Scenario:
    """An env's settings: where its episodes come from, and what they are played under. Get one as
    `env.unwrapped.scenario`.

    Attributes:
        conditions: For `play` and `Episodes`.
        action_mode: As given to `gym.make`.
        keywords: Every keyword of the id, with its value.
        workload: The source of episodes, such as a `Traffic`. Its `endless` says whether arrivals
            never stop, `always_the_same` whether seeds make no difference, and `trace_part` which
            part of which trace the episodes are cut from, if any.

    Examples:
        >>> import gymnasium as gym
        >>> scenario = gym.make("Reconf/Circuit-v0").unwrapped.scenario
        >>> scenario.conditions.network.delay
        8
    """

    def __init__(
        self,
        preset: str,
        keywords: Mapping[str, Any],
        max_episode_steps: int | None = None,
        envs: int = 1,
    ) -> None:
        self._preset, self.keywords = preset, preset_keywords(preset)
        for name in keywords:
            if name == "network":
                raise InputError(
                    f"give an env the network's settings: {', '.join(NETWORK_KEYWORDS)}",
                    setting=name,
                )
            try:
                one_of(f"Reconf/{preset} keyword", name, self.keywords)
            except InputError as error:
                message = f"got an unexpected keyword argument {name!r}: {error}"
                raise UnknownKeyword(message, setting=name) from None
        self.keywords |= keywords
        given = self.keywords
        self._fixed: Instance | None = None  # an instance that takes the workload's place
        self.workload, self._network = self._source()
        if self.workload.has_stages and "objective" not in keywords:
            # Flow time would reward a policy for releasing jobs late.
            given["objective"] = "coflow" if self.workload.has_groups else "makespan"
        self.action_mode = one_of("action_mode", given["action_mode"], ACTION_MODES)
        if given["render_mode"]:
            one_of("render_mode", given["render_mode"], METADATA["render_modes"])
        rows = given["max_jobs"]
        self.conditions = Conditions(
            **{name: given[name] for name in _CONDITIONS if name != "max_jobs"},
            max_jobs=least_rows(preset, self.workload) if rows is None else rows,
            max_episode_steps=max_episode_steps,
            network=self._network,
            groups=self.workload.has_groups,
            stages=self.workload.has_stages,
            nodes=self.workload.nodes,
            max_degree=self.workload.max_degree,
        )
        if self.workload.endless:
            require_endless_objective(self.conditions.objective)
        require_room(envs, round(self.workload.typical_jobs), "jobs")
        if rows is None and not is_standard(preset, self.workload, self._network):
            rows = rows_needed(self.workload, self.conditions)
            self.conditions = dataclasses.replace(self.conditions, max_jobs=rows)

    def draw(self, rng: np.random.Generator) -> Script:
        """Return an episode: with `np.random.default_rng(seed)`, that of `reset(seed=seed)`."""
        script = Script(self._fixed) if self._fixed is not None else self.workload.script(rng)
        if self._network is not self.conditions.network:
            script.network = script.network or self._network
        most, degrees = self.conditions.max_degree or 0, script.instance.degrees
        if self.action_mode == "links" and degrees.max() > most:
            raise InputError(
                f"the workload drew a degree of {degrees.max()}, but the action space stops at "
                f"{most}; make the env with max_degree= or degrees= that high"
            )
        return script

    def _is_setting(self, name: str, env: Any) -> bool:
        """Whether an env's attribute is meant as a keyword, spelt rightly or not. A user's
        subclass has attributes of its own, which may resemble one."""
        likeness = _MISSPELT if type(env).__module__.startswith("reconf_gym.") else 1
        return name[0] != "_" and bool(difflib.get_close_matches(name, self._names, 1, likeness))

    @property
    def _names(self) -> list[str]:
        return list(self.keywords | {"instance": None})

    def _with_options(self, options: Mapping[str, Any] | None) -> "Scenario":
        """Return the scenario of one episode, for `reset`."""
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"options must be a dict, not {type(options).__name__}")
        return self._changed(options) if options else self

    def _for_forks(self, action_mode: str | None) -> "Scenario":
        """Return the same spaces with no traffic, since a trace or an instance is the future."""
        bare = copy.copy(self)
        bare.action_mode, bare._fixed = action_mode or self.action_mode, None
        bare.workload = Workload()
        bare.workload.nodes = self.workload.nodes
        bare.workload.max_degree = self.workload.max_degree
        bare.keywords = {name: self.keywords[name] for name in (*_FIXED, *NETWORK_KEYWORDS)}
        bare.keywords["action_mode"] = bare.action_mode
        if bare.keywords["render_mode"] == "human":  # a planner's trials are not the episode
            bare.keywords["render_mode"] = None
        return bare

    def _changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a scenario with other traffic or another network, that fits the same spaces."""
        changed, changes = copy.copy(self), dict(changes)
        for name, value in changes.items():
            if name in _FIXED:
                advice = f"make it with {as_typed(**{name: value})}"
                raise InputError(f"{name} is fixed when the env is made; {advice}", setting=name)
            one_of("setting", name, [each for each in self._names if each not in _FIXED])
        if "instance" in changes:
            instance = changes.pop("instance")
            changed._fixed = None if instance is None else of_type("instance", instance, Instance)
        if changed._fixed is not None and (idle := changes.keys() - NETWORK_KEYWORDS):
            raise InputError(
                f"the env plays a given instance, so {min(idle)} would change nothing; set "
                "instance to None first"
            )
        changed.keywords = self.keywords | changes
        if changes:
            changed.workload, changed._network = changed._source()
        require_shown(changed._network, self.conditions)
        fixed = changed._fixed
        if (changed.workload if fixed is None else fixed).has_stages and not self.conditions.stages:
            raise InputError(
                "these jobs have stages, which this env has no observation keys for; make it with "
                "them, as in gym.make('Reconf/Trace-v0', instance=...)"
            )
        nodes = changed.workload.nodes if fixed is None else len(fixed.degrees)
        if nodes > (self.conditions.nodes or 0):
            raise InputError(
                f"that is {nodes} nodes, but the env was made for {self.conditions.nodes}; make it "
                "with the most that any episode will have"
            )
        return changed

    def _source(self) -> tuple[Workload, Network]:
        given, own = self.keywords, traffic_keywords(self._preset)
        workload = PRESETS[self._preset](**{name: given[name] for name in own})
        if workload.network is None:
            return workload, Network(**{name: given[name] for name in NETWORK_KEYWORDS})
        if any(given[name] != getattr(PAPER, name) for name in NETWORK_KEYWORDS if name not in own):
            raise InputError("this workload brings its own networks, so the env takes no other")
        return workload, workload.network


def preset_keywords(preset: str) -> dict[str, Any]:
    """Return every keyword of an env id, with its default."""
    return traffic_keywords(preset) | _FIXED | vars(PAPER) | SETTINGS.get(preset, {})
