"""A planner that tries a few actions in forks of the present."""

import copy
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from reconf_baselines.rules.matching import Pressure
from reconf_gym import Policy
from reconf_gym.errors import InputError, one_of, real_number, whole_number
from reconf_gym.io import plain_data
from reconf_gym.toolkit import Present, Rule, Scheduler, limits

Observation = Mapping[str, np.ndarray]

_TRIES = 4  # noisy copies of the base's values, for each candidate wanted
_NOISE = 0.05, 0.3  # on the values' logarithms, from the first try to the last
_CAUTION = 1.0  # standard errors by which a candidate must beat the base's own action


class Lookahead(Scheduler):
    """Improves a base policy by trying actions near its own in forks of the present.

    In each round it makes candidates by adding noise to the base's values. It plays each in the
    same random futures, lets the base carry on there, and takes the cheapest if that clearly beats
    the base's own. It never sees the episode's real future. It is thousands of times slower than
    its base.

    `simulate` and `benchmark` give it the means to fork. In a loop of your own, call
    `predict(observation, state, fork=env.unwrapped.fork)`.

    Args:
        base: A baseline or an agent that gives priority or matching values. `Pressure()` unless
            given.
        candidates: The most actions to try in a round, the base's own included.
        futures: How many each is tried in.
        slots: How far ahead to play. Much less than the longest jobs' lives favours short jobs,
            and loses to the base.
        seed: Which noise and futures.
        action_mode: "links", "sequential", or the mode of the base's values.

    Examples:
        >>> from reconf_gym import Instance, simulate
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)])
        >>> simulate(instance, Lookahead(base=Pressure())).flow_time
        5.0
    """

    batched = False

    def __init__(
        self,
        base: Any = None,
        *,
        candidates: int = 4,
        futures: int = 16,
        slots: float = 48,
        seed: int = 0,
        action_mode: str = "links",
    ) -> None:
        scheduler = Policy.of(Pressure() if base is None else base).scheduler
        self._mode = str(getattr(scheduler, "decoder", scheduler and scheduler.action_mode))
        if not (scheduler and scheduler.batched and self._mode in _GIVEN):
            raise InputError("base must be a baseline or an agent with priority or matching values")
        self.base: Any = scheduler
        self.candidates = whole_number("candidates", candidates, 1, 1024)
        self.futures = whole_number("futures", futures, 1, 4096)
        self.slots = real_number("slots", slots, 1, 1e6)
        self.seed = whole_number("seed", seed, 0, limits.MAX_SEED)
        self.action_mode = one_of("action_mode", action_mode, ["links", "sequential", self._mode])

    @property
    def sees_announced(self) -> bool:  # type: ignore[override]
        return self.base.sees_announced

    def predict(
        self,
        observation: Observation,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        fork: Callable[..., Any] | None = None,
    ) -> tuple[np.ndarray, Any]:
        """Return `(action, state)` for one observation, planning with its env's `fork`."""
        if fork is None or np.ndim(observation["alive"]) != 1:
            raise InputError("Lookahead plans for one env; pass predict fork=env.unwrapped.fork")
        is_new = state is None or (episode_start is not None and np.any(episode_start))
        memory, values = (None, None) if is_new else state
        if values is None:
            values, memory = self._plan(observation, memory, fork)
        action = self._decided(observation, values[None], self.action_mode)[0]
        is_placing = self.action_mode == "sequential" and action < len(observation["alive"])
        return action, (memory, values if is_placing else None)

    def provenance(self) -> dict[str, Any]:
        base = {"type": plain_data(type(self.base)), **self.base.provenance()}
        return {k: v for k, v in vars(self).items() if k != "_mode"} | {"base": base}

    def __repr__(self) -> str:
        return f"Lookahead(base={self.base!r})"

    def _plan(self, seen: Observation, memory: Any, fork: Any) -> tuple[np.ndarray, Any]:
        """Return the values to play, and the base's state after this round."""
        seen = {key: value for key, value in seen.items() if key not in ("placed", "free")}
        own, memory = self._base_in(self._mode).predict(seen, memory)
        situation = zlib.crc32(np.asarray(seen["time"]).tobytes() + seen["nodes"].tobytes())
        rng = np.random.default_rng([self.seed, situation])
        rows, tries = len(seen["alive"]), _TRIES * self.candidates
        # Drawn row by row, so that the padding makes no difference.
        noise = rng.spawn(1)[0].standard_normal((rows, len(own) // rows, tries)).T
        noise = noise.reshape(tries, -1) * np.geomspace(*_NOISE, tries)[:, None]
        values = np.vstack([own, own * np.exp(noise)])
        links = self._decided(seen, values, "links")
        distinct = np.sort(np.unique(links, axis=0, return_index=True)[1])[: self.candidates]
        if len(distinct) == 1:
            return values[0], memory
        first_actions = (links if isinstance(self.base, Rule) else values)[distinct]
        costs = self._costs(first_actions, memory, fork, rng)
        gains = costs[0] - costs
        sure = gains.mean(axis=1) - _CAUTION * gains.std(axis=1) / np.sqrt(self.futures)
        return values[distinct[sure.argmax() if sure.max() > 1e-9 * costs.mean() else 0]], memory

    def _costs(
        self, first_actions: np.ndarray, memory: Any, fork: Any, rng: np.random.Generator
    ) -> np.ndarray:
        """Return the cost of each action in each future, (actions, futures)."""
        base = self._base_in("links") if isinstance(self.base, Rule) else self.base
        seeds = np.tile(rng.integers(2**62, size=self.futures), len(first_actions))
        forks, seen = fork(len(seeds), seeds, action_mode=base.action_mode)
        action, start = first_actions.repeat(self.futures, axis=0), seen["time"][0, 0]
        memory = None if memory is None else memory.repeat(len(seeds), axis=0)
        costs, playing = np.zeros(len(seeds)), np.ones(len(seeds), bool)
        while True:
            seen, rewards, terminated, truncated, _ = forks.step(action)
            costs -= playing * rewards
            playing &= (seen["time"][:, 0] < start + self.slots) & ~(terminated | truncated)
            if not playing.any():
                return costs.reshape(-1, self.futures)
            action, memory = base.predict(seen, memory)

    def _base_in(self, action_mode: str) -> Any:
        base = copy.copy(self.base)
        base.action_mode = action_mode
        return base

    def _decided(self, seen: Observation, values: np.ndarray, action_mode: str) -> np.ndarray:
        """Return the action that each row of values comes to."""
        batch = {key: np.broadcast_to(x, (len(values), *np.shape(x))) for key, x in seen.items()}
        given = values.reshape(len(values), -1, len(seen["alive"]))
        rule = _GIVEN[self._mode](given, action_mode)
        rule.sees_announced = self.sees_announced
        return rule.predict(batch)[0]


class _GivenPriorities(Rule):
    """Plays the values that it is given, for one observation after another."""

    compiled = False

    def __init__(self, values: np.ndarray, action_mode: str) -> None:
        super().__init__(action_mode=action_mode)
        self._values = iter(values)

    def score(self, now: Present) -> np.ndarray:  # type: ignore[override]
        return next(self._values)[:, : len(now.src)]


class _GivenWorth(_GivenPriorities):
    decoder = "matching"


_GIVEN = {"priority": _GivenPriorities, "matching": _GivenWorth}
