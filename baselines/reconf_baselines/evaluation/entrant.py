"""One name's policies in a benchmark, and what they have done so far."""

import warnings
from collections.abc import Callable

import numpy as np

from reconf_baselines.evaluation import steady
from reconf_baselines.evaluation.arena import Arena
from reconf_baselines.evaluation.result import Result
from reconf_baselines.evaluation.tally import Tally
from reconf_gym import Policy, Schedule
from reconf_gym.errors import PolicyFailure, policy_errors
from reconf_gym.toolkit import Script


class Entrant:
    def __init__(
        self, name: str, policies: list[Policy], arena: Arena, episodes: int, keeps_flows: bool
    ) -> None:
        self.name, self.policies, self._arena, self._keeps_flows = (
            name,
            policies,
            arena,
            keeps_flows,
        )
        self._costs = np.full((len(policies), episodes), np.inf)
        self._hidden = np.zeros(self._costs.shape, np.int64)
        self._error: str | None = None
        self._tally = Tally(arena.conditions.objective, arena.window)
        self._backlogs: list[list[np.ndarray]] = [[] for _ in policies]
        self._flows: list[dict[str, np.ndarray]] = []

    def play(
        self, scripts: list[Script], first: int, seed: int, show: Callable[[str, float], None]
    ) -> None:
        """Play the episodes numbered from `first`, whose seeds start at `seed`."""
        for run, policy in enumerate([] if self._error else self.policies):

            def progress(done: float, before: int = run * len(scripts)) -> None:
                show(self.name, before + done)

            later = " or later in its batch" * (policy.batched and not policy.scheduler)
            played = self._arena.play(policy, scripts, seed, progress)
            for offset, index in enumerate(range(first, first + len(scripts))):
                try:
                    with policy_errors(f"episode {index} (seed {seed + offset}){later}"):
                        schedule, self._hidden[run, index] = next(played)
                except PolicyFailure as failure:
                    self._error = str(failure)
                    warnings.warn(f"policy {self.name!r} failed in {self._error}", stacklevel=3)
                    return
                self._record(schedule, run, index)
                progress(offset + 1)

    def result(self) -> Result:
        if self._error:
            return Result(self.name, self._costs, self._hidden, self._error)
        growing = bool(self._arena.window) and any(map(steady.is_growing, self._backlogs))
        jobs = self._tally.summary()
        if growing:  # its averages would only tell how long it was played
            self._costs[:] = np.inf
            jobs = {"curves": {"backlog": jobs["curves"]["backlog"]}}
        return Result(
            self.name, self._costs, self._hidden, growing=growing, flows=self._flows, **jobs
        )

    def _record(self, schedule: Schedule, run: int, episode: int) -> None:
        arena = self._arena
        self._costs[run, episode] = arena.cost(schedule)
        self._tally.add(schedule)
        if arena.window:
            blocks = steady.backlog_blocks(schedule, arena.conditions.objective, arena.window)
            self._backlogs[run].append(blocks)
        if self._keeps_flows:
            jobs = len(schedule.instance)
            place = {"run": np.full(jobs, run), "episode": np.full(jobs, episode)}
            self._flows.append(place | {"job": np.arange(jobs)} | schedule.flows())
