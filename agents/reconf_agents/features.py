"""Turns observations into the packed graph that the network reads. Padding is left out."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reconf_gym.engine import state
from reconf_gym.engine.compiling import kernel
from reconf_gym.engine.observed import Observed
from reconf_gym.engine.pairs import pair_leaders

# Each feature is the logarithm of the quantity named, and "per link" is over the node's degree.
# Stored agents depend on these lists: a change needs a new agent format.
JOB_FEATURES = (
    "constant",
    "weight",
    "remaining",
    "size",
    "links the pair can hold",
    "rounds needed",
    "jobs of the pair",
    "weight of the pair",
    "work per link at both ends",
    "weight per link at both ends",
    "1 + links placed",
)
NODE_FEATURES = (
    "constant",
    "degree",
    "1 + jobs per link",
    "1 + work per link",
    "1 + weight per link",
    "1 + density per link",
    "1 + highest density",
    "1 + neighbours",
    "1 + links placed",
    "1 + work per link in the network",
    "1 + slots since the newest job",
)
_JOB_WIDTH, _NODE_WIDTH = len(JOB_FEATURES), len(NODE_FEATURES)
_DENSITY, _HIGHEST_DENSITY, _NEIGHBOURS = 5, 6, 7
_LONGEST_LULL = 8  # a longer one says no more, and traces have very long ones


class Graph(NamedTuple):
    """The real rows of a batch of observations, env after env."""

    jobs: np.ndarray  # (real rows, job features)
    nodes: np.ndarray  # (envs, nodes, node features)
    ends: np.ndarray  # (real rows, 2), within the env
    row: np.ndarray  # (real rows,), an index into the flattened (envs, rows)
    room: np.ndarray  # (real rows,), how many more links the job could take on its own
    starts: np.ndarray  # (envs + 1,), where each env's rows begin
    rows: int


def observed_graph(observation: Mapping[str, np.ndarray]) -> Graph:
    seen = Observed(observation)
    if "placed" in observation:
        seen.jobs["links"] = np.reshape(observation["placed"], seen.jobs.shape)
        seen.nodes["free"] = np.reshape(observation["free"], seen.nodes.shape)
    return build_graph(seen.clocks, seen.jobs, seen.nodes, seen.columns, seen.totals)


def build_graph(
    clocks: np.ndarray, jobs: np.ndarray, nodes: np.ndarray, columns: np.ndarray, totals: np.ndarray
) -> Graph:
    """Build from the engine's records and the observation's `jobs` and `nodes`."""
    job_x, node_x, *structure = _quantities(clocks, jobs, nodes, columns, totals)
    ends, row, room, starts = structure
    np.log(job_x, out=job_x)  # NumPy's logarithm is vectorised; Numba's is not
    np.log(node_x, out=node_x)
    return Graph(job_x, node_x, ends, row, room, starts, columns.shape[1])


@kernel
def _quantities(
    clocks: np.ndarray, jobs: np.ndarray, nodes: np.ndarray, columns: np.ndarray, totals: np.ndarray
) -> tuple[np.ndarray, ...]:
    most = 0
    for env in range(len(clocks)):
        most += clocks[env].visible
    job_x = np.empty((most, _JOB_WIDTH), np.float32)
    node_x = np.empty((len(clocks), nodes.shape[1], _NODE_WIDTH), np.float32)
    ends, flat_row = np.empty((most, 2), np.uint32), np.empty(most, np.int64)
    room, starts = np.empty(most, np.int64), np.zeros(len(clocks) + 1, np.int64)
    per_link = np.empty((nodes.shape[1], 3))  # work, weight, and the degree's reciprocal
    pairs = np.empty((columns.shape[1], 2))  # jobs and weight, at the pair's leader
    count = 0
    for env in range(len(clocks)):
        visible = clocks[env].visible
        leaders = pair_leaders(jobs[env, :visible])
        work = links = 0.0
        for x in range(nodes.shape[1]):
            node, out = nodes[env, x], node_x[env, x]
            per_link[x, 2] = share = 1 / node.degree
            per_link[x, 0] = totals[env, x, state.NODE_WORK] * share
            per_link[x, 1] = totals[env, x, state.NODE_WEIGHT] * share
            out[0], out[1], out[2] = np.e, node.degree, 1 + totals[env, x, state.NODE_JOBS] * share
            out[3], out[4] = 1 + per_link[x, 0], 1 + per_link[x, 1]
            out[_DENSITY] = out[_HIGHEST_DENSITY] = out[_NEIGHBOURS] = 1
            out[8] = 1 + node.degree - node.free
            work += totals[env, x, state.NODE_WORK]
            links += node.degree
        lull = float(_LONGEST_LULL)
        for row in range(visible):
            job, leader = jobs[env, row], leaders[row]
            pairs[row, 0] = pairs[row, 1] = 0
            if job.remaining:
                pairs[leader, 0] += 1
                pairs[leader, 1] += job.weight
                lull = min(lull, columns[env, row, state.AGE])
                density = job.weight / job.remaining
                for end in (np.uint32(job.src), np.uint32(job.dst)):
                    out = node_x[env, end]
                    out[_DENSITY] += density * per_link[end, 2]
                    out[_HIGHEST_DENSITY] = max(out[_HIGHEST_DENSITY], 1 + density)
                    out[_NEIGHBOURS] += leader == row
        for x in range(nodes.shape[1]):
            node_x[env, x, 9], node_x[env, x, 10] = 1 + work / links, 1 + lull
        for row in range(visible):
            job, out = jobs[env, row], job_x[count]
            if not job.remaining:
                continue
            u, v = np.uint32(job.src), np.uint32(job.dst)
            widest = min(nodes[env, u].degree, nodes[env, v].degree)
            out[0], out[1], out[2] = np.e, job.weight, job.remaining
            out[3], out[4] = columns[env, row, state.SIZE], widest
            out[5] = np.ceil(job.remaining / widest)
            out[6], out[7] = pairs[leaders[row], 0], pairs[leaders[row], 1]
            out[8], out[9] = per_link[u, 0] + per_link[v, 0], per_link[u, 1] + per_link[v, 1]
            out[10] = 1 + job.links
            ends[count, 0], ends[count, 1], flat_row[count] = u, v, env * columns.shape[1] + row
            room[count] = min(job.remaining - job.links, nodes[env, u].free, nodes[env, v].free)
            count += 1
        starts[env + 1] = count
    return job_x[:count], node_x, ends[:count], flat_row[:count], room[:count], starts
