"""Reading the links of a recorded schedule, job by job."""

import numpy as np

from reconf_baselines.offline.networks import require_paper
from reconf_baselines.offline.problem import without_stages
from reconf_gym import InputError, Schedule


def finished_links(schedule: Schedule, method: str) -> np.ndarray:
    """Return the links of a schedule on the paper's network that passes the checker."""
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"expected a Schedule, as from simulate(..., record=True), "
            f"not {type(schedule).__name__}"
        )
    without_stages(schedule.instance, "the certificate and the reductions")
    require_paper(schedule.network, method)
    schedule.check()
    assert schedule.links is not None
    return schedule.links


def runs_by_job(links: np.ndarray, jobs: int) -> list[list[tuple[int, int, int]]]:
    """Return each job's `(first round, number of rounds, links)`. They may overlap."""
    runs: list[list[tuple[int, int, int]]] = [[] for _ in range(jobs)]
    for start, length, job, count in links.tolist():
        runs[job].append((start, length, count))
    return runs
