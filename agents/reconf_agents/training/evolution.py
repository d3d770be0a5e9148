"""The default method: evolution strategies, on the rule's constants and then on the network too.

Each generation tries pairs of opposite changes to the weights. A pair shares an episode, so the
difference in cost owes nothing to the luck of the arrivals.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from reconf_agents.agent import Agent
from reconf_agents.training.directions import Directions
from reconf_agents.training.problem import Problem
from reconf_agents.training.seeds import training_seed
from reconf_agents.training.settings import check_ranges
from reconf_agents.training.start import sample_graphs
from reconf_agents.training.stretches import Outcome, Stretch, draw_stretch, play_stretch
from reconf_gym.jit.threads import available_cores

_WORK = 12_000_000  # the default budget, in the units of `Outcome.work`
_PROBES, _PROBED_WORK = 64, 300_000  # the most that is played to learn what an episode takes
_WORK_OF_A_TASK = 8000
_PAIRS = 0.6  # in a generation, over the root of those in the run
_PHASES = 10  # the directions are measured anew for each
_PAIRS_FOR_A_CONSTANT = 100  # played before the network changes too
_OUTLIER = 3  # deviations; one congested episode should not decide a generation


@dataclass(frozen=True)
class EvolutionSettings:
    """The settings of `method="es"`.

    Attributes:
        steps: The rounds to play in all. Unless given, there are fewer where rounds hold more jobs.
        envs: The episodes of a generation. Unless given, it grows with the budget.
        rollout: The slots whose jobs are played in each episode: all, or 1,000 of endless traffic.
        learning_rate: A generation's first step, as a share of the noise. It falls to zero.
        noise: How much a trial first changes a job's lead over a rival, over the usual lead.
    """

    steps: int | None = None
    envs: int | None = None
    rollout: int | None = None
    learning_rate: float = 0.3
    noise: float = 0.3

    def __post_init__(self) -> None:
        check_ranges(vars(self))


class EvolutionLearner:
    libraries: tuple[str, ...] = ()

    def __init__(
        self,
        settings: EvolutionSettings,
        problem: Problem,
        start: Agent,
        seed: int,
        executor: Executor | None = None,
    ) -> None:
        self._settings, self._problem, self._seed = settings, problem, seed
        self._agent, self._executor = start._with_weights(start._flat), executor
        graphs = sample_graphs(start, problem, seed)
        self._search = Directions(start, graphs, np.random.default_rng(seed))
        self._directions = np.zeros((self._search.count, len(start._flat)), np.float32)
        self.steps, self._generation, self._phase = 0, 0, -1
        rounds, work = self._typical_episode()
        self.budget = settings.steps or math.ceil(_WORK * rounds / work)
        pairs = round(_PAIRS * math.sqrt(self.budget / (2 * rounds)))
        self._pairs = settings.envs // 2 if settings.envs else max(pairs, 1)
        self._pairs_in_a_task = math.ceil(_WORK_OF_A_TASK / (2 * work))

    def iterate(self) -> dict[str, float]:
        self._generation += 1
        rng = np.random.default_rng([self._seed, self._generation, 1])
        done, search = min(self.steps / self.budget, 1), self._search
        if self._phase != (phase := int(done * _PHASES)):
            self._phase, self._directions = phase, search.measured(self._agent, rng)
        played = self._generation * self._pairs / search.constants
        used = self._directions[: None if played > _PAIRS_FOR_A_CONSTANT else search.constants]
        # Large trials stand out from the luck, and small ones lead nearer to the best weights. The
        # two errors balance at a fourth root.
        noise = self._settings.noise / (1 + played / search.constants) ** 0.25
        steps = rng.standard_normal((self._pairs, len(used)), np.float32)
        changes = np.einsum("pi,ij->pj", steps, used) * noise
        costs, rounds, _ = np.array(self._play(changes)).T
        gains = _gains(costs.reshape(-1, 2))
        rate = self._settings.learning_rate * (1 - done) / math.sqrt(self._pairs)
        moved = self._agent._flat + rate * np.einsum("p,pj->j", gains, changes)
        self._agent = self._agent._with_weights(moved.astype(np.float32))
        self.steps += max(int(rounds.sum()), 1)
        return {"episode_cost": float(costs.mean())}

    def agent(self) -> Agent:
        return self._agent._with_weights(self._agent._flat.copy())

    def state(self) -> dict[str, np.ndarray]:
        counts = np.array([self.steps, self._generation, self._phase])
        return {"weights": self._agent._flat, "directions": self._directions, "counts": counts}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._agent = self._agent._with_weights(state["weights"].copy())
        self._directions = state["directions"].copy()
        self.steps, self._generation, self._phase = state["counts"].tolist()

    def _draw(self, count: int) -> list[Stretch]:
        first, slots = training_seed(self._seed, self._generation, count), self._settings.rollout
        return [draw_stretch(self._problem, first + index, slots) for index in range(count)]

    def _typical_episode(self) -> tuple[float, float]:
        """Return the mean rounds and work."""
        totals, played = np.zeros(2), 0
        for stretch in self._draw(_PROBES):
            totals, played = totals + play_stretch(self._agent, stretch)[1:], played + 1
            if totals[1] > _PROBED_WORK:
                break
        return max(totals[0] / played, 1), max(totals[1] / played, 1)

    def _play(self, changes: np.ndarray) -> list[Outcome]:
        """Return the outcomes with each change added and then subtracted."""
        executor = self._executor or ThreadPoolExecutor(available_cores())
        stretches, size = self._draw(len(changes)), self._pairs_in_a_task
        parts = [slice(first, first + size) for first in range(0, len(changes), size)]
        tasks = [executor.submit(_play_pairs, self._agent, changes[x], stretches[x]) for x in parts]
        try:
            return [outcome for task in tasks for outcome in task.result()]
        finally:
            for task in tasks:
                task.cancel()
            if executor is not self._executor:
                executor.shutdown(wait=False)


def _play_pairs(agent: Agent, changes: np.ndarray, stretches: Sequence[Stretch]) -> list[Outcome]:
    return [
        play_stretch(agent._with_weights(flat), stretch)
        for change, stretch in zip(changes, stretches, strict=True)
        for flat in (agent._flat + change, agent._flat - change)
    ]


def _gains(costs: np.ndarray) -> np.ndarray:
    """Return how much better each change was than its opposite, in deviations.

    A difference counts as a share of its episode's cost, so that cheap traffic in a mixture counts
    too. An episode that was cut short counts as twice as dear as its twin.
    """
    least = costs.min(axis=1, keepdims=True)
    is_known = (least > 0) & (least < np.inf)
    shares = np.divide(costs, least, out=np.ones_like(costs), where=is_known).clip(max=2)
    gains = (shares[:, 1] - shares[:, 0]) / shares.sum(axis=1)
    return (gains / (np.sqrt(np.mean(gains**2)) or 1)).clip(-_OUTLIER, _OUTLIER)
