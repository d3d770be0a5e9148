"""The two small views, in which the learner chooses a dispatching rule for each round."""

import functools
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv

from reconf_gym.envs.scenario import Scenario
from reconf_gym.errors import InputError, one_of, real_number
from reconf_gym.jit.compiling import EntryPoints
from reconf_gym.model.network import PAPER
from reconf_gym.observation.keys import Observation
from reconf_gym.observation.reader import read
from reconf_gym.policies.deciding import links_of
from reconf_gym.wrappers.dispatching import FACTORS, MEMORY, PAPER_FACTORS, link_values
from reconf_gym.wrappers.lens import Asker, Lens, LensWrapper, VectorLensWrapper
from reconf_gym.wrappers.shadow import Shadow, typical_cost
from reconf_gym.wrappers.summary import ENTRIES, ENTRIES_WITHOUT_DELAY, summarise

# Each factor's exponent under the zero action, and how far an action of 1 moves it. Learners
# explore the whole range, so it stops short of the rules that put light or long jobs first: from
# those, they would learn only to keep as far away as they could.
_CENTRE = np.array([0.5, -0.5, 0, 0, 0, 1, 0, 0])
_REACH = np.array([0.25, 0.25, 0.75, 0.15, 0.15, 1, 1, 2])
_LEAD, _LEAD_WITH_DELAY = 0.25, 0.5  # a round's cost differs from HDF's by about this share

_RULES: dict[str, dict[str, float]] = {
    "heaviest": {"weight": 1},
    "shortest": {"remaining": -1},
    "densest": {"weight": 1, "remaining": -1},
    "busiest": {"work": 1},
    "max weight": {"pair": 1},
    "pressure": {"weight": 0.5, "remaining": -0.5, "work": 0.5},
}
_NETWORK_RULES: dict[str, dict[str, float]] = {
    "sticky max weight": {"pair": 1, "standing": 1},
    "batch pressure": {"batch": 0.5, "work": 0.5, "standing": 1},
}
_NO_NETWORK, _NO_TABLE = np.empty((0, 5), np.int64), np.empty((0, 1, 1), np.int64)
_KERNELS = EntryPoints(link_values=link_values, summarise=summarise)


class _Dispatcher(Lens):
    def __init__(self, reward: str, unit: float | None, scenario: Scenario, count: int) -> None:
        if scenario.action_mode not in ("matching", "links"):
            raise InputError(
                f"a view needs an env with action_mode='matching', not {scenario.action_mode!r}"
            )
        is_relative = one_of("reward", reward, ("relative", "plain")) == "relative"
        network = scenario.conditions.network
        if unit is None:
            lead = _LEAD_WITH_DELAY if network.delay else _LEAD
            unit = typical_cost(scenario) * (lead if is_relative else 1)
        self.reward_unit = real_number("reward_unit", unit, 1e-30, 1e45)
        self._shadow = Shadow(scenario, count) if is_relative else None
        self._gives_links = scenario.action_mode == "links"
        self._lead, self._memory = np.zeros(count), np.zeros((count, MEMORY))
        low = np.zeros(len(ENTRIES) if network.delay else ENTRIES_WITHOUT_DELAY, np.float32)
        low[0] = -1
        self.observation_space = spaces.Box(low, np.ones_like(low))
        self._set_up(PAPER_FACTORS if network == PAPER else len(FACTORS))

    def _set_up(self, factors: int) -> None:
        raise NotImplementedError

    def _exponents(self, given: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def start(self, envs: list[int], ask: Asker) -> None:
        self._lead[envs] = self._memory[envs] = 0
        if self._shadow:
            scripts = ask("script")
            for env in envs:
                self._shadow.start(env, scripts[env])

    def action(self, seen: Observation, given: np.ndarray, ask: Asker) -> np.ndarray:
        jobs = seen["jobs"], seen["endpoints"], seen["alive"], seen["degrees"], seen["nodes"]
        network = seen.get("network", _NO_NETWORK), seen.get("offers", _NO_TABLE)
        values = _KERNELS.link_values(self._exponents(given), *jobs, *network, self._memory)
        if self._gives_links:
            both = values if "offers" in seen else np.tile(values, 2)
            return links_of("matching", read(seen), both)
        return values

    def rewards(self, seen: Observation, rewards: np.ndarray, terminated: np.ndarray) -> np.ndarray:
        if self._shadow is None:
            self._lead[:] = rewards = rewards / self.reward_unit
            return rewards
        lead = rewards + self._shadow.cost_until(seen["time"], terminated)
        self._lead = lead / self.reward_unit
        return (lead + self._shadow.forecast_change(seen)) / self.reward_unit

    def observation(self, seen: Observation) -> np.ndarray:
        jobs = seen["jobs"], seen["alive"], seen["degrees"], seen["nodes"]
        circuits = seen.get("circuits", _NO_TABLE), seen.get("offers", _NO_TABLE)
        return _KERNELS.summarise(self._lead, *jobs, *circuits)


class _Exponents(_Dispatcher):
    def _set_up(self, factors: int) -> None:
        self.action_space = spaces.Box(-1, 1, (factors,), np.float32)
        self.action_names = FACTORS[:factors]
        self._centre, self._reach = _CENTRE[:factors], _REACH[:factors]

    def _exponents(self, given: np.ndarray) -> np.ndarray:
        return self._centre + self._reach * np.minimum(np.maximum(given, -1), 1)


class _Menu(_Dispatcher):
    def _set_up(self, factors: int) -> None:
        rules = _RULES if factors == PAPER_FACTORS else _RULES | _NETWORK_RULES
        self.action_space, self.action_names = spaces.Discrete(len(rules)), tuple(rules)
        table = [[rule.get(name, 0) for name in FACTORS[:factors]] for rule in rules.values()]
        self._rows = dict(enumerate(table))

    def _exponents(self, given: np.ndarray) -> np.ndarray:
        try:
            return np.array([self._rows[choice] for choice in given.tolist()], np.float64)
        except KeyError as error:
            last = len(self._rows) - 1
            raise InputError(f"an action is a whole number from 0 to {last}, not {error}") from None


class _Described:
    _lens: Any
    _kind: ClassVar[type[_Dispatcher]]

    @property
    def reward_unit(self) -> float:
        """The cost that a reward of 1 stands for."""
        return self._lens.reward_unit

    @property
    def action_names(self) -> tuple[str, ...]:
        """The factor behind each entry of a continuous action, or each discrete action's rule."""
        return self._lens.action_names

    @property
    def observation_names(self) -> tuple[str, ...]:
        """A name for each entry of the observation."""
        return ENTRIES[: self._lens.observation_space.shape[0]]


class _View(_Described, LensWrapper, RecordConstructorArgs):
    def __init__(
        self, env: gym.Env, reward: str = "relative", reward_unit: float | None = None
    ) -> None:
        RecordConstructorArgs.__init__(self, reward=reward, reward_unit=reward_unit)
        LensWrapper.__init__(self, env, functools.partial(self._kind, reward, reward_unit))


class _VectorView(_Described, VectorLensWrapper):
    def __init__(
        self, env: VectorEnv, reward: str = "relative", reward_unit: float | None = None
    ) -> None:
        super().__init__(env, functools.partial(self._kind, reward, reward_unit))


class ContinuousView(_View):
    """A small view whose action sets the exponents of a dispatching rule for the round.

    A link is worth a product of powers of the factors in `action_names`, and the matching of
    greatest total is played. The zero action gives `sqrt(weight / remaining size)`. Actions are
    clipped to the range -1 to 1. No action idles, so every finite episode terminates.

    The observation is a few numbers that sum up the present, named in `observation_names`.
    `info["cost"]` is the round's true cost. docs/libraries.md defines every entry.

    Args:
        env: A Reconf env in matching mode, or in links mode, which is slower.
        reward: With "relative", the return is HDF's cost on the same arrivals less the learner's,
            so above 0 beats HDF. With "plain" it is minus the learner's, which is far noisier.
        reward_unit: The cost that a reward of 1 stands for. Unless given, it follows from what
            a round costs HDF on a few fixed episodes.

    Examples:
        >>> env = ContinuousView(gym.make("Reconf/General-v0", action_mode="matching"))
        >>> observation, _ = env.reset(seed=0)
        >>> observation.shape, env.action_names
        ((8,), ('weight', 'remaining', 'work', 'crowd', 'pair'))
    """

    _kind = _Exponents


class DiscreteView(_View):
    """A small view whose action picks the round's dispatching rule from those in `action_names`.
    The rest is as in `ContinuousView`.

    Args:
        env, reward, reward_unit: As in `ContinuousView`.

    Examples:
        >>> env = DiscreteView(gym.make("Reconf/General-v0", action_mode="matching"))
        >>> _ = env.reset(seed=0)
        >>> env.step(env.action_names.index("densest"))[4]["cost"] > 0
        True
    """

    _kind = _Menu


class VectorContinuousView(_VectorView):
    """`ContinuousView` for a vector env, in any autoreset mode.

    Args:
        env: The native vector env, or Gymnasium's own over Reconf envs.
        reward, reward_unit: As in `ContinuousView`.

    Examples:
        >>> envs = VectorContinuousView(gym.make_vec("Reconf/Simple-v0", 4, action_mode="matching"))
        >>> envs.reset(seed=0)[0].shape
        (4, 8)
    """

    _kind = _Exponents


class VectorDiscreteView(_VectorView):
    """`DiscreteView` for a vector env, in any autoreset mode.

    Args:
        env, reward, reward_unit: As in `VectorContinuousView`.

    Examples:
        >>> VectorDiscreteView(gym.make_vec("Reconf/Simple-v0", 2)).action_space
        MultiDiscrete([6 6])
    """

    _kind = _Menu
