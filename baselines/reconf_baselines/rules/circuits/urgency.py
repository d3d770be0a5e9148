"""What each row means to its run. Nothing here depends on which circuits stand."""

import numpy as np

from reconf_baselines.rules.circuits.rows import links_needed
from reconf_gym.jit.compiling import helper
from reconf_gym.toolkit import Present

# The columns of `urgency`. Work is in rounds on one circuit, with a set-up for each job.
RUN_WORK = 0  # log of the work left in its run
STAGE_WORK = 1  # log of the work left in its stage
CRITICAL = 2  # log of its stage's work at its busier node, over the time that the stage may take
EARLY = 3  # log of 1 + the delays for which a circuit built now would await the job's release
IN_THE_WAY = 4  # 1 if it waits on others at a node where its own run has an alive job
COLUMNS = 5


@helper
def urgency(now: Present) -> np.ndarray:
    """Return `(rows, COLUMNS)`. It is only a guide, so it takes a slot to be a round."""
    rows, delay = len(now.src), now.setup_rounds
    terms, at_node = np.zeros((rows, COLUMNS)), np.empty(rows)
    bottleneck, path, longest = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    _measure_stages(now, terms, at_node, bottleneck, path)
    _measure_runs(now, terms)
    for row in range(rows):
        longest[now.run[row]] = max(longest[now.run[row]], path[row])
    for row in range(rows):
        stage = now.stage[row]
        allowed, slack = bottleneck[stage], longest[now.run[row]] - path[stage]
        if now.announced[row]:  # in a chain, its slack is the time that those before it still need
            early = now.until_release[row] + slack - delay
            terms[row, EARLY] = np.log1p(early / max(delay, 1)) if early > 0 else 0.0
        else:
            allowed += slack
        terms[row, CRITICAL] = np.log(at_node[row] / allowed) if at_node[row] < allowed else 0.0
    return terms


@helper
def _measure_stages(
    now: Present, terms: np.ndarray, at_node: np.ndarray, bottleneck: np.ndarray, path: np.ndarray
) -> None:
    """Give each row its stage's work per link at its busier node. At a stage's first row, put the
    most of that, and the longest path from now to the end of the run, with no set-up on it."""
    following, delay = _following(now.stage), now.setup_rounds
    rounds, jobs = np.zeros(len(now.degree)), np.zeros(len(now.degree))
    for stage in range(len(following)):
        if now.stage[stage] != stage:
            continue
        row, work = stage, 0.0
        while row >= 0:
            for x in (now.src[row], now.dst[row]):
                rounds[x], jobs[x] = rounds[x] + links_needed(now, row), jobs[x] + 1
            row, work = following[row], work + links_needed(now, row) + delay
        row, log_work = stage, np.log(work)
        while row >= 0:
            terms[row, STAGE_WORK], at_node[row] = log_work, 0.0
            for x in (now.src[row], now.dst[row]):
                at_node[row] = max(at_node[row], (rounds[x] + delay * jobs[x]) / now.degree[x])
                own = now.until_release[row] + rounds[x] / now.degree[x] + now.chain[row]
                path[stage] = max(path[stage], own)
            bottleneck[stage], row = max(bottleneck[stage], at_node[row]), following[row]
        row = stage
        while row >= 0:
            for x in (now.src[row], now.dst[row]):
                rounds[x] = jobs[x] = 0.0
            row = following[row]


@helper
def _measure_runs(now: Present, terms: np.ndarray) -> None:
    following, delay = _following(now.run), now.setup_rounds
    alive_run = np.full(len(now.degree), -1)
    for run in range(len(following)):
        if now.run[run] != run:
            continue
        row, work, jobs, units = run, 0.0, 0, 0.0
        while row >= 0:
            if not now.announced[row]:
                work += links_needed(now, row) + delay
                alive_run[now.src[row]] = alive_run[now.dst[row]] = run
            row, jobs, units = following[row], jobs + 1, units + now.size[row]
        # The jobs to come are taken to be as large as those in view.
        work += now.work_ahead[run] * (1 / now.circuit_rate + delay * jobs / units)
        row, log_work = run, np.log(work)
        while row >= 0:
            is_shared = alive_run[now.src[row]] == run or alive_run[now.dst[row]] == run
            terms[row, RUN_WORK] = log_work
            terms[row, IN_THE_WAY] = is_shared and now.blocked[row] > 0
            row = following[row]


@helper
def _following(leaders: np.ndarray) -> np.ndarray:
    """Chain the rows that share a leader, from the leader on; -1 ends a chain."""
    following = np.full(len(leaders), -1)
    for row in range(len(leaders)):
        if leaders[row] != row:
            following[row], following[leaders[row]] = following[leaders[row]], row
    return following
