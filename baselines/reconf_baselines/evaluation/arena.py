"""Plays the same episodes with each policy, whatever their source."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from reconf_baselines.evaluation.steady import Window, average_cost, checked_window
from reconf_gym import Instance, Network, Policy, Schedule
from reconf_gym.errors import InputError, of_type, one_of, whole_number
from reconf_gym.io import plain_data
from reconf_gym.toolkit import Conditions, Script, limits, make_env, play

Source = str | Callable[..., gym.Env] | Sequence[Instance] | Instance
Played = Iterator[tuple[Schedule, int]]  # each with the most jobs hidden from the policy at once
Progress = Callable[[float], None]

_NETWORK_KEYWORDS = [field.name for field in dataclasses.fields(Network)]


class Arena:
    """Episodes come from an env id, an env factory or a list of instances."""

    conditions: Conditions
    fixed_episodes: int | None = None  # how many there are, if seeds make no difference
    trace_part: dict[str, Any] | None = None
    is_held_out = False  # whether the episodes pass for jobs that no policy was trained on
    description: Any
    endless = False
    window: Window | None = None  # how much of endless traffic is played

    def script(self, index: int, seed: int) -> Script:
        script = self._draw(index, seed)
        return script.until(self.window.end) if self.window else script

    def play(self, policy: Policy, scripts: list[Script], seed: int, progress: Progress) -> Played:
        """`seed` is the first script's."""
        conditions = dataclasses.replace(
            self.conditions,
            count_setups=all(script.instance.physical for script in scripts),  # reports show them
            max_rounds=math.ceil(self.window.end * self.conditions.speed)
            if self.window
            else self.conditions.max_rounds,
        )
        if conditions.max_jobs or policy.scheduler or policy.rows or not self.env_rows:
            yield from play(policy, scripts, conditions, progress)
            return
        # A function may rely on the env's rows, so it gets more only where those hid a job, and
        # only if it can take them.
        padded, takes_more = dataclasses.replace(conditions, max_jobs=self.env_rows), True
        for done, played in enumerate(play(policy, scripts, padded, progress)):
            if played.hidden_jobs and takes_more:
                try:
                    played = next(play(policy, [scripts[done]], conditions))
                except Exception:
                    takes_more = False
            yield played

    @property
    def env_rows(self) -> int | None:
        """The env's own `max_jobs`. That of `conditions` is None unless the user chose it."""
        return None

    def cost(self, schedule: Schedule, window: Window | None = None) -> float:
        objective, window = self.conditions.objective, window or self.window
        return average_cost(schedule, objective, window) if window else schedule.cost(objective)

    def close(self) -> None:
        pass

    def _draw(self, index: int, seed: int) -> Script:
        raise NotImplementedError


@contextlib.contextmanager
def open_arena(
    source: Source,
    keywords: Mapping[str, Any] | None,
    max_rounds: int | None = None,
    warmup: int | None = None,
    slots: int | None = None,
) -> Iterator[Arena]:
    try:
        keywords = {str(name): value for name, value in dict(keywords or {}).items()}
    except (TypeError, ValueError):
        raise InputError(f"env_kwargs must be a dict, not {type(keywords).__name__}") from None
    if max_rounds is not None:
        max_rounds = whole_number("max_rounds", max_rounds, 1, limits.MAX_ROUNDS)
        if keywords.setdefault("max_rounds", max_rounds) != max_rounds:
            raise InputError(f"max_rounds is both {keywords['max_rounds']} and {max_rounds}")
    with contextlib.closing(arena_for(source, keywords)) as arena:
        if arena.endless:
            arena.window = checked_window(arena.conditions, warmup, slots)
        elif warmup is not None or slots is not None:
            raise InputError("warmup and slots need endless traffic: an env with horizon=None")
        yield arena


def arena_for(source: Source, keywords: Mapping[str, Any]) -> Arena:
    if isinstance(source, gym.Env):
        raise InputError("pass an env id, or a function that makes the env, not the env itself")
    if isinstance(source, str) or callable(source):
        return _EnvArena(source, keywords)
    if isinstance(source, Instance):
        return _InstanceArena([source], keywords)
    if isinstance(source, Sequence) and source:
        return _InstanceArena(list(source), keywords)
    raise InputError(f"expected an env id, an env factory or a list of instances, not {source!r}")


class _InstanceArena(Arena):
    def __init__(self, instances: list[Any], keywords: Mapping[str, Any]) -> None:
        known = "speed", "objective", "max_rounds", *_NETWORK_KEYWORDS
        given = {one_of("keyword for a list of instances", k, known): keywords[k] for k in keywords}
        network = Network(**{k: given.pop(k) for k in _NETWORK_KEYWORDS if k in given})
        self._instances = [
            of_type(f"episode {index}", item, Instance) for index, item in enumerate(instances)
        ]
        self.conditions = Conditions(**given, network=network)
        self.fixed_episodes = len(instances)
        self.description = plain_data(self._instances)

    def _draw(self, index: int, seed: int) -> Script:
        return Script(self._instances[index])


class _EnvArena(Arena):
    def __init__(self, source: str | Callable[..., gym.Env], keywords: Mapping[str, Any]) -> None:
        self._source, self._keywords = source, dict(keywords)
        if isinstance(source, str):
            # Each policy brings its own action mode, and this one fits any degrees. An env may play
            # an episode to find its default rows, so that waits until a policy needs them.
            env = make_env(source, {"max_jobs": 1, **keywords}, action_mode="priority")
            self.description, rows = source, keywords.get("max_jobs")
            self._is_wrapped = env.has_wrapper_attr("is_view") or bool(env.spec.additional_wrappers)
        else:
            env, self._is_wrapped = make_env(source, keywords), True
            spec, rows = env.unwrapped.spec, env.unwrapped.scenario.keywords["max_jobs"]
            self.description = {
                "factory": plain_data(source),
                "env": f"{spec.id if spec else 'an env'} from a factory",
                "wrappers": str(env),
                "keywords": plain_data(spec.kwargs if spec else {}),
            }
        self._env, scenario = env, env.unwrapped.scenario
        steps = (env.spec and env.spec.max_episode_steps) or None
        self.conditions = dataclasses.replace(
            scenario.conditions, max_jobs=rows, max_episode_steps=steps
        )
        self.is_held_out = scenario.keywords.get("split", "train") != "train"
        self.trace_part, self.endless = scenario.workload.trace_part, scenario.workload.endless
        self.fixed_episodes = 1 if scenario.workload.always_the_same else None

    @functools.cached_property
    def env_rows(self) -> int | None:
        with contextlib.closing(
            make_env(self._source, self._keywords, action_mode="priority")
        ) as env:
            return env.unwrapped.scenario.conditions.max_jobs

    def play(self, policy: Policy, scripts: list[Script], seed: int, progress: Progress) -> Played:
        if policy.scheduler or not self._is_wrapped:
            policy.require_mode(self._keywords.get("action_mode"))
            yield from super().play(policy, scripts, seed, progress)
            return
        rows = {"max_jobs": policy.rows} if policy.rows and isinstance(self._source, str) else {}
        # An env of its own, since wrappers such as normalisers keep state.
        env = make_env(self._source, self._keywords | rows, action_mode=policy.action_mode)
        with contextlib.closing(env):
            if not env.has_wrapper_attr("is_view"):
                policy.require_mode(env.unwrapped.action_mode)
            yield from _play_env(env, policy, scripts, seed)

    def close(self) -> None:
        self._env.close()

    def _draw(self, index: int, seed: int) -> Script:
        if isinstance(self._source, str):
            return self._env.unwrapped.scenario.draw(np.random.default_rng(seed))
        self._env.reset(seed=seed)  # a wrapper may choose the episode
        return self._env.unwrapped.script


def _play_env(env: Any, policy: Policy, scripts: list[Script], first_seed: int) -> Played:
    """Play through an env's wrappers, one episode at a time."""
    core, space = env.unwrapped, env.observation_space
    has_masks = policy.action_mode == "sequential" and not env.has_wrapper_attr("is_view")
    for seed, script in enumerate(scripts, first_seed):
        # An endless env forgets finished jobs, so it is given those that the others played.
        options = {"instance": script.instance} if core.scenario.workload.endless else None
        observation, info = env.reset(seed=seed, options=options)
        if options and script.network not in (None, core.schedule.network):
            raise InputError("endless traffic on several networks cannot be played in wrappers")
        if core.instance != script.instance:
            raise InputError(
                "the same seed gave another episode; draw only from the generator given"
            )
        state, starting, most_hidden, done = None, True, 0, False
        while not done:
            most_hidden = max(most_hidden, int(info.get("hidden_jobs", 0)))
            masks = env.get_wrapper_attr("action_masks")() if has_masks else None
            if policy.batched:
                batch: Any = create_empty_array(space, 1)
                observation = concatenate(space, [observation], batch)
                masks = None if masks is None else masks[None]
            action, state = policy.predict(
                observation, state, np.array([starting]), True, masks, core.fork
            )
            action = action[0] if policy.batched else action
            observation, _, terminated, truncated, info = env.step(action)
            policy.require_meant_links(info.get("clipped_links", 0))
            starting, done = False, terminated or truncated
        yield core.schedule, most_hidden
