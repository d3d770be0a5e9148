"""A wrapper in which the learner corrects a baseline."""

import copy
import functools
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv

from reconf_gym.engine.decoders import VALUE_MODES
from reconf_gym.envs.scenario import Scenario
from reconf_gym.envs.spaces import spaces_of
from reconf_gym.episodes.actions import action_shape
from reconf_gym.errors import InputError, real_number
from reconf_gym.observation.keys import Observation
from reconf_gym.observation.reader import read
from reconf_gym.policies.deciding import links_of, values_of
from reconf_gym.policies.policy import Policy
from reconf_gym.policies.rule import Rule, is_plain
from reconf_gym.wrappers.lens import Asker, Lens, LensWrapper, VectorLensWrapper
from reconf_gym.wrappers.specs import record_of, recorded_base

_MOST_SCALE = 20


class _Correction(Lens):
    def __init__(self, base: Any, scale: float, scenario: Scenario, count: int) -> None:
        self._base, self._scale = _in_own_mode(base), real_number("scale", scale, 0, _MOST_SCALE)
        mode, conditions = self._base.action_mode, scenario.conditions
        if mode == "sequential":
            raise InputError("a base in sequential mode gives one link, which cannot be corrected")
        if scenario.action_mode not in (mode, "links"):
            raise InputError(
                f"the base acts in {mode} mode, but the env is in {scenario.action_mode} mode; "
                f"make the env with action_mode={mode!r}"
            )
        self._decodes = scenario.action_mode != mode
        self._rows = conditions.max_jobs or 0
        self._shape = action_shape(mode, self._rows, conditions.network.delay > 0)
        self.observation_space = spaces_of(scenario)[0]
        self.action_space = spaces.Box(-1, 1, self._shape, np.float32)
        self._states: list[Any] = [None] * (1 if self._base.batched else count)
        self._starting = np.ones(count, bool)
        # Where we decode, a rule's own scores serve: no value action can express some of its ties.
        rule = self._base.scheduler
        self._rule = rule if self._decodes and is_plain(rule) else None
        kept = self._rule.memory_size(conditions.nodes or 0) if self._rule else 0
        self._memory = np.zeros((count, kept))

    def start(self, envs: list[int], ask: Asker) -> None:
        self._starting[envs], self._memory[envs] = True, 0
        for env in () if self._base.batched else envs:
            self._states[env] = None

    def action(self, seen: Observation, given: np.ndarray, ask: Asker) -> np.ndarray:
        if np.isnan(given).any():
            raise InputError("an action holds numbers, never NaN")
        mode, rule = self._base.action_mode, self._rule
        if rule:
            base = values_of(rule, read(seen, rule.sees_announced), self._memory)[
                :, -self._shape[0] :
            ]
        else:
            base = self._ask_base(seen, ask)
        change = self._scale * given.clip(-1, 1)
        if mode == "links":
            return np.maximum(base + np.rint(change), 0)
        if mode == "matching":
            values = base * np.exp(change * np.sign(base))
        else:
            values = _standing(base, seen) + change / 2
        if self._decodes:
            both = np.tile(values, 2 * self._rows // values.shape[1])
            return links_of(mode, read(seen), both, bool(rule and rule.dense_ties))
        return values

    def _ask_base(self, seen: Observation, ask: Asker) -> np.ndarray:
        starting, states = self._starting, self._states
        actions = np.zeros((len(starting), *self._shape))
        if self._base.batched:
            action, states[0] = self._base.predict(seen, states[0], starting)
            actions[:] = self._widened(action)
        else:
            forks = ask("fork")
            for env in np.flatnonzero(seen["alive"][:, 0] * ~np.array(ask("resetting"))).tolist():
                own = {name: values[env] for name, values in seen.items()}
                action, states[env] = self._base.predict(
                    own, states[env], starting[env : env + 1], fork=forks[env]
                )
                actions[env] = self._widened(action)
        self._starting = np.zeros(len(starting), bool)
        return actions

    def _widened(self, action: Any) -> np.ndarray:
        """With a delay, one value a row means both."""
        width = np.shape(action)[-1:]
        if width not in (self._shape, (self._rows,)):
            raise InputError(f"the base's action must have shape {self._shape}, not {width}")
        return np.tile(action, self._shape[0] // width[0])


def _in_own_mode(base: Any) -> Policy:
    """A rule acts in its decoder's mode, whatever it was made with."""
    policy = Policy.of(base)
    if isinstance(policy.scheduler, Rule) and policy.scheduler.decoder in VALUE_MODES:
        rule = copy.copy(policy.scheduler)
        rule.action_mode = rule.decoder
        return Policy(rule)
    return policy


def _standing(scores: np.ndarray, seen: Observation) -> np.ndarray:
    """Return the share of the bidding rows' scores that each reaches: the same order, ties
    included, on a scale that a correction can be measured against. Other rows get 0."""
    kinds, shares = scores.shape[1] // seen["alive"].shape[1], np.zeros(scores.shape)
    bidding = np.tile(seen["alive"], kinds) > 0
    if "announced" in seen:
        bidding |= (np.tile(seen["announced"], kinds) > 0) & (scores > 0)
    for env, bids in enumerate(bidding):
        own = scores[env, bids]
        shares[env, bids] = (np.searchsorted(np.sort(own), own) + 1) / max(1, len(own))
    return shares


class Residual(LensWrapper, RecordConstructorArgs):
    """The zero action plays `base` exactly, and any other corrects it. Observations and rewards
    are the env's own.

    The action has an entry `a` for each of the base's, clipped to the range -1 to 1. By the mode
    that the base acts in, which for a rule is its decoder's:

    - matching: a link's value is multiplied by `exp(scale * a)`, or divided if it is negative.
    - priority: a job moves up the order by `scale * a / 2` of its length.
    - links: a job gets `round(scale * a)` more links.

    Args:
        env: A Reconf env in links mode, or in the base's mode.
        base: A baseline, an agent, or anything else that `Policy` takes. Its state is carried.
        scale: How far an action reaches, from 0 to 20.

    Examples:
        >>> from reconf_baselines import Pressure
        >>> env = Residual(gym.make("Reconf/Simple-v0", action_mode="matching"), Pressure())
        >>> _ = env.reset(seed=0)
        >>> env.step(np.zeros(env.action_space.shape))[1] < 0
        True
    """

    def __init__(self, env: gym.Env, base: Any, scale: float = 1.0) -> None:
        base = recorded_base(base) if isinstance(base, dict) else base
        LensWrapper.__init__(self, env, functools.partial(_Correction, base, scale))
        given = {"base": record_of(base), "scale": float(scale)}
        RecordConstructorArgs.__init__(self, **given, _disable_deepcopy=True)


class VectorResidual(VectorLensWrapper):
    """`Residual` for a vector env, in any autoreset mode.

    Args:
        env: The native vector env, or Gymnasium's own over Reconf envs. A base that plans with
            `fork` needs the native one.
        base, scale: As in `Residual`.

    Examples:
        >>> from reconf_baselines import HDF
        >>> envs = gym.make_vec("Reconf/Simple-v0", 4, action_mode="priority")
        >>> VectorResidual(envs, HDF()).action_space.shape
        (4, 128)
    """

    def __init__(self, env: VectorEnv, base: Any, scale: float = 1.0) -> None:
        super().__init__(env, functools.partial(_Correction, base, scale))
