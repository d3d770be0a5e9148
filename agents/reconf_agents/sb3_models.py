"""Loads SB3's own `.zip` files, which hold pickles and so can run any code."""

import json
import pickle
import zipfile
from typing import Any

from gymnasium import spaces
from stable_baselines3.common.vec_env import VecNormalize

from reconf_agents.graph_policy import GraphPolicy
from reconf_gym import InputError, Policy
from reconf_gym.io import PathLike, read_bytes


def load_sb3_model(
    path: PathLike, action_mode: str | None = None, statistics: PathLike | None = None
) -> Policy:
    """Call it only once the user has said that they trust the files. `statistics` is that of the
    `VecNormalize` that the model was trained under."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        model = _algorithm(data).load(path, device="cpu")
    except Exception as error:
        raise InputError(f"cannot load {path} as an SB3 model: {error!r}") from error
    action_mode = action_mode or _implied_mode(path, model)
    normalizer = None if statistics is None else _normalizer(statistics, model)
    try:
        policy = Policy(model, action_mode, normalizer=normalizer)
    except InputError as error:
        if error.setting != "normalizer":
            raise
        raise InputError(
            f"{path} was trained on normalised observations, and does not hold their statistics; "
            f"add the file from VecNormalize.save, as in {path}:{action_mode}:vecnormalize.pkl"
        ) from error
    if isinstance(model.policy, GraphPolicy) and policy.normalizer is None:
        return Policy(model.policy.to_agent(action_mode))  # which is not held to its training rows
    return policy


def _implied_mode(path: PathLike, model: Any) -> str:
    seen = model.observation_space
    if isinstance(seen, spaces.Box) and seen.high.max() == 1:
        return "links"  # a small view's model, whose actions no mode applies to
    if isinstance(model.action_space, spaces.Box):
        raise InputError(
            f"{path} does not record whether it was trained in priority or matching mode; "
            f"write {path}:priority or {path}:matching"
        )
    return "sequential" if isinstance(model.action_space, spaces.Discrete) else "links"


def _normalizer(path: PathLike, model: Any) -> VecNormalize:
    content = read_bytes(path)
    try:
        normalizer = pickle.loads(content)
    except Exception as error:
        raise InputError(f"cannot load {path} as a VecNormalize: {error!r}") from error
    if not isinstance(normalizer, VecNormalize):
        raise InputError(f"{path} holds a {type(normalizer).__name__}, not a VecNormalize")
    if normalizer.observation_space != model.observation_space:
        raise InputError(f"{path} holds the statistics of other observations than the model's")
    return normalizer


def _algorithm(data: dict[str, Any]) -> Any:
    """A file does not name its algorithm, but only that algorithm stores these attributes."""
    import sb3_contrib as contrib
    import stable_baselines3 as sb3

    stored = json.dumps([data.get("policy_class"), data.get("rollout_buffer_class")])
    if "common.maskable.buffers" in stored:
        return contrib.MaskablePPO
    if "common.recurrent" in stored:
        return contrib.RecurrentPPO
    if {"target_entropy", "policy_delay"} <= data.keys():
        return contrib.CrossQ
    marks = {
        "clip_range": sb3.PPO,
        "cg_max_steps": contrib.TRPO,
        "gae_lambda": sb3.A2C,
        "n_quantiles": contrib.QRDQN,
        "exploration_fraction": sb3.DQN,
        "top_quantiles_to_drop_per_net": contrib.TQC,
        "target_entropy": sb3.SAC,
        "policy_delay": sb3.TD3,
        "n_delta": contrib.ARS,
    }
    for mark, algorithm in marks.items():
        if mark in data:
            return algorithm
    raise InputError("its algorithm is not recognised; load it in Python and use Policy")
