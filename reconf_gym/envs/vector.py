"""The native vector environment."""

import functools
from collections.abc import Callable, Collection, Sequence
from typing import Any, NoReturn

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from reconf_gym.envs.rendering import Renderer
from reconf_gym.envs.scenario import METADATA, Scenario
from reconf_gym.envs.spaces import spaces_of
from reconf_gym.episodes.batch import Batch
from reconf_gym.episodes.episodes import Episodes, Seeds, Step, fork_generators
from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, one_of, truth_value, whole_number
from reconf_gym.jit.threads import available_cores
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.observation.keys import Observation

_ENVS_PER_THREAD = 64  # with fewer, waking a thread costs more than it saves

# The single env's attributes that differ from env to env.
_OF_EACH_ENV: dict[str, Callable[[Batch, int], Any]] = {
    "instance": Batch.instance,
    "script": lambda batch, env: batch.origins[env].script,
    "schedule": Batch.schedule,
    "job_ids": Batch.job_ids,
    "last_links": Batch.last_links,
}


class ReconfVectorEnv(VectorEnv):
    """`num_envs` copies of `ReconfEnv`, stepped by compiled code. Make it with `gym.make_vec`.

    Env `i` is seeded with `seed + i` and plays exactly as a single env would.

    Args:
        autoreset_mode: As in Gymnasium's own vector envs; the next step unless given.
        copy: If False, each observation reuses the last one's arrays, which is faster. Do not
            write to them.
        threads: One for every 64 envs, up to the number of cores, unless given. It never changes
            a result.
        max_episode_steps: Truncate each episode after so many steps.
        **keywords: Those of the single env.
    """

    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int,
        preset: str,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        copy: bool = True,
        disable_env_checker: bool | None = None,  # no checker runs here
        **keywords: Any,
    ) -> None:
        limit = None if max_episode_steps == -1 else max_episode_steps  # Gymnasium's "no limit"
        count = whole_number("num_envs", num_envs, 1, limits.MAX_BATCH_CELLS)
        scenario = Scenario(preset, keywords, limit, count)
        self._set_up(scenario, count, threads, autoreset_mode, truth_value("copy", copy))

    def _set_up(
        self, scenario: Scenario, count: int, threads: int | None, autoreset: Any, copies: bool
    ) -> None:
        self._episodes = Episodes(count, scenario.conditions, scenario.action_mode)
        self.num_envs = count = self._episodes.num_envs
        if threads is None:
            threads = max(1, min(available_cores(), count // _ENVS_PER_THREAD))
        self._threads = min(whole_number("threads", threads, 1, 1024), count)
        modes = [mode.value for mode in AutoresetMode]
        autoreset = one_of("autoreset_mode", getattr(autoreset, "value", autoreset), modes)
        self.autoreset_mode = AutoresetMode(autoreset)
        self.metadata = {**METADATA, "autoreset_mode": self.autoreset_mode}
        self.action_mode, self.render_mode = scenario.action_mode, scenario.keywords["render_mode"]
        self._renderer = Renderer(self.render_mode, self.metadata)
        self._block = None if copies else np.zeros(self._episodes._layout.size, np.uint8)
        self._everyone = np.ones(count, bool)
        self._generators: dict[int, np.random.Generator] = {}
        self._last_seeds: dict[int, int] = {}
        self._scenarios = [scenario] * count

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(self, "_scenarios"):
            refuse_assignment(self, self.scenario, name, value)
        super().__setattr__(name, value)

    # Made on first use, since they would take longer than all the rest of a fork.
    @functools.cached_property
    def single_observation_space(self) -> gym.Space:  # type: ignore[override]
        return spaces_of(self.scenario)[0]

    @functools.cached_property
    def single_action_space(self) -> gym.Space:  # type: ignore[override]
        return spaces_of(self.scenario)[1]

    @functools.cached_property
    def observation_space(self) -> gym.Space:  # type: ignore[override]
        return batch_space(self.single_observation_space, self.num_envs)

    @functools.cached_property
    def action_space(self) -> gym.Space:  # type: ignore[override]
        return batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """Reset every env, or those where `options["reset_mask"]` is true. Other options are as
        in the single env, and last for one episode."""
        options, seeds = dict(options or {}), self._seeds(seed)
        envs = self._masked(options.pop("reset_mask", None))
        changed = {each: each._with_options(options) for each in dict.fromkeys(self._scenarios)}
        with self._episodes._exclusive:
            for env in envs:
                if seeds[env] is not None or env not in self._generators:
                    self._generators[env], self._last_seeds[env] = seeding.np_random(seeds[env])
                script = changed[self._scenarios[env]].draw(self._generators[env])
                self._episodes._batch.start(env, script)
            observation = self._episodes._observation(self._block)
        if self.render_mode == "human":
            self.render()
        return observation, self._info()

    def step(self, actions: Any) -> Step:
        episodes, batch = self._episodes, self._episodes._batch
        if len(batch.origins) < self.num_envs:
            raise gym.error.ResetNeeded("call reset() first")
        drawn: dict[int, Script] = {}
        with episodes._exclusive:
            due = self._due_to_reset()
            # Drawing holds the GIL and stepping does not, so the other threads step meanwhile.
            draw = (lambda: drawn.update({env: self._draw(env) for env in due})) if due else None
            observation, _ = episodes._step(actions, self._block, self._threads, draw)
            self._restart(drawn, observation)
            clocks, info = batch.clocks, self._info()
            outcome = (
                clocks["reward"].copy(),
                clocks["terminated"].copy(),
                clocks["truncated"].copy(),
            )
            if self.autoreset_mode == AutoresetMode.SAME_STEP and (ended := episodes.ended).any():
                final = _final(observation, info, ended, batch)
                self._restart(
                    {env: self._draw(env) for env in ended.nonzero()[0].tolist()}, observation
                )
                info = self._info() | final
        if self.render_mode == "human":
            self.render()
        return observation, *outcome, info

    def fork(
        self, count: int, seed: Seeds = None, *, env: int = 0, action_mode: str | None = None
    ) -> tuple["Forks", Observation]:
        """As the single env's `fork`, for one of the envs."""
        env = whole_number("env", env, 0, self.num_envs - 1)
        return Forks.of(self._scenarios[env], self._episodes, env, count, seed, action_mode)

    def copy_envs(self, sources: Sequence[int] | np.ndarray) -> None:
        """Make env `i` a copy of env `sources[i]`, down to the episodes it has yet to draw. Copies
        share their future, so this is for comparing actions in training, never for planning."""
        self._episodes.copy_from(sources)
        streams = [self._generators[source].bit_generator.state for source in sources]
        if len(set(map(id, self._generators.values()))) < self.num_envs:  # forks may share one
            self._generators = {env: np.random.default_rng(0) for env in self._generators}
        self._scenarios = [self._scenarios[source] for source in sources]
        for env, stream in enumerate(streams):
            self._generators[env].bit_generator.state = stream

    def action_masks(self) -> np.ndarray:
        """In sequential mode, each env's allowed actions."""
        return self._episodes.action_masks()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return each env's value of one of the single env's attributes, or its method's result."""
        envs, batch = range(self.num_envs), self._episodes._batch
        if name in _OF_EACH_ENV:
            if len(batch.origins) < self.num_envs:
                raise gym.error.ResetNeeded("call reset() first")
            return tuple(_OF_EACH_ENV[name](batch, env) for env in envs)
        if name == "fork":
            return tuple(self.fork(*args, **kwargs, env=env) for env in envs)
        if name in ("action_masks", "render"):
            results = getattr(self, name)(*args, **kwargs)
            return (None,) * self.num_envs if results is None else tuple(results)
        if name in ("scenario", "workload"):
            return tuple(getattr(each, name, each) for each in self._scenarios)
        if name in self.scenario.keywords:
            return tuple(each.keywords[name] for each in self._scenarios)
        if name in ("np_random", "np_random_seed"):
            return tuple(
                map((self._generators if name == "np_random" else self._last_seeds).get, envs)
            )
        shared = getattr(self, f"single_{name}" if name.endswith("_space") else name)
        if callable(shared):
            raise InputError(f"the envs share one object, so {name} cannot be called on each")
        return (shared,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any, *, envs: Collection[int] | None = None) -> None:
        """Set a keyword such as "load", or "instance", for each env's later episodes. As in
        Gymnasium, a list or a tuple holds a value for each env. Given `envs`, only those change."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(
                f"a list given to set_attr needs a value for each of {self.num_envs} envs, not "
                f"{len(values)}; for one value that is a list, repeat it"
            )
        chosen = range(self.num_envs) if envs is None else envs
        keys = {env: (self._scenarios[env], id(values[env])) for env in chosen}
        distinct = {key: values[env] for env, key in keys.items()}
        changed = {key: key[0]._changed({name: value}) for key, value in distinct.items()}
        for env, key in keys.items():
            self._scenarios[env] = changed[key]

    def render(self) -> Any:
        """Return a frame for each env. "human" mode shows the first env only."""
        batch = self._episodes._batch
        if self.render_mode in (None, "human"):
            return self._renderer.render(batch, 0)
        return tuple(self._renderer.render(batch, env) for env in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_renderer"):  # older Gymnasium also closes an env that failed to build
            self._renderer.close()

    @property
    def scenario(self) -> Scenario:
        """The first env's settings."""
        return self._scenarios[0]

    @property
    def workload(self) -> Any:
        """The first env's source of episodes, such as a `Traffic`."""
        return self.scenario.workload

    @property
    def instances(self) -> list[Instance]:
        """Each env's whole episode, future included: for analysis, never for a policy."""
        batch = self._episodes._batch
        return [batch.instance(env) for env in sorted(batch.origins)]

    @property
    def schedules(self) -> list[Schedule]:
        """Each env's schedule so far. With next-step autoreset, read it in the step that ends the
        episode; with same-step autoreset and `record=True`, it is in `info["final_info"]`."""
        return list(self.call("schedule"))

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            return list(range(seed, seed + self.num_envs))
        if seed is not None and len(seed) != self.num_envs:
            raise InputError(f"seeds need one entry for each of {self.num_envs} envs")
        seeds = [None] * self.num_envs if seed is None else seed
        return [None if each is None else int(each) for each in seeds]

    def _masked(self, given: Any) -> list[int]:
        mask = np.ones(self.num_envs, bool) if given is None else np.asarray(given)
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(
                f"reset_mask needs True or False for each of {self.num_envs} envs; for indices, "
                f"pass np.isin(range({self.num_envs}), indices)"
            )
        return np.flatnonzero(mask).tolist()

    def _due_to_reset(self) -> list[int]:
        due = self._episodes.ended.nonzero()[0].tolist()
        if due and self.autoreset_mode == AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(f"env {due[0]} has ended; reset it with reset_mask")
        return due

    def _draw(self, env: int) -> Script:
        return self._scenarios[env].draw(self._generators[env])

    def _restart(self, drawn: dict[int, Script], observation: Observation) -> None:
        for env, script in drawn.items():
            self._episodes._batch.start(env, script)
            self._episodes._observe(observation["jobs"].base, env, env + 1)  # type: ignore[arg-type]

    def _info(self) -> dict[str, Any]:
        info = self._episodes._info()
        return info | {"_" + name: self._everyone.copy() for name in info}


class Forks(ReconfVectorEnv):
    """Copies of one episode's present, from `fork`. They hold nothing of the env's traffic, so one
    that ends stays ended, with no reward."""

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        episodes: Episodes,
        env: int,
        count: int,
        seed: Seeds,
        mode: str | None,
    ) -> tuple["Forks", Observation]:
        forks = cls.__new__(cls)
        forks._set_up(scenario._for_forks(mode), count, None, AutoresetMode.DISABLED, True)
        generators = fork_generators(forks.num_envs, seed)
        episodes._fork_into(forks._episodes, env, generators)
        forks._generators = dict(enumerate(generators))
        return forks, forks._episodes.observation()

    def reset(self, **_: Any) -> NoReturn:
        raise InputError("a fork has only its one episode; call fork again for new copies")

    def set_attr(self, name: str, values: Any, **_: Any) -> NoReturn:
        self.reset()

    def _due_to_reset(self) -> list[int]:
        return []


def refuse_assignment(envs: VectorEnv, scenario: Scenario, name: str, value: Any) -> None:
    """`envs.load = 0.3` would change nothing, and could not say whether a list is one value."""
    if scenario._is_setting(name, envs):
        scenario._changed({name: value})  # which names any other fault first
        each = f"[{value!r}] * envs.num_envs" if isinstance(value, list | tuple) else repr(value)
        raise InputError(f"change a vector env with envs.set_attr({name!r}, {each})", setting=name)


def _final(
    observation: Observation, info: dict[str, Any], ended: np.ndarray, batch: Batch
) -> dict[str, Any]:
    """Return what Gymnasium's same-step autoreset adds to the info."""
    last, schedules = np.full((2, len(ended)), None, object)
    last_info = {name: ended.copy() if name[0] == "_" else x * ended for name, x in info.items()}
    for env in np.flatnonzero(ended).tolist():
        last[env] = {name: values[env].copy() for name, values in observation.items()}
        if batch.conditions.record:
            schedules[env] = batch.schedule(env)
            last_info |= {"schedule": schedules, "_schedule": ended.copy()}
    final = {"final_obs": last, "final_info": last_info}
    return final | {f"_{name}": ended.copy() for name in final}
