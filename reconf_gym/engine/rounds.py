"""The transition: the one statement of what a round does once its links are decided."""

import numpy as np

from reconf_gym.engine.arrivals import admit, retire
from reconf_gym.engine.clock import is_running
from reconf_gym.engine.costs import charge
from reconf_gym.engine.service import serve_links
from reconf_gym.jit.calling import call
from reconf_gym.jit.compiling import in_place_helper
from reconf_gym.jit.records import Record


@in_place_helper
def advance(
    serve_network: int,  # this kernel's address and the next two, or 0 where no episode needs it
    offer: int,
    next_round: int,
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    circuits: np.ndarray,
    outcomes: np.ndarray,
    played: np.ndarray,
    log: np.ndarray,
    plans: np.ndarray,
    env: int,
) -> None:
    """Count a step of an episode, and play its round if the links are decided."""
    clock = clocks[env]
    clock.reward = 0.0
    if not is_running(clock):
        return
    if clock.decided and clock.round < clock.round_limit:
        clock.reward -= charge(clock, jobs[env])
        if clock.recording:
            _record(clock, jobs[env], log[env])
        if clock.networked:
            call(serve_network, (clocks, jobs, nodes, circuits, played, env))
        else:
            serve_links(clock, jobs[env], played[env])
        for x in range(nodes.shape[1]):
            nodes[env, x].free = nodes[env, x].degree
        if clock.staged:
            call(next_round, (clocks, jobs, outcomes, played, plans, env))
        else:
            retire(clock, jobs[env], outcomes[env])
            clock.charged_until = clock.round = clock.round + 1
            admit(clock, jobs[env])
        if clock.two_valued:
            call(offer, (clocks, jobs, circuits, env))
    clock.steps_left -= 1
    clock.terminated = clock.decided and clock.visible == 0
    out_of_time = clock.visible > 0 and clock.round >= clock.round_limit
    clock.truncated = out_of_time or clock.steps_left == 0
    clock.decided = False


@in_place_helper
def _record(clock: Record, jobs: np.ndarray, log: np.ndarray) -> None:
    """Add the round's links to the log, lengthening a job's last run where it can."""
    for row in range(clock.visible):
        job = jobs[row]
        if not job.links:
            continue
        run = log[max(job.run, 0)]
        if job.run >= 0 and run.links == job.links and run.first_round + run.rounds == clock.round:
            run.rounds += 1
        else:
            run, job.run = log[clock.runs], clock.runs
            run.first_round, run.rounds, run.job, run.links = clock.round, 1, job.id, job.links
            clock.runs += 1
