"""Learned schedulers. Loading and playing an agent does not import torch; training does."""

import importlib
from typing import TYPE_CHECKING, Any

from reconf_agents.agent import Agent
from reconf_agents.loading import load_policy
from reconf_agents.training.curves import plot_learning_curves
from reconf_agents.training.entry import train
from reconf_gym import to_graph

if TYPE_CHECKING:
    from reconf_agents.encoder import GraphEncoder
    from reconf_agents.graph_policy import GraphPolicy
    from reconf_agents.vec_env import SB3VecEnv

__all__ = [
    "Agent",
    "GraphEncoder",
    "GraphPolicy",
    "SB3VecEnv",
    "load_policy",
    "plot_learning_curves",
    "to_graph",
    "train",
]

_NEEDING_TORCH = {"GraphEncoder": "encoder", "GraphPolicy": "graph_policy", "SB3VecEnv": "vec_env"}


def __getattr__(name: str) -> Any:
    if name not in _NEEDING_TORCH:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_NEEDING_TORCH[name]}"), name)
