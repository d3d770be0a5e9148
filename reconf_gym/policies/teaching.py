"""Puts a rule's decision into another action mode, so that it can teach a learner there."""

from collections.abc import Callable

import numpy as np

from reconf_gym.observation.keys import Observation

_FIRST_NUDGE, _NUDGES = 2.0**-21, 40


def next_link(seen: Observation, links: np.ndarray) -> np.ndarray:
    """Return the first row that lacks one of its links and has room, or the end of the round."""
    envs = np.arange(len(links))[:, None, None]
    ends = seen["endpoints"] * (seen["alive"] | seen["announced"]).astype(bool)[..., None]
    wanted = (links > seen["placed"]) & (seen["free"][envs, ends].min(axis=2) > 0)
    return np.where(wanted.any(axis=1), wanted.argmax(axis=1), links.shape[1])


def as_values(
    mode: str,
    seen: Observation,
    values: np.ndarray,
    links: np.ndarray,
    decode: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Return the scores, scaled into the action space, such that they decode to `links`.

    Rounding to float32 can turn a near-tie round. So each row is then nudged towards the links
    that it should get, until the decoder agrees.
    """
    largest = np.abs(values).max(axis=1, keepdims=True)
    exact = np.ldexp(values, -np.frexp(largest)[1] - 1)  # by a power of two, with room to nudge
    action = exact.astype(np.float32)
    if mode == "priority":
        wrong = (decode(action) != links).any(axis=1)
        action[wrong] = _ranks(exact[wrong])
        may_bid = (exact > 0) | np.tile(seen["alive"] != 0, 2)
        action[wrong] *= may_bid[wrong]  # any rank is above 0, and would be an announced row's bid
    for attempt in range(_NUDGES):
        missing = np.tile(links - decode(action), 2)
        if not missing.any():
            break
        sizes = np.maximum(np.abs(action), np.finfo(np.float32).tiny)
        action += (_FIRST_NUDGE * 1.25**attempt * np.sign(missing) * sizes).astype(np.float32)
    else:  # a tie that only the decoder's own order settles
        action = np.where(missing.any(axis=1, keepdims=True), exact, action)
    return action if seen["circuits"].size else action[:, links.shape[1] :]


def _ranks(values: np.ndarray) -> np.ndarray:
    """Return numbers in the same order, ties included, that float32 holds exactly."""
    ranks = [np.unique(row, return_inverse=True)[1] + 1 for row in values]
    return np.reshape(ranks, values.shape) / 2.0 ** (values.shape[1].bit_length() + 1)
