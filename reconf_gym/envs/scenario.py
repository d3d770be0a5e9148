"""An env's keywords, checked once for the single env and the vector env."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from reconf_gym.engine.decoders import ACTION_MODES
from reconf_gym.episodes.conditions import Conditions, require_endless_objective, require_shown
from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, of_type, one_of
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import NETWORK_KEYWORDS, PAPER, Network
from reconf_gym.workloads.presets import PRESETS, SETTINGS, default_rows, traffic_keywords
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
        self, preset: str, keywords: Mapping[str, Any], max_episode_steps: int | None = None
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
        self.action_mode = one_of("action_mode", given["action_mode"], ACTION_MODES)
        if given["render_mode"]:
            one_of("render_mode", given["render_mode"], METADATA["render_modes"])
        rows = given["max_jobs"]
        self.conditions = Conditions(
            **{name: given[name] for name in _CONDITIONS if name != "max_jobs"},
            max_jobs=default_rows(preset, self.workload) if rows is None else rows,
            max_episode_steps=max_episode_steps,
            network=self._network,
            nodes=self.workload.nodes,
            max_degree=self.workload.max_degree,
        )
        if self.workload.endless:
            require_endless_objective(self.conditions.objective)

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

    def _changeable(self) -> list[str]:
        """The keywords that may differ between episodes, since no space depends on them."""
        return list({name: 0 for name in (*self.keywords, "instance") if name not in _FIXED})

    def _changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a scenario with other traffic or another network, that fits the same spaces."""
        changed, changes = copy.copy(self), dict(changes)
        for name in changes.keys() & _FIXED.keys():
            raise InputError(f"{name} is fixed when the env is made")
        if "instance" in changes:
            instance = changes.pop("instance")
            changed._fixed = None if instance is None else of_type("instance", instance, Instance)
        changed.keywords = self.keywords | changes
        if changes:
            changed.workload, changed._network = changed._source()
        require_shown(changed._network, self.conditions)
        nodes = changed.workload.nodes if changed._fixed is None else len(changed._fixed.degrees)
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
