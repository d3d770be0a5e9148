"""The single environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from reconf_gym.envs.rendering import Renderer
from reconf_gym.envs.scenario import METADATA, Scenario
from reconf_gym.envs.spaces import spaces_of
from reconf_gym.envs.vector import Forks
from reconf_gym.episodes.batch import Batch
from reconf_gym.episodes.episodes import IN_USE, Episodes, Seeds
from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.observation.keys import Observation


class ReconfEnv(gym.Env[Observation, Any]):
    """Give links to jobs, one round at a time, within each node's degree budget.

    A stock network, such as SB3's "MultiInputPolicy", learns almost nothing from these padded
    rows. Give it a view, as in `PPO("MlpPolicy", gym.make("Reconf/GeneralContinuous-v0"))`, or
    learn on the jobs themselves with `reconf_agents.train("Reconf/General-v0", "runs/mine")`.

    ## Observation

    Rows are the alive jobs by release and then input order, then any announced jobs, then zeros.
    Jobs past `max_jobs` wait out of sight: they still cost, and count in `nodes` and in
    `info["hidden_jobs"]`.

    | key | shape | content |
    | --- | --- | --- |
    | `jobs` | (max_jobs, 4) | remaining size, size, weight, age in slots |
    | `endpoints` | (max_jobs, 2) | each job's two nodes |
    | `alive` | (max_jobs,) | 1 for an alive job |
    | `degrees` | (nodes,) | degree budgets |
    | `nodes` | (nodes, 3) | alive jobs, remaining work and alive weight at each node |
    | `time` | (1,) | the clock, in slots |
    | `placed`, `free` | (max_jobs,), (nodes,) | sequential mode: links placed and budget left |
    | `network` | (5,) | if not the paper's: delay, set-up rounds, all_stop and the two rates |
    | `circuits` | (circuits, 4) | with a delay: two nodes, rounds until ready and since claimed |
    | `offers` | (max_jobs, 2) | with a delay: circuits offered, rounds until the first is ready |
    | `groups` | (max_jobs,) | with `objective="coflow"`: the first row of each row's group |
    | `runs` | (max_jobs,) | the same, for coflows under another objective and with no stages |
    | `announced` | (max_jobs,) | with stages: 1 for a job that is announced, but not yet released |
    | `stages` | (max_jobs, 2) | the first row of the row's stage, and of its run |
    | `ahead` | (max_jobs, 5) | blocked, slots until release, work, chain and depth ahead |

    ## Action, by `action_mode`

    - "links": each row's links. What does not fit is cut, in row order, and counted in
      `info["clipped_links"]`; `strict=True` raises instead.
    - "priority": a score for each row. A greedy pass serves the highest first, ties by row.
    - "matching": the worth of each row's links. The assignment of greatest total is played.
    - "sequential": a row to add one link to. The last action, or a masked one, ends the round.

    With a delay, a priority or matching action has `2 * max_jobs` entries: each row's value for
    its offered circuits, then for any other link. One value a row means both.

    ## Reward

    Minus the round's share of the cost, so the return is minus the episode's cost. At speed 1
    and `objective="flow"` that is the weight alive when the slot starts.

    ## Episode end

    Terminated when every job is done. Truncated at round `max_rounds`, which is by default
    `3 * last appearance + total size * (1 + set-up rounds)`. Time with no row is skipped.
    With `horizon=None`, arrivals never stop and neither does the episode.

    ## Arguments

    `action_mode="links"`, `speed=1`, `objective="flow"` (or "fractional", "completion",
    "makespan", "coflow"), `max_jobs`, `max_rounds`, `strict=False`, `record=False`,
    `render_mode`; those of `Network`; and each id's own, such as `nodes`, `load` and `horizon`.

    The last two kinds can change. `reset(options={"load": 0.5})` changes one episode, and
    `env.load = 0.5` every later one. So does `instance`, which gives the jobs outright.
    """

    metadata = METADATA
    action_mode: str
    scenario: Scenario

    def __init__(self, preset: str, **keywords: Any) -> None:
        scenario = Scenario(preset, keywords)
        self._hold(scenario)
        self.metadata = dict(METADATA)  # Gymnasium's vector envs write to it
        self.observation_space, self.action_space = spaces_of(scenario)
        self._episodes = Episodes(None, scenario.conditions, scenario.action_mode)
        self._renderer = Renderer(self.render_mode, self.metadata)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        scenario, episodes = self.scenario._with_options(options), self._episodes
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        with episodes._exclusive:
            episodes._batch.start(0, scenario.draw(self.np_random))
            observation, clock = episodes._observation(), episodes._batch.clocks[0]
        if self.render_mode == "human":
            self.render()
        hidden = max(int(clock["alive"] - clock["visible"]), 0)
        return observation, {"hidden_jobs": hidden, "clipped_links": 0}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        lock = episodes._exclusive.lock  # `with` would add a tenth to the step
        if not lock.acquire(False):
            raise InputError(IN_USE)
        try:
            observation, summary = episodes._step(action)
        finally:
            lock.release()
        reward, terminated, truncated, hidden, clipped = summary
        if terminated:  # as it is before the first reset too
            self._started()
        if self.render_mode == "human":
            self.render()
        info = {"hidden_jobs": hidden, "clipped_links": clipped}
        return observation, reward, terminated, truncated, info

    def fork(
        self, count: int, seed: Seeds = None, *, action_mode: str | None = None
    ) -> tuple[Forks, Observation]:
        """Return a vector env of copies of the present, and its observation. This is how to plan
        honestly: unlike a deep copy, a fork knows nothing of this episode's future.

        Each copy draws later arrivals from the episode's own traffic pattern. Where they cannot
        be drawn, as in a trace, it has none. A copy that ends stays ended, with no reward.

        Args:
            count: How many copies.
            seed: Copy `i` draws its future with `seed + i`, or with `seed[i]`. Equal seeds give
                equal futures.
            action_mode: The copies' mode, if not this env's. They then start the round afresh.
        """
        self._started()
        return Forks.of(self.scenario, self._episodes, 0, count, seed, action_mode)

    def action_masks(self) -> np.ndarray:
        """In sequential mode, the allowed actions: rows with room, and ending the round."""
        return self._episodes.action_masks()

    def render(self) -> Any:
        return self._renderer.render(self._started(), 0)

    def close(self) -> None:
        self._renderer.close()

    @property
    def instance(self) -> Instance:
        """The whole episode, future included: for analysis, never for a policy.

        The adversary's reads as branch T1 until it has chosen.
        """
        return self._started().instance(0)

    @property
    def script(self) -> Script:
        """Straight after `reset`, the episode as `toolkit.play` takes it, future included."""
        return self._started().origins[0].script

    @property
    def schedule(self) -> Schedule:
        """Completion times so far, and with them the cost once the episode has terminated."""
        return self._started().schedule(0)

    @property
    def job_ids(self) -> np.ndarray:
        """The index in `instance` of each real row of the latest observation."""
        return self._started().job_ids(0)

    @property
    def last_links(self) -> dict[int, int]:
        """The links played in the last round, by job id."""
        return self._started().last_links(0)

    @property
    def workload(self) -> Any:
        """The source of episodes, such as a `Traffic`."""
        return self.scenario.workload

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Change a keyword for later episodes. An unknown name is refused whatever `force` says:
        the outermost wrapper would keep it, and nothing would change."""
        if name == "instance" or not hasattr(self, name):
            self._hold(self.scenario._changed({name: value}))
        else:
            setattr(self, name, value)
        return True

    def __setattr__(self, name: str, value: Any) -> None:
        scenario = getattr(self, "scenario", None)
        if scenario and scenario._is_setting(name, self):
            self._hold(scenario._changed({name: value}))
        else:
            super().__setattr__(name, value)

    def _hold(self, scenario: Scenario) -> None:
        """Make the keywords attributes. A `__getattr__` would slow every other attribute."""
        for name, value in {**scenario.keywords, "scenario": scenario}.items():
            if not isinstance(getattr(type(self), name, None), property):
                super().__setattr__(name, value)

    def _started(self) -> Batch:
        if not self._episodes._batch.origins:
            raise gym.error.ResetNeeded("call reset() first")
        return self._episodes._batch
