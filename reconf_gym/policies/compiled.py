"""Plays a rule on the engine without returning to Python at each round. It serves small episodes,
and those that no replay can play."""

import time
from collections.abc import Callable

import numpy as np

from reconf_gym.engine.clock import is_running
from reconf_gym.episodes import stepping
from reconf_gym.episodes.batch import Batch
from reconf_gym.episodes.conditions import Conditions
from reconf_gym.episodes.script import Script
from reconf_gym.jit.calling import call_for_values
from reconf_gym.jit.compiling import EntryPoints, kernel
from reconf_gym.model import limits
from reconf_gym.policies.deciding import score_address
from reconf_gym.policies.present import present_in, rule_block, spread
from reconf_gym.policies.rule import Rule

SECONDS_BETWEEN_REPORTS = 0.1


class RulePlayer:
    """Plays one episode after another, in the same records."""

    def __init__(self, rule: Rule, conditions: Conditions) -> None:
        self._rule, self._constants = rule, rule.constant_values()
        self.batch = Batch(1, conditions, limits.MAX_BATCH_CELLS)
        self._physics = stepping.physics_of(rule.decoder, conditions)
        self._has_delay = conditions.network.delay > 0
        self._make_room(64)

    def play(self, script: Script, progress: Callable[[float], None]) -> None:
        rule, batch = self._rule, self.batch
        batch.start(0, script, rule.patience(batch.nodes.shape[1]))
        clock, memory = batch.clocks[0], np.zeros(rule.memory_size(batch.nodes.shape[1]))
        clock["dense_ties"], clock["terminated"] = rule.dense_ties, not len(script.instance)
        budget = 1 if script._adaptive else stepping.WORK_BETWEEN_RETURNS
        due = time.monotonic() + SECONDS_BETWEEN_REPORTS
        while not (clock["terminated"] or clock["truncated"]):
            if clock["visible"] > self._layout.rows:
                self._make_room(2 * int(clock["visible"]))
            seen = self._block, self._layout.table
            batch.observe(*seen, 0, 1)
            given = stepping.step_address(), self._physics, batch.arrays, self._actions, *seen
            scoring = score_address(rule.score), self._constants, memory, rule.decoder == "links"
            _KERNELS.play(*given, *scoring, self._layout.rows, budget)
            if batch.needs_upkeep:
                batch.upkeep()
            if time.monotonic() > due:
                due = time.monotonic() + SECONDS_BETWEEN_REPORTS
                progress(share_moved(batch, 0))
        progress(1)

    def _make_room(self, rows: int) -> None:
        circuits = self.batch.circuits.shape[1] if self._has_delay else 0
        self._layout, self._block = rule_block(rows, self.batch.nodes.shape[1], circuits)
        self._actions = np.empty((1, 2 * rows))


def share_moved(batch: Batch, env: int) -> float:
    """Return the share of an episode's units that have moved, which gives a fair time left."""
    size, alive = batch.instance(env).size, batch.jobs[env, : batch.clocks["alive"][env]]
    finished = size @ (batch.outcomes["last_round"][env, : len(size)] >= 0)
    return float((finished + (alive["size"] - alive["remaining"]).sum()) / max(size.sum(), 1))


@kernel
def _play(
    step: int,
    physics: stepping.Physics,
    records: stepping.Records,
    actions: np.ndarray,
    block: np.ndarray,
    table: np.ndarray,
    score: int,
    constants: np.ndarray,
    memory: np.ndarray,
    counts: bool,
    rows: int,
    budget: int,
) -> None:
    """Play until the episode ends, the budget is spent, or the rows or the log are full."""
    clocks, _, nodes, _, _, _, log, _ = records
    clock = clocks[0]
    while is_running(clock) and budget > 0 and clock.visible <= rows:
        if clock.recording and clock.runs + clock.visible > log.shape[1]:
            return
        value = call_for_values(score, (present_in(block, table, 0, constants, memory),))
        spread(value, clock.visible, actions[0], clock.two_valued and not counts)
        for row in range(clock.visible if counts else 0):
            actions[0, row] = max(actions[0, row], 0)
        budget -= clock.visible + nodes.shape[1]
        stepping.step_alone(step, physics, records, actions, block, table)


_KERNELS = EntryPoints(play=_play)
