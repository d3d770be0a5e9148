"""The entry points of the views' env ids."""

from typing import Any

import gymnasium as gym

from reconf_gym.envs.env import ReconfEnv
from reconf_gym.envs.scenario import METADATA
from reconf_gym.envs.vector import ReconfVectorEnv
from reconf_gym.errors import one_of
from reconf_gym.wrappers import views

_VIEWS = {
    "Continuous": (views.ContinuousView, views.VectorContinuousView),
    "Discrete": (views.DiscreteView, views.VectorDiscreteView),
}


def make_view(view: str, **keywords: Any) -> gym.Env:
    own, plain = _split(keywords)
    return _VIEWS[one_of("view", view, _VIEWS)][0](ReconfEnv(**plain), **own)


def make_vector_view(view: str, **keywords: Any) -> gym.vector.VectorEnv:
    own, plain = _split(keywords)
    return _VIEWS[one_of("view", view, _VIEWS)][1](ReconfVectorEnv(**plain), **own)


def _split(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the view's keywords, and the env's."""
    own = {name: keywords.pop(name) for name in keywords.keys() & {"reward", "reward_unit"}}
    return own, {"action_mode": "matching"} | keywords


make_view.metadata = METADATA  # type: ignore[attr-defined]  # `gym.make` reads the render modes here
