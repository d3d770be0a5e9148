"""HDF, played beside each episode on the same arrivals.

Most of a round's cost is the luck of the arrivals. HDF has the same luck and owes nothing to the
learner, so taking its cost off the reward removes that noise and changes no policy's rank.
"""

import dataclasses
import math

import numpy as np

from reconf_gym.engine.clock import is_running, slots
from reconf_gym.envs.scenario import Scenario
from reconf_gym.episodes import stepping
from reconf_gym.episodes.batch import Batch
from reconf_gym.episodes.script import Script
from reconf_gym.jit.compiling import EntryPoints, in_place_kernel
from reconf_gym.model import limits
from reconf_gym.observation.keys import Observation
from reconf_gym.wrappers.forecast import forecast_lead

_WEIGHTED_BY_JOB = "flow", "fractional", "completion"  # the objectives that the forecast fits
_PROBE_SEEDS, _PROBE_SLOTS = range(1_000_000, 1_000_008), 400


class Shadow:
    """HDF's copy of each of `count` episodes. As in `benchmark`, it sees every alive job."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        conditions = dataclasses.replace(
            scenario.conditions, record=False, max_episode_steps=None, announce=False
        )
        self._batch = Batch(count, conditions, limits.MAX_BATCH_CELLS)
        self._forecasts = conditions.objective in _WEIGHTED_BY_JOB
        self._paid = np.zeros(count)  # the forecast lead, as last paid out
        self.rounds = 0

    def start(self, env: int, script: Script) -> None:
        self._batch.start(env, script)
        self._paid[env] = 0

    def forecast_change(self, seen: Observation) -> np.ndarray:
        """Return how far the learner's forecast has gained on HDF's since the last call."""
        if not self._forecasts:
            return self._paid
        jobs = seen["jobs"], seen["endpoints"], seen["alive"], seen["degrees"], seen["time"]
        before = self._paid
        self._paid = _KERNELS.forecast(self._batch.clocks, self._batch.jobs, *jobs)
        return self._paid - before

    def cost_until(self, time: np.ndarray, finish: np.ndarray) -> np.ndarray:
        """Play each episode's rounds that start before `time`, (envs, 1), or all that are left
        where `finish` is true; return their cost."""
        batch, costs = self._batch, np.zeros(self._batch.count)
        code = stepping.step_address(), stepping.physics_of("priority", batch.conditions)
        is_behind = True
        while is_behind:
            given = batch.arrays, *stepping.NOT_OBSERVED, np.empty((1, 2 * batch.jobs.shape[1]))
            rounds, is_behind = _KERNELS.catch_up(
                *code, *given, time, finish, batch.needs_upkeep, costs
            )
            self.rounds += rounds
            if batch.needs_upkeep:
                batch.upkeep()
        return costs


def typical_cost(scenario: Scenario) -> float:
    """Return what a round costs HDF, from the start of a few fixed episodes, or else 1."""
    shadow, total = Shadow(scenario, 1), 0.0
    for seed in _PROBE_SEEDS[: 1 if scenario.workload.always_the_same else None]:
        script = scenario.draw(np.random.default_rng(seed))
        if len(script.instance):
            shadow.start(0, script)
            until = np.full((1, 1), float(script.instance.release.min() + _PROBE_SLOTS))
            total += shadow.cost_until(until, np.zeros(1, bool)).item()
    return total / shadow.rounds if total else 1.0


@in_place_kernel
def _catch_up(
    step: int,
    physics: stepping.Physics,
    records: stepping.Records,
    block: np.ndarray,
    table: np.ndarray,
    density: np.ndarray,  # room for an action
    time: np.ndarray,
    finish: np.ndarray,
    needs_upkeep: bool,  # Python then has work to do after each round
    costs: np.ndarray,
) -> tuple[int, bool]:
    """Return the rounds played, and whether any episode has more to play."""
    clocks, jobs, nodes, circuits, outcomes, played, log, plans = records
    rounds, is_behind, others = 0, False, density.shape[1] // 2
    for env in range(len(clocks)):
        clock, until = clocks[env], math.inf if finish[env] else time[env, 0]
        budget, at = 1 if needs_upkeep else stepping.WORK_BETWEEN_RETURNS, slice(env, env + 1)
        own = (
            clocks[at],
            jobs[at],
            nodes[at],
            circuits[at],
            outcomes[at],
            played[at],
            log[at],
            plans[at],
        )
        while is_running(clock) and slots(clock, clock.round) < until:
            if budget <= 0:
                is_behind = True
                break
            for row in range(clock.visible):
                job = jobs[env, row]
                density[0, row] = density[0, others + row] = job.weight / job.size
            stepping.step_alone(step, physics, own, density, block, table)
            costs[env] -= clock.reward
            rounds, budget = rounds + 1, budget - 1 - clock.visible - nodes.shape[1]
    return rounds, is_behind


_KERNELS = EntryPoints(catch_up=_catch_up, forecast=forecast_lead)
