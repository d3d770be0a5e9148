"""The features of agent format 2 for an agent that values a job's links one by one.

A second circuit costs as long a set-up as the first, and saves less time. Matching mode gives all
of a job's new links one value, so such an agent finds the matching itself, and plays links.
"""

import numpy as np

from reconf_agents.features.graph import Graph, Packed
from reconf_agents.features.queues import Queues
from reconf_gym.jit.compiling import helper, kernel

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


def link_graph(
    graph: Graph,
    jobs: Packed,
    leaders: np.ndarray,
    queues: Queues,
    offers: np.ndarray,
    standing: np.ndarray,
    described: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> Graph:
    """Split the graph's edges. `described` is each one's job, whether it is for circuits yet to be
    built, and its wait."""
    pairs = leaders, queues, offers, standing
    edge, room, quantities, starts = _split_edges(jobs, *pairs, *described, graph.starts)
    edges = np.concatenate([graph.edges.take(edge, axis=0), np.log(quantities)], axis=1)
    kept = {name: getattr(graph, name).take(edge, axis=0) for name in ("ends", "base", "entry")}
    return graph._replace(edges=edges, room=room, starts=starts, degree=jobs.degree, **kept)


@kernel
def _split_edges(
    jobs: Packed,
    leaders: np.ndarray,
    queues: Queues,
    offers: np.ndarray,
    standing: np.ndarray,
    chosen: np.ndarray,
    fresh: np.ndarray,
    waits: np.ndarray,
    starts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Split each edge into its first link and its others, leaving out new circuits that would save
    their pair no round. Return each part's edge, links and quantities, and each env's start."""
    edges, room = np.empty(2 * len(chosen), np.int64), np.empty(2 * len(chosen), np.int64)
    out = np.empty((2 * len(chosen), len(EDGE_FEATURES)), np.float32)
    new_starts, count = np.zeros(len(starts), np.int64), 0
    for env in range(len(starts) - 1):
        for edge in range(starts[env], starts[env + 1]):
            job, wait = chosen[edge], waits[edge]
            offered, circuits = offers[job, 0], standing[leaders[job]]
            # The pair's denser jobs take their links first.
            widest = min(jobs.degree[jobs.ends[job, 0]], jobs.degree[jobs.ends[job, 1]])
            links, of_job, of_pair = offered, 0, min(widest - queues.spare[job], widest - 1)
            if fresh[edge]:
                links, of_job = int(queues.usable[job]) - offered, offered
                of_pair = max(of_pair + offered, circuits[0])
            job_wait = float(offers[job, 1]) if offered else wait
            pair_wait = circuits[1] if circuits[0] else wait
            for later in range(min(links, 2)):
                gain = _gain(queues.pair[job, 0], of_pair + later, pair_wait, wait)
                if fresh[edge] and gain <= 0:
                    break
                own_gain = _gain(queues.work[job], float(of_job + later), job_wait, wait)
                edges[count], room[count] = edge, links - 1 if later else 1
                out[count, 0] = 1 + of_job + later
                out[count, 1], out[count, 2] = max(own_gain, _LEAST_GAIN), max(gain, _LEAST_GAIN)
                count += 1
        new_starts[env + 1] = count
    return edges[:count], room[:count], out[:count], new_starts


@helper
def _gain(work: float, before: float, their_wait: float, wait: float) -> float:
    """Return the gain of a link that is ready after `wait`, beside `before` others."""
    if not before:
        return 1.0
    alone = their_wait + np.ceil(work) / before
    left = np.ceil(work) - before * (wait - their_wait)
    return before * (alone / (wait + max(left / (before + 1), 1)) - 1)
