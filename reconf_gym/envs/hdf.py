"""HDF played in compiled code, as the yardstick for an env's rows and for a view's rewards."""

import dataclasses
import math

import numpy as np

from reconf_gym.engine.clock import is_running, slots
from reconf_gym.episodes import stepping
from reconf_gym.episodes.batch import Batch
from reconf_gym.episodes.conditions import Conditions
from reconf_gym.jit.compiling import EntryPoints, in_place_kernel
from reconf_gym.model import limits


class HDFPlayer:
    """Plays the episodes that are started in `batch`. As in `benchmark`, it sees every job."""

    def __init__(self, conditions: Conditions, count: int, *, announce: bool = False) -> None:
        own = dataclasses.replace(
            conditions, record=False, max_episode_steps=None, announce=announce
        )
        self.batch = Batch(count, own, limits.MAX_BATCH_CELLS)
        self.rounds = self.most_rows = 0

    def play(self, time: np.ndarray, finish: np.ndarray, costs: np.ndarray) -> bool:
        """Play a burst of each episode's rounds that start before `time`, (envs, 1), or of all
        that are left where `finish` is true. Add to `costs`, and return whether more are due."""
        batch = self.batch
        code = stepping.step_address(), stepping.physics_of("priority", batch.conditions)
        given = batch.arrays, *stepping.NOT_OBSERVED, np.empty((1, 2 * batch.jobs.shape[1]))
        rounds, rows, is_behind = _KERNELS.catch_up(
            *code, *given, time, finish, batch.needs_upkeep, costs
        )
        self.rounds, self.most_rows = self.rounds + rounds, max(self.most_rows, rows)
        if batch.needs_upkeep:
            batch.upkeep()
        return is_behind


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
) -> tuple[int, int, bool]:
    """Return the rounds played, the most rows in any, and whether any episode has more to play."""
    clocks, jobs, nodes, circuits, outcomes, played, log, plans = records
    rounds, most_rows, is_behind, others = 0, 0, False, density.shape[1] // 2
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
                score = job.weight / job.size if row < clock.alive else 0.0
                density[0, row] = density[0, others + row] = score
            most_rows = max(most_rows, clock.visible)
            stepping.step_alone(step, physics, own, density, block, table)
            costs[env] -= clock.reward
            rounds, budget = rounds + 1, budget - 1 - clock.visible - nodes.shape[1]
    return rounds, most_rows, is_behind


_KERNELS = EntryPoints(catch_up=_catch_up)
