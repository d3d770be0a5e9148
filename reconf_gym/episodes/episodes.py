"""A batch of episodes in play: what the envs, `play` and the learners all step."""

import copy
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reconf_gym.engine import decoders
from reconf_gym.episodes.actions import Actions
from reconf_gym.episodes.batch import Batch
from reconf_gym.episodes.conditions import Conditions, shown_features
from reconf_gym.episodes.script import Script, as_script
from reconf_gym.episodes.stepping import GROUP, KERNELS, Physics, Summary, physics_of
from reconf_gym.errors import InputError, of_type, one_of, whole_number
from reconf_gym.jit.threads import helped_by
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.observation.keys import Observation
from reconf_gym.observation.layout import Layout, layout_of

Seeds = int | Sequence[int] | None
Step = tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]

IN_USE = "another thread is using this env; give each thread its own"
_HEAD_START = 8  # this thread first plays one group in so many
_BYTE = np.dtype(np.uint8)
_NOWHERE = np.empty(0, _BYTE)


class Episodes:
    """Episodes that step together, for planners and learners. One that ends stays ended, with no
    jobs and no reward, until it is started again.

    Args:
        count: How many. None is one, whose observations and actions have no batch axis.
        conditions: They must give `nodes` and `max_degree`, as a `Scenario`'s do.
        action_mode: As in `gym.make`.
        padded: Whether observations have `max_jobs` rows. If not, they have as many as the
            fullest episode needs, and each action has the rows of the latest observation.

    Examples:
        >>> import gymnasium as gym
        >>> scenario = gym.make("Reconf/Simple-v0").unwrapped.scenario
        >>> episodes = Episodes(2, scenario.conditions, "priority")
        >>> for env in range(2):
        ...     episodes.start(env, scenario.draw(np.random.default_rng(env)))
        >>> observation, rewards, *_ = episodes.step(episodes.observation()["alive"])
        >>> rewards.shape
        (2,)
    """

    _turn: int  # counts the steps, for `_claims`

    def __init__(
        self, count: int | None, conditions: Conditions, action_mode: str, *, padded: bool = True
    ) -> None:
        self.conditions = of_type("conditions", conditions, Conditions)
        self.action_mode = one_of("action_mode", action_mode, decoders.ACTION_MODES)
        if conditions.nodes is None or conditions.max_degree is None:
            raise InputError("Episodes needs conditions with nodes and max_degree")
        rows = conditions.max_jobs or limits.MAX_BATCH_CELLS
        self._padded = padded and conditions.max_jobs is not None
        if count is not None:
            widest = max(rows if self._padded else 1, conditions.nodes)
            count = whole_number("num_envs", count, 1, limits.MAX_BATCH_CELLS // widest)
        self._is_strict = conditions.strict and action_mode == "links"
        self._features = shown_features(conditions, action_mode)
        self._hold(Batch(count or 1, conditions, rows), count, rows if self._padded else 1)

    @property
    def num_envs(self) -> int:
        return self._batch.count

    @property
    def ended(self) -> np.ndarray:
        """Whether each episode has terminated, been truncated or not yet started."""
        return self._batch.clocks["terminated"] | self._batch.clocks["truncated"]

    def start(self, env: int, episode: Script | Instance) -> None:
        """Begin an episode in place `env`, at its first round with a job alive or announced."""
        env = whole_number("env", env, 0, self.num_envs - 1)
        with self._exclusive:
            self._batch.start(env, as_script(episode))

    def observation(self) -> Observation:
        """Return the present observation, in new arrays."""
        with self._exclusive:
            return self._observation()

    def step(self, action: Any, *, paused: np.ndarray | None = None) -> Step:
        """Play a step and return what a vector env would. Episodes that are `paused` sit it out."""
        with self._exclusive:
            clocks = self._batch.clocks
            clocks["paused"] = False if paused is None else paused
            try:
                observation, _ = self._step(action)
            finally:
                clocks["paused"] = False
            ends = clocks["terminated"].copy(), clocks["truncated"].copy()
            return observation, clocks["reward"].copy(), *ends, self._info()

    def links(self, action: Any) -> np.ndarray:
        """Return the links, (envs, rows), that an action would give, without playing it."""
        if self.action_mode == "sequential":
            raise InputError("a sequential action gives one link, not a round's")
        with self._exclusive:
            self._fit_rows()
            self._actions.accept(action, self._batch.clocks)
            return self._tried_links()

    def action_masks(self) -> np.ndarray:
        """In sequential mode, the allowed actions: rows with room, and ending the round."""
        if self.action_mode != "sequential":
            raise InputError(
                f"action masks need action_mode='sequential', not {self.action_mode!r}"
            )
        with self._exclusive:
            self._fit_rows()
            batch, rows = self._batch, self._layout.rows
            masks = decoders.allowed_actions(batch.clocks, batch.jobs, batch.nodes, rows)
        return masks[0] if self._count is None else masks

    def schedule(self, env: int) -> Schedule:
        """Return an episode's completion times so far."""
        if env not in self._batch.origins:
            raise InputError(f"episode {env} was not started here, so it has no schedule")
        return self._batch.schedule(env)

    def copy_from(self, sources: Sequence[int] | np.ndarray) -> None:
        """Make episode `i` a copy of episode `sources[i]`, future included."""
        sources = self._indices(sources)
        if len(sources) != self.num_envs:
            raise InputError(f"sources needs one entry for each of {self.num_envs} episodes")
        with self._exclusive:
            self._batch.copy_from(sources)

    def take(self, envs: Sequence[int] | np.ndarray, *, arrivals: bool = True) -> "Episodes":
        """Return copies of some episodes, future included; an index may repeat.

        With `arrivals=False` no more jobs arrive in the copies, so a step in them shows what an
        action leaves behind. They are quick to make, and keep no schedule.
        """
        taken = copy.copy(self)
        with self._exclusive:
            batch = self._batch.taken(self._indices(envs), arrivals)
        taken._hold(batch, batch.count, self._layout.rows)
        return taken

    def fork(
        self, count: int, seed: Seeds = None, *, env: int = 0, action_mode: str | None = None
    ) -> tuple["Episodes", Observation]:
        """Return copies of one episode's present, each with a new future, and their observation.

        Copy `i` draws its future with `seed + i`, or with `seed[i]`. Equal seeds give equal
        futures. The copies act in `action_mode`, if that is given.
        """
        mode = action_mode or self.action_mode
        forks = Episodes(count, self.conditions, mode, padded=self._padded)
        self._fork_into(forks, env, fork_generators(forks.num_envs, seed))
        return forks, forks.observation()

    def _fork_into(self, forks: "Episodes", env: int, rngs: list[np.random.Generator]) -> None:
        if env not in self._batch.origins:
            raise InputError(f"episode {env} has not been started, so there is nothing to fork")
        with self._exclusive:
            self._batch.fork_into(forks._batch, env, rngs)
        if forks.action_mode != self.action_mode:  # only sequential mode stops within a round
            forks._batch.withdraw()

    def _step(
        self,
        action: Any,
        reused: np.ndarray | None = None,
        threads: int = 1,
        meanwhile: Callable[[], None] | None = None,
    ) -> tuple[Observation, Summary]:
        """Play a step; the caller holds `_exclusive`. The observation is written into the block
        `reused`, if given. `meanwhile` runs while any other threads step."""
        if not self._padded:
            self._fit_rows()
        batch, layout, actions = self._batch, self._layout, self._actions
        clocks, jobs, nodes, circuits, outcomes, played, log, plans = batch.arrays
        actions.accept(action, clocks)
        if self._is_strict:
            self._refuse_clipping()
        block, blank = _NOWHERE, reused is None
        if self._padded:  # otherwise the rows are not known until the round has been played
            block = np.empty(layout.size, _BYTE) if reused is None else reused
        self._turn = turn = self._turn + 1
        step = KERNELS.step if threads == 1 and meanwhile is None else _shared(threads, meanwhile)
        # Spelled out, since packing and unpacking arguments is a tenth of a single env's step.
        summary = step(
            self._physics or self._compile(),
            clocks,
            jobs,
            nodes,
            circuits,
            outcomes,
            played,
            log,
            plans,
            actions.entries,
            block,
            layout.table,
            blank,
            self._claims,
            turn,
            0,
        )
        if (batch.needs_upkeep and batch.upkeep()) or not self._padded:
            return self._observation(reused), summary
        return layout.arrays(block), summary

    def _observation(self, reused: np.ndarray | None = None) -> Observation:
        self._fit_rows()
        block = np.empty(self._layout.size, np.uint8) if reused is None else reused
        self._observe(block, 0, self.num_envs)
        return self._layout.arrays(block)

    def _observe(self, block: np.ndarray, first: int, stop: int) -> None:
        self._batch.observe(block, self._layout.table, first, stop)

    def _tried_links(self) -> np.ndarray:
        batch = self._batch
        decoders.DECODERS[self.action_mode](
            *batch.arrays[:3], self._actions.entries, 0, self.num_envs
        )
        links, visible = (
            np.zeros((self.num_envs, self._layout.rows), np.int64),
            batch.clocks["visible"],
        )
        most = visible.max()
        links[:, :most] = batch.jobs["links"][:, :most] * (np.arange(most) < visible[:, None])
        batch.withdraw()
        return links

    def _refuse_clipping(self) -> None:
        links, asked, clocks = self._tried_links(), self._actions.entries, self._batch.clocks
        for env in np.flatnonzero(~(self.ended | clocks["paused"]) & (clocks["clipped"] > 0)):
            row = (links[env] < asked[env]).argmax()
            raise InputError(
                f"{self._actions.place(int(env), int(row))} asks for {asked[env, row]:.0f} links, "
                f"but the degree budgets and its remaining size leave room for {links[env, row]} "
                "(strict=True)"
            )

    def _info(self) -> dict[str, Any]:
        clocks = self._batch.clocks
        hidden = np.maximum(clocks["alive"] - clocks["visible"], 0)
        return {"hidden_jobs": hidden, "clipped_links": clocks["clipped"].copy()}

    def _indices(self, given: Sequence[int] | np.ndarray) -> np.ndarray:
        envs = np.asarray(given)
        is_list = envs.ndim == 1 and len(envs) and envs.dtype.kind in "iu"
        if not is_list or envs.min() < 0 or envs.max() >= self.num_envs:
            raise InputError(f"expected a list of indices from 0 to {self.num_envs - 1}")
        return envs

    def _hold(self, batch: Batch, count: int | None, rows: int) -> None:
        self._batch, self._count = batch, count
        self._claims = np.zeros(math.ceil(batch.count / GROUP), np.int64)
        self._turn = 0
        self._prepare(rows)

    def _prepare(self, rows: int) -> None:
        """Make what cannot be copied or pickled."""
        self._exclusive = _Exclusive()
        self._physics: Physics | None = None
        self._set_rows(rows)

    def _compile(self) -> Physics:
        """Left until the first step, since an env may never take one."""
        self._physics = physics_of(self.action_mode, self.conditions)
        return self._physics

    def _fit_rows(self) -> None:
        if not self._padded:
            rows = max(1, int(self._batch.clocks["visible"].max()))
            if rows != self._layout.rows:
                self._set_rows(rows)

    def _set_rows(self, rows: int) -> None:
        shape = self._batch.nodes.shape[1], self._batch.circuits.shape[1]
        self._layout: Layout = layout_of(self._features, self._count, rows, *shape)
        self._actions = Actions(self.action_mode, self._count, rows, "delay" in self._features)

    def __getstate__(self) -> dict[str, Any]:
        remade = "_physics", "_exclusive", "_layout", "_actions"
        kept = {name: value for name, value in vars(self).items() if name not in remade}
        return kept | {"rows": self._layout.rows}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        rows = fields.pop("rows")
        vars(self).update(fields)
        self._prepare(rows)


def _shared(threads: int, meanwhile: Callable[[], None] | None) -> Callable[..., Summary]:
    """Return the step kernel as run by several threads, this one also doing `meanwhile`."""

    def step(*given: Any) -> Summary:
        *records, claims, turn, _ = given

        def play(thread: int) -> Summary:
            return KERNELS.step(*records, claims, turn, thread * len(claims) // threads)

        with helped_by(play, threads):
            try:
                if meanwhile:
                    if threads > 1:  # the others need the GIL to set off; `meanwhile` would hold it
                        KERNELS.step(*records, claims[: len(claims) // _HEAD_START], turn, 0)
                    meanwhile()
            finally:  # even if that raises, no episode is left a step behind the others
                summary = play(0)
        return summary

    return step


class _Exclusive:
    """Kernels run without the GIL, so two threads in one episode would corrupt its memory."""

    def __init__(self) -> None:
        self.lock = threading.Lock()

    def __enter__(self) -> None:
        if not self.lock.acquire(False):
            raise InputError(IN_USE)

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self.lock.release()


def fork_generators(count: int, seed: Seeds) -> list[np.random.Generator]:
    """Return a generator for each copy, the same object for equal seeds."""
    if seed is None:
        return np.random.default_rng().spawn(count)
    if np.ndim(seed) == 0:
        first = whole_number("seed", seed, 0, limits.MAX_SEED)
        seed = range(first, first + count)
    seeds = [whole_number("seed", each, 0, 2 * limits.MAX_SEED) for each in seed]  # type: ignore[union-attr]
    if len(seeds) != count:
        raise InputError(f"seed needs one entry for each of {count} copies")
    # A stream apart from `reset`'s: with the episode's own seed, a copy must not meet its future.
    streams = {each: np.random.SeedSequence(each, spawn_key=(2**31,)) for each in set(seeds)}
    generators = {each: np.random.default_rng(stream) for each, stream in streams.items()}
    return [generators[each] for each in seeds]
