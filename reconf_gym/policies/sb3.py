"""Tells when a Stable-Baselines3 model is given other observations than it was trained on."""

from collections.abc import Mapping
from typing import Any

from gymnasium import spaces

from reconf_gym.errors import InputError


def _saw_normalised(model: Any) -> bool:
    """Whether a model is known to have been trained under `VecNormalize`.

    SB3 has no public record of that. Its only trace is the last observation of training, which
    every saved model holds before and after normalising, under the two names read here.
    """
    if getattr(model, "_last_original_obs", None) is None:
        return False
    last, space = model._last_obs, model.observation_space
    if last is None:  # `load(path, env=...)` drops it; off-policy models always keep an original
        return hasattr(model, "rollout_buffer")
    parts = [(last[key], space[key]) for key in last] if isinstance(last, dict) else [(last, space)]
    return any(
        values.dtype != part.dtype or (values < part.low).any() or (values > part.high).any()
        for values, part in parts
        if isinstance(part, spaces.Box)
    )


def require_statistics(model: Any, normalizer: Any) -> None:
    if normalizer is None and _saw_normalised(model):
        raise InputError(
            f"this {type(model).__name__} was trained on normalised observations or rewards, and "
            "does not hold their statistics; use Policy(model, action_mode, "
            "normalizer=VecNormalize.load(path, envs))",
            setting="normalizer",
        )


def explain_misfit(space: Any, observation: Any) -> None:
    """After a model has raised: if the kind of observation was the cause, say so instead."""
    if isinstance(space, spaces.Box) and isinstance(observation, Mapping):
        raise InputError(
            f"the model takes an array of shape {space.shape}, but this env gives a dict; play it "
            "on the id that it was trained on, such as Reconf/GeneralContinuous-v0, or give "
            "benchmark a function that makes the env with its wrappers"
        )
    if isinstance(space, spaces.Dict) and not isinstance(observation, Mapping):
        raise InputError(
            "the model takes the env's own dict of observations, but got an array; play it on the "
            "id that it was trained on, such as Reconf/General-v0"
        )
    if isinstance(space, spaces.Box):
        shape = getattr(observation, "shape", space.shape)
        if shape[-len(space.shape) :] != space.shape:
            raise InputError(
                f"the model takes an array of shape {space.shape}, not {shape}; play it on the "
                "kind of view that it was trained on"
            )
