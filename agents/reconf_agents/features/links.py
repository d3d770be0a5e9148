"""The relative features for an agent that values a job's links one by one.

A second circuit costs as long a set-up as the first, and saves less time. In links mode such an
agent finds the matching itself. Other modes give all of a job's new links one value: their mean.
"""

import numpy as np

from reconf_agents.features.state import EDGE, State
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import helper, in_place_helper

# Each feature is the logarithm of the quantity named. A link's gain is how much faster it gets the
# work done, over what each of the links before it does. It is 1 for the first.
# Stored agents depend on these lists: a change needs a new agent format.
EDGE_FEATURES = (
    "1 + links of the job before it",
    "gain of the link for the job",
    "gain of the link for the pair",
)
NODE_FEATURES = ()
_LEAST_GAIN = 0.05
_WIDTH = len(EDGE_FEATURES)


@helper
def split_edges(
    state: State, queued: np.ndarray, edges: np.ndarray, by_edge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split each edge into its first link and its others, leaving out new circuits that would save
    their pair no round. Return the parts, and their quantities with the last columns filled."""
    parts, count, column = empty(2 * len(edges), EDGE), 0, by_edge.shape[1] - _WIDTH
    out = empty((len(parts), by_edge.shape[1]), np.float32)
    for index in range(len(edges)):
        edge = edges[index]
        job, own, wait = state.jobs[edge.job], queued[edge.job], edge.wait
        pair, widest = queued[own.leader], min(state.nodes[job.u].degree, state.nodes[job.v].degree)
        # The pair's denser jobs take their links first.
        links, of_job, of_pair = job.offered, 0, min(widest - own.spare, widest - 1)
        if edge.fresh:
            links, of_job = int(own.usable) - job.offered, job.offered
            of_pair = max(of_pair + job.offered, pair.pair_circuits)
        job_wait = job.wait if job.offered else wait
        pair_wait = pair.pair_first_wait if pair.pair_circuits else wait
        for later in range(min(links, 2)):
            gain = _gain(pair.pair_work, of_pair + later, pair_wait, wait)
            if edge.fresh and gain <= 0:
                break
            own_gain = _gain(own.work, float(of_job + later), job_wait, wait)
            parts[count] = edge
            parts[count].room = links - 1 if later else 1
            for other in range(column):
                out[count, other] = by_edge[index, other]
            out[count, column] = 1 + of_job + later
            out[count, column + 1] = max(own_gain, _LEAST_GAIN)
            out[count, column + 2] = max(gain, _LEAST_GAIN)
            count += 1
    return parts[:count], out[:count]


@in_place_helper
def _gain(work: float, before: float, their_wait: float, wait: float) -> float:
    """Return the gain of a link that is ready after `wait`, beside `before` others."""
    if not before:
        return 1.0
    alone = their_wait + np.ceil(work) / before
    left = np.ceil(work) - before * (wait - their_wait)
    return before * (alone / (wait + max(left / (before + 1), 1)) - 1)
