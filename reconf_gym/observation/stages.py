"""Writes what an observation tells of stages. Only episodes that may have some compile it."""

import numpy as np

from reconf_gym.engine.clock import lag, slots
from reconf_gym.engine.plan import Plan, plan_in
from reconf_gym.jit.compiling import in_place_helper, in_place_kernel
from reconf_gym.jit.records import Record
from reconf_gym.observation import keys
from reconf_gym.observation.layout import array_of


@in_place_kernel
def observe_stages(
    clocks: np.ndarray,
    jobs: np.ndarray,
    plans: np.ndarray,
    block: np.ndarray,
    table: np.ndarray,
    blank: bool,
    first: int,
    stop: int,
) -> None:
    """As `observe`, which must follow."""
    alive, announced = array_of(block, table, "alive"), array_of(block, table, "announced")
    labels, ahead = array_of(block, table, "stages"), array_of(block, table, "ahead")
    for env in range(first, stop):
        clock, shown = clocks[env], jobs[env, : min(clocks[env].visible, alive.shape[1])]
        for row in range(alive.shape[1]):
            if not (blank or row < len(shown) or alive[env, row] or announced[env, row]):
                break
            alive[env, row] = 1  # so that `observe` clears it, if it is now padding
            announced[env, row] = clock.alive <= row < len(shown)
            labels[env, row, keys.STAGE] = row if row < len(shown) else 0
            labels[env, row, keys.RUN] = row - shown[row].behind if row < len(shown) else 0
            for column in range(ahead.shape[2]):
                ahead[env, row, column] = 0
        if clock.staged:
            _write_rows(clock, shown, plan_in(plans[env]), labels[env], ahead[env])


@in_place_helper
def _write_rows(
    clock: Record, shown: np.ndarray, plan: Plan, labels: np.ndarray, ahead: np.ndarray
) -> None:
    for row in range(len(shown) - 1, -1, -1):
        job = plan.jobs[shown[row].id]
        plan.stages[job.stage].row = plan.jobs[job.run].run_row = row
    for row in range(len(shown)):
        job, appears = plan.jobs[shown[row].id], shown[row].appears
        stage, run = plan.stages[job.stage], plan.jobs[job.run]
        labels[row, keys.STAGE], labels[row, keys.RUN] = stage.row, run.run_row
        ahead[row, keys.WORK_AHEAD] = run.run_work
        ahead[row, keys.CHAIN], ahead[row, keys.DEPTH] = stage.chain, stage.depth
        if stage.waits_to_end:
            ahead[row, keys.BLOCKED], ahead[row, keys.UNTIL_RELEASE] = 1, stage.gap
        elif row >= clock.alive:
            ahead[row, keys.UNTIL_RELEASE] = slots(clock, appears - clock.round) - lag(
                clock, appears
            )
