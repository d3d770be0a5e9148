"""Puts a lens in front of a single or a vector env, so that each lens is written only once."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from reconf_gym.envs.making import core_of
from reconf_gym.envs.scenario import Scenario
from reconf_gym.envs.spaces import spaces_of
from reconf_gym.envs.vector import refuse_assignment
from reconf_gym.errors import InputError
from reconf_gym.observation.keys import Observation

# Returns each env's value of one of the single env's attributes, or for "resetting", whether the
# coming step only resets it.
Asker = Callable[[str], Sequence[Any]]


class Lens:
    """Translates between a batch of envs and a learner. Every array has a batch axis."""

    observation_space: gym.Space
    action_space: gym.Space

    def start(self, envs: list[int], ask: Asker) -> None:
        """Note that these envs have begun new episodes."""
        raise NotImplementedError

    def action(self, seen: Observation, given: np.ndarray, ask: Asker) -> np.ndarray:
        """Return the envs' action for the learner's."""
        raise NotImplementedError

    def rewards(self, seen: Observation, rewards: np.ndarray, terminated: np.ndarray) -> np.ndarray:
        """Return the learner's rewards for a step that led to `seen`."""
        return rewards

    def observation(self, seen: Observation) -> Any:
        return seen


LensMaker = Callable[[Scenario, int], Lens]


class LensWrapper(gym.Wrapper):
    is_view = True  # `benchmark` then takes the learner's actions as they are

    def __init__(self, env: gym.Env, make_lens: LensMaker) -> None:
        if not isinstance(env, gym.Env):
            hint = "; use the wrapper whose name starts with Vector" * isinstance(env, VectorEnv)
            raise InputError(f"expected a single env, not {type(env).__name__}{hint}")
        gym.Wrapper.__init__(self, env)
        scenario = core_of(env).scenario
        _require_own_spaces(env.observation_space, env.action_space, scenario)
        lens = make_lens(scenario, 1)
        self.observation_space, self.action_space = lens.observation_space, lens.action_space
        self._seen: Observation | None = None
        self._lens = lens

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._seen = {name: values[None] for name, values in observation.items()}
        self._lens.start([0], self._ask)
        return _of_env(self._lens.observation(self._seen), 0), info | {"cost": 0.0}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if self._seen is None:
            raise gym.error.ResetNeeded("call reset() first")
        lens, given = self._lens, _numbers(action, self.action_space)[None]
        step = self.env.step(lens.action(self._seen, given, self._ask)[0])
        observation, reward, terminated, truncated, info = step
        self._seen = seen = {name: values[None] for name, values in observation.items()}
        info["cost"] = 0.0 - float(reward)
        reward = lens.rewards(seen, np.array([reward]), np.array([terminated])).item()
        return _of_env(lens.observation(seen), 0), reward, terminated, truncated, info

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """Gymnasium cannot wrap the native vector env, so `make_vec` takes these one by one."""
        spec = super().spec
        return spec and dataclasses.replace(spec, vector_entry_point=None)

    def __getattr__(self, name: str) -> Any:
        """The env's keywords are read and set through the wrapper."""
        if "_lens" in vars(self) and name in core_of(self).scenario.keywords.keys() - {"instance"}:
            return getattr(self.unwrapped, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        is_public = name[0] != "_" and hasattr(self, "_lens")
        if is_public and core_of(self).scenario._is_setting(name, self):
            self.env.set_wrapper_attr(name, value)
        else:
            super().__setattr__(name, value)

    def _ask(self, name: str) -> list[Any]:
        return [name != "resetting" and getattr(self.unwrapped, name)]


class VectorLensWrapper(VectorWrapper):
    is_view = True

    def __init__(self, envs: VectorEnv, make_lens: LensMaker) -> None:
        if not isinstance(envs, VectorEnv):
            raise InputError(f"expected a vector env, not {type(envs).__name__}")
        super().__init__(envs)
        try:
            scenario = self.call("scenario")[0]
        except AttributeError:
            raise InputError(f"expected Reconf envs, not {envs}") from None
        _require_own_spaces(envs.single_observation_space, envs.single_action_space, scenario)
        lens = make_lens(scenario, self.num_envs)
        self.single_observation_space = lens.observation_space
        self.single_action_space = lens.action_space
        self.observation_space = batch_space(lens.observation_space, self.num_envs)
        self.action_space = batch_space(lens.action_space, self.num_envs)
        self._seen: Observation | None = None
        self._due = np.zeros(self.num_envs, bool)  # those that the next step resets
        # Gymnasium's own vector envs hold the mode themselves: copies may share their metadata.
        self.autoreset_mode = getattr(self.unwrapped, "autoreset_mode", AutoresetMode.NEXT_STEP)
        self._lens = lens

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and hasattr(self, "_lens"):
            refuse_assignment(self, self.call("scenario")[0], name, value)
        super().__setattr__(name, value)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        mask = (options or {}).get("reset_mask")  # read first, since Gymnasium's envs remove it
        self._seen, info = self.env.reset(seed=seed, options=options)
        chosen = np.ones(self.num_envs, bool) if mask is None else np.asarray(mask, bool)
        self._start(chosen)
        self._due &= ~chosen
        return self._lens.observation(self._seen), info | _costs(np.zeros(self.num_envs), chosen)

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if self._seen is None:
            raise gym.error.ResetNeeded("call reset() first")
        lens, given = self._lens, _numbers(actions, self.action_space)
        step = self.env.step(lens.action(self._seen, given, self._ask))
        self._seen, rewards, terminated, truncated, info = step
        seen, ended, costs = self._seen, terminated | truncated, 0.0 - rewards
        if self.autoreset_mode != AutoresetMode.SAME_STEP or not ended.any():
            self._start(self._due)
            self._due = ended & (self.autoreset_mode == AutoresetMode.NEXT_STEP)
            rewards, info = lens.rewards(seen, rewards, terminated), info | _costs(costs)
            return lens.observation(seen), rewards, terminated, truncated, info
        last = {name: values.copy() for name, values in seen.items()}
        envs = np.flatnonzero(ended).tolist()
        for env in envs:
            for name, values in info["final_obs"][env].items():
                last[name][env] = values
        rewards, shown = lens.rewards(last, rewards, terminated), lens.observation(last)
        for env in envs:
            info["final_obs"][env] = _of_env(shown, env)
        info["final_info"] |= _costs(costs * ended, ended)
        self._start(ended)
        return lens.observation(seen), rewards, terminated, truncated, info | _costs(costs * ~ended)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """As in the env inside. Gymnasium's vector wrappers do not pass these three on."""
        return self.unwrapped.call(name, *args, **kwargs)  # type: ignore[attr-defined]

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any, **keywords: Any) -> None:
        self.unwrapped.set_attr(name, values, **keywords)  # type: ignore[attr-defined]

    def _ask(self, name: str) -> Sequence[Any]:
        if name == "resetting":
            return self._due.tolist()
        if name != "fork":
            return self.call(name)
        return [
            lambda *args, env=env, **kwargs: core_of(self).fork(*args, **kwargs, env=env)
            for env in range(self.num_envs)
        ]

    def _start(self, chosen: np.ndarray) -> None:
        if chosen.any():
            self._lens.start(np.flatnonzero(chosen).tolist(), self._ask)


def _require_own_spaces(observations: gym.Space, actions: gym.Space, scenario: Scenario) -> None:
    if (observations, actions) != spaces_of(scenario):
        raise InputError(
            "this wrapper needs the env's own observations and actions; put wrappers that change "
            "them outside it"
        )


def _numbers(action: Any, space: gym.Space) -> np.ndarray:
    try:
        given = np.array(action, np.float64, order="C")
    except (TypeError, ValueError) as error:
        cause = "predict returns (action, state)" if isinstance(action, tuple) else error
        raise InputError(f"an action must be an array of numbers: {cause}") from error
    if given.shape != space.shape:
        raise InputError(f"the action must have shape {space.shape}, not {given.shape}")
    return given


def _of_env(observation: Any, env: int) -> Any:
    if isinstance(observation, dict):
        return {name: values[env] for name, values in observation.items()}
    return observation[env]


def _costs(costs: np.ndarray, present: np.ndarray | None = None) -> dict[str, np.ndarray]:
    return {
        "cost": costs,
        "_cost": np.ones(len(costs), bool) if present is None else present.copy(),
    }
