"""Stable-Baselines3's `VecEnv` over a Gymnasium vector env."""

import copy
import time
from collections.abc import Iterator, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from reconf_gym.errors import InputError

Info = dict[str, Any]


class SB3VecEnv(VecEnv):
    """Lets Stable-Baselines3 train on `gym.make_vec`'s env, which is far faster than its own.

    As SB3 expects, an env resets in the step that ends its episode, and that step's info holds
    `terminal_observation`, `TimeLimit.truncated` and `episode`, as from a `Monitor`: its return
    is the env's own, before any wrapper has scaled it. `set_attr` changes a keyword such as `load`
    from each env's next episode on.

    Args:
        envs: A vector env of any id, in any autoreset mode, inside any vector wrappers. For
            normalised observations, put SB3's `VecNormalize` outside instead.

    Examples:
        >>> envs = SB3VecEnv(gym.make_vec("Reconf/GeneralContinuous-v0", 4))
        >>> envs.set_attr("load", 0.5, indices=[0])
        >>> envs.reset().shape, envs.get_attr("load")
        ((4, 8), [0.5, 0.85, 0.85, 0.85])
    """

    def __init__(self, envs: VectorEnv) -> None:
        if not isinstance(envs, VectorEnv):
            raise InputError(f"SB3VecEnv needs gym.make_vec's env, not {type(envs).__name__}")
        self.envs = envs
        self._core: Any = envs.unwrapped
        if any(isinstance(x, gym.wrappers.vector.NormalizeObservation) for x in self._wrappers()):
            raise InputError(
                "Gymnasium's NormalizeObservation cannot reset one env at a time, as SB3 needs; "
                "use VecNormalize(SB3VecEnv(envs)) instead"
            )
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self._resets_itself = getattr(self._core, "autoreset_mode", None) == AutoresetMode.SAME_STEP
        keywords = envs.spec.kwargs if envs.spec else {}
        self._reuses_arrays = not keywords.get("copy", getattr(self._core, "copy", True))
        self._returns = np.zeros(self.num_envs)
        others = [x for x in self._wrappers() if not type(x).__module__.startswith("reconf_")]
        self._counts_outside = not others
        if others:  # they may change the rewards, so the returns are counted beneath them
            others[-1].env = _Returns(others[-1].env, self._returns)
        self._lengths = np.zeros(self.num_envs, np.int64)
        self._began = time.monotonic()

    def reset(self) -> Any:
        seeds: Any = self._seeds
        self._seeds = [None] * self.num_envs
        is_shared = all(options is self._options[0] for options in self._options)
        shared = dict(self._options[0]) if is_shared else None
        observation, info = self.envs.reset(seed=seeds, options=shared or None)
        self.reset_infos = _by_env(info, self.num_envs)
        for env, options in enumerate(() if is_shared else self._options):
            if options:
                observation = self._restart(np.arange(self.num_envs) == env, seeds, options)
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return self._own(observation)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[Info]]:
        observation, rewards, terminated, truncated, info = self.envs.step(self._actions)
        dones, infos = terminated | truncated, _by_env(info, self.num_envs)
        if self._counts_outside:
            self._returns += rewards
        self._lengths += 1
        ended = np.flatnonzero(dones).tolist()
        for env in ended:
            if self._resets_itself:
                self.reset_infos[env] = after = infos[env]
                infos[env], last = after.pop("final_info"), after.pop("final_obs")
            else:
                last = _of_env(observation, env)
            infos[env]["terminal_observation"] = last
            infos[env]["episode"] = {
                "r": float(self._returns[env]),
                "l": int(self._lengths[env]),
                "t": time.monotonic() - self._began,
            }
            self._returns[env] = self._lengths[env] = 0
        for each, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            each["TimeLimit.truncated"] = cut_short
        if ended and not self._resets_itself:
            observation = self._restart(dones)
        return self._own(observation), rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Sequence[Any]:
        return self.envs.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space"):
            attr_name = f"single_{attr_name}"
        holder = self._wrapper_with(attr_name)
        if holder is None and not callable(getattr(self._core, attr_name, None)):
            values = self._core.get_attr(attr_name)
        else:
            values = [getattr(holder or self._core, attr_name)] * self.num_envs
        return [values[env] for env in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        chosen = {range(self.num_envs)[env] for env in self._get_indices(indices)}
        if (holder := self._wrapper_with(attr_name)) is not None:
            if len(chosen) != self.num_envs:
                raise InputError(f"the envs share one wrapper, so set {attr_name} on all of them")
            setattr(holder, attr_name, value)
        else:
            self._core.set_attr(attr_name, [value] * self.num_envs, envs=chosen)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0], indices)
        if method_name == "set_wrapper_attr":
            self.set_attr(args[0], args[1], indices)
            return [True for _ in self._get_indices(indices)]
        results = self._core.call(method_name, *args, **kwargs)
        return [results[env] for env in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """SB3 trusts `info["episode"]`, which holds the raw return, only under a `Monitor`."""
        kinds = Monitor, *map(type, self._wrappers())
        is_wrapped = any(issubclass(kind, wrapper_class) for kind in kinds)
        return [is_wrapped for _ in self._get_indices(indices)]

    def _restart(self, chosen: np.ndarray, seeds: Any = None, options: Info | None = None) -> Any:
        options = (options or {}) | {"reset_mask": chosen}
        observation, info = self.envs.reset(seed=seeds, options=options)
        infos = _by_env(info, self.num_envs)
        for env in np.flatnonzero(chosen):
            self.reset_infos[env] = infos[env]
        self._returns[chosen] = self._lengths[chosen] = 0
        return observation

    def _copy_envs(self, sources: np.ndarray) -> None:
        self._core.copy_envs(sources)
        self._returns[:], self._lengths[:] = self._returns[sources], self._lengths[sources]

    def _own(self, observation: Any) -> Any:
        """SB3 stores an observation only after the next step."""
        return copy.deepcopy(observation) if self._reuses_arrays else observation

    def _wrappers(self) -> Iterator[VectorWrapper]:
        layer = self.envs
        while isinstance(layer, VectorWrapper):
            yield layer
            layer = layer.env

    def _wrapper_with(self, name: str) -> VectorWrapper | None:
        return next((layer for layer in self._wrappers() if hasattr(layer, name)), None)


class _Returns(VectorWrapper):
    """Adds each reward to `totals`."""

    def __init__(self, env: VectorEnv, totals: np.ndarray) -> None:
        super().__init__(env)
        self._totals = totals

    def step(self, actions: Any) -> Any:
        step = self.env.step(actions)
        self._totals += step[1]
        return step


def _of_env(observation: Any, env: int) -> Any:
    if isinstance(observation, dict):
        return {name: _of_env(values, env) for name, values in observation.items()}
    return observation[env].copy()


def _by_env(info: Info, count: int) -> list[Info]:
    """Turn Gymnasium's dict of arrays, each with a mask under "_name", into a dict for each env."""
    infos: list[Info] = [{} for _ in range(count)]
    for name, values in info.items():
        if name.startswith("_"):
            continue
        if isinstance(values, dict):
            values = _by_env(values, count)
        elif values.ndim == 1:
            values = values.tolist()
        present = info.get(f"_{name}")
        for env in range(count) if present is None else np.flatnonzero(present).tolist():
            infos[env][name] = values[env]
    return infos
