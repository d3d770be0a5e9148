"""Turns observations into the graph that the network reads."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from reconf_agents.features import absolute, relative
from reconf_agents.features.graph import Graph
from reconf_gym.errors import InputError
from reconf_gym.toolkit import read_observation

_PART_FOR_KEY = {"network": "circuits", "groups": "groups", "announced": "stages"}


@dataclass(frozen=True)
class Features:
    """What an agent reads: "absolute" alone, or "relative" with any of "circuits", "groups",
    "stages", "links" and "stops". The last two need the first."""

    parts: tuple[str, ...]

    def __post_init__(self) -> None:
        in_order = tuple(part for part in relative.PARTS if part in {"relative", *self.parts})
        lacks_circuits = {"links", "stops"} & {*self.parts} and "circuits" not in self.parts
        if self.parts not in (("absolute",), in_order) or lacks_circuits:
            raise InputError(f"{list(self.parts)} is not a set of features that agents can read")

    @classmethod
    def default(
        cls, keys: Collection[str], by_link: bool = False, stops: bool = False
    ) -> "Features":
        """Return the relative features that see all of an observation with these keys. With
        `by_link` and a delay, each of a job's links has a value of its own."""
        parts = [part for key, part in _PART_FOR_KEY.items() if key in keys]
        asked = ["links"] * by_link + ["stops"] * stops
        return cls(("relative", *parts, *(asked if "offers" in keys else ())))

    def __str__(self) -> str:
        return ", ".join(self.parts)

    @property
    def are_absolute(self) -> bool:
        return self.parts == ("absolute",)

    @property
    def sees_announced(self) -> bool:
        return "stages" in self.parts

    @property
    def of_edges(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in _MODULES[part].EDGE_FEATURES)

    @property
    def of_nodes(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in _MODULES[part].NODE_FEATURES)

    def graph(
        self,
        observation: Mapping[str, np.ndarray],
        *,
        action_mode: str = "matching",
        weight_unit: float | None = None,
        horizon: float = 0,
        neighbours: float = np.inf,
    ) -> Graph:
        """Read one observation or a batch. `relative.describe` explains `weight_unit`, and
        `absolute_graph` the last two keywords."""
        seen = read_observation(observation)
        if self.are_absolute:
            return absolute.absolute_graph(seen, horizon, neighbours)
        has_delay = "offers" in observation
        return relative.relative_graph(seen, self.parts, action_mode, has_delay, weight_unit)


_MODULES = {"absolute": absolute, **relative.PARTS}
ABSOLUTE = Features(("absolute",))
