"""The suite's tasks. A new version adds some; a task and its reference never change."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reconf_baselines.policies import BASELINES
from reconf_gym.errors import whole_number
from reconf_gym.toolkit import Rule

VERSION = 2
REFERENCES = Path(__file__).with_name("references.json")

_STEADY_WINDOW = {"warmup": 1000, "slots": 4000}


@dataclass(frozen=True)
class Task:
    name: str
    kind: str
    """"paper" for the paper's model, "network", "coflow" or "stages"."""
    env: str
    episodes: int
    seed: int
    env_kwargs: Mapping[str, Any] = field(default_factory=dict)
    since: int = 1
    """The first version that has it."""

    @property
    def is_endless(self) -> bool:
        return self.env_kwargs.get("horizon", 0) is None

    def problem(self) -> dict[str, Any]:
        """Return the keywords of `benchmark` and `tune` that say what is played."""
        window = _STEADY_WINDOW if self.is_endless else {}
        return {"env": f"Reconf/{self.env}", "env_kwargs": dict(self.env_kwargs), **window}

    def reference(self) -> Rule:
        """Return the best tuned rule."""
        stored = _references()[self.name]
        return BASELINES[stored["rule"]](**stored["constants"])


_ENDLESS = {"horizon": None}
TASKS = {
    task.name: task
    for task in (
        Task("simple", "paper", "Simple-v0", 300, 6_400_000),
        Task("weighted", "paper", "Weighted-v0", 300, 6_401_000),
        Task("general", "paper", "General-v0", 300, 6_402_000),
        Task("datacenter", "paper", "Datacenter-v0", 100, 6_403_000),
        Task("general-large", "paper", "General-v0", 100, 6_404_000, {"nodes": 64}),
        Task("datacenter-large", "paper", "Datacenter-v0", 40, 6_405_000, {"nodes": 256}),
        Task("general-light", "paper", "General-v0", 300, 6_406_000, {"load": 0.5}),
        Task("weighted-heavy", "paper", "Weighted-v0", 200, 6_407_000, {"load": 1.05}),
        Task("weighted-steady", "paper", "Weighted-v0", 10, 6_408_000, _ENDLESS),
        # With General-v0's mixed degrees, the nodes of degree 1 would be overloaded.
        Task("general-steady", "paper", "General-v0", 10, 6_409_000, _ENDLESS | {"degrees": 2}),
        Task("lower-bound", "paper", "LowerBound-v0", 100, 6_410_000),
        Task("circuit", "network", "Circuit-v0", 200, 6_411_000),
        Task("hybrid", "network", "Hybrid-v0", 200, 6_412_000),
        Task("circuit-steady", "network", "Circuit-v0", 10, 6_413_000, _ENDLESS | {"load": 0.5}),
        Task("coflow", "coflow", "Coflow-v0", 300, 6_414_000),
        Task("collective", "stages", "Collective-v0", 200, 6_415_000, since=2),
        Task("collective-wide", "stages", "Collective-v0", 200, 6_416_000, {"degrees": 2}, since=2),
        Task("circuit-slow", "network", "Circuit-v0", 200, 6_417_000, {"delay": 32}, since=2),
    )
}


def tasks_of(version: int) -> dict[str, Task]:
    version = whole_number("version", version, 1, VERSION)
    return {name: task for name, task in TASKS.items() if task.since <= version}


@functools.cache
def _references() -> dict[str, Any]:
    return json.loads(REFERENCES.read_text())
