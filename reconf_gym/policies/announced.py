"""Keeps announced jobs from a policy that does not ask for them, so that its schedule stays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reconf_gym.observation.keys import KEYS


def without_announced(
    observation: Mapping[str, np.ndarray], masks: np.ndarray | None
) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """Return the observation and the action masks with the announced rows as padding."""
    announced, seen = observation["announced"] > 0, dict(observation)
    for name in seen.keys() & KEYS.keys():
        if KEYS[name].along == "rows":
            seen[name] = seen[name].copy()
            seen[name][announced] = 0
    if masks is not None:
        masks = masks.copy()
        masks[..., :-1][announced] = False
    return seen, masks


def none_for_announced(action: Any, announced: np.ndarray, action_mode: str) -> Any:
    """Return the action with no bid for those rows. One of a wrong shape is the env's to refuse."""
    rows, shape = announced.shape[-1], np.shape(action)
    if action_mode == "sequential" and shape == announced.shape[:-1]:
        is_chosen = np.arange(rows) == np.expand_dims(action, -1)
        return np.where((is_chosen * announced).any(axis=-1), rows, action)
    if shape in (announced.shape, (*announced.shape[:-1], 2 * rows)):
        return np.where(np.tile(announced, shape[-1] // rows), 0, action)
    return action
