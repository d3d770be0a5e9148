"""Sizes, weights and time as they are, in the env's own units. Only stored agents read these."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reconf_agents.features.graph import Graph
from reconf_agents.features.state import AGE, NODE_WEIGHT, NODE_WORK, REMAINING, SIZE, WEIGHT
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, kernel
from reconf_gym.jit.sorting import descending
from reconf_gym.toolkit import pair_leaders

# Each feature is the logarithm of the quantity named, and "per link" is over the node's degree.
# Stored agents depend on these lists: a change needs a new agent format.
EDGE_FEATURES = (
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
    "work per link at both ends, in jobs at least as dense",
    "weight per link at both ends, in jobs at most as dense",
    "time left",
    # Products of two logarithms:
    "time left by weight",
    "time left by remaining",
    "time left by work per link at both ends",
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
    "time left",
)
_DENSITY, _HIGHEST_DENSITY, _NEIGHBOURS = 5, 6, 7
_TIME_LEFT = EDGE_FEATURES.index("time left")
_BY_TIME_LEFT = [
    EDGE_FEATURES.index(name.split(" by ")[1]) for name in EDGE_FEATURES[_TIME_LEFT + 1 :]
]
_ENDGAME = 0.3  # the share of the horizon in which the time left is counted down


class Packed(NamedTuple):
    """The alive jobs and all the nodes, env after env. Nodes are numbered across the batch."""

    row: np.ndarray  # (jobs,), an index into the observation's flattened (envs, rows)
    ends: np.ndarray  # (jobs, 2)
    remaining: np.ndarray  # (jobs,)
    weight: np.ndarray  # (jobs,)
    starts: np.ndarray  # (envs + 1,), where each env's jobs begin
    degree: np.ndarray  # (nodes,)
    totals: np.ndarray  # (nodes, 3), as in the observation
    node_starts: np.ndarray  # (envs + 1,)


def absolute_graph(seen: Mapping[str, np.ndarray], horizon: float, neighbours: float) -> Graph:
    """Every job is an edge.

    `horizon` is the slot at which arrivals stopped in training, or 0 if that is not known.
    `neighbours` is the most that a node could have there. Any more are read as that many, because
    networks extrapolate this feature badly.
    """
    columns, time = seen["jobs"].reshape(-1, 4), seen["time"].ravel()
    jobs = _pack(seen)
    leaders = pair_leaders(jobs.ends[:, 0], jobs.ends[:, 1])
    placed, free = seen["placed"].ravel()[jobs.row], seen["free"].ravel()
    edges = np.ones((len(jobs.row), len(EDGE_FEATURES)), np.float32)
    nodes = np.ones((len(free), len(NODE_FEATURES)), np.float32)
    given = columns, time, placed, free, 1 / jobs.degree, jobs.weight / jobs.remaining
    room = _quantities(jobs, leaders, *given, float(horizon), edges, nodes)
    if neighbours < seen["degrees"].shape[1] - 1:
        np.minimum(nodes[:, _NEIGHBOURS], np.float32(1 + neighbours), out=nodes[:, _NEIGHBOURS])
    np.log(edges, out=edges)  # NumPy's logarithm is vectorised; Numba's is not
    np.log(nodes, out=nodes)
    for column, factor in enumerate(_BY_TIME_LEFT, _TIME_LEFT + 1):
        np.multiply(edges[:, _TIME_LEFT], edges[:, factor], out=edges[:, column])
    base, rows = np.zeros(len(edges), np.float32), seen["alive"].shape[1]
    layout = jobs.starts, np.arange(len(free)), jobs.node_starts, rows
    return Graph(edges, nodes, jobs.ends, base, jobs.row, room, *layout)


def _pack(seen: Mapping[str, np.ndarray]) -> Packed:
    (envs, rows), nodes = seen["alive"].shape, seen["degrees"].shape[1]
    row, bounds = np.flatnonzero(seen["alive"]), np.arange(envs + 1)
    ends = seen["endpoints"].reshape(-1, 2).take(row, axis=0) + (row // rows * nodes)[:, None]
    columns = seen["jobs"].reshape(-1, 4)
    remaining, weight = columns[:, REMAINING][row], columns[:, WEIGHT][row]
    by_job = row, ends.astype(np.uint32), remaining, weight, row.searchsorted(bounds * rows)
    return Packed(*by_job, seen["degrees"].ravel(), seen["nodes"].reshape(-1, 3), bounds * nodes)


@kernel
def _quantities(
    jobs: Packed,
    leaders: np.ndarray,
    columns: np.ndarray,
    time: np.ndarray,
    placed: np.ndarray,
    free: np.ndarray,
    share: np.ndarray,  # of each node, that one link is
    density: np.ndarray,
    horizon: float,
    edges: np.ndarray,
    nodes: np.ndarray,
) -> np.ndarray:
    """Fill `edges` and `nodes`, which come as ones; return each job's room."""
    room, totals = empty(len(edges), np.int64), jobs.totals
    pairs = _add_jobs_to_nodes(jobs, leaders, share, density, nodes)
    ranked = _rank_by_density(jobs, share, density)
    for env in range(len(time)):
        first, stop = jobs.starts[env], jobs.starts[env + 1]
        newest = time[env] - columns[jobs.row[stop - 1], AGE] if first < stop else -np.inf
        left = _time_left(time[env], newest, horizon)
        _describe_nodes(jobs, env, share, free, left, nodes)
        for job in range(first, stop):
            out, u, v = edges[job], jobs.ends[job, 0], jobs.ends[job, 1]
            widest, remaining = min(jobs.degree[u], jobs.degree[v]), jobs.remaining[job]
            out[0], out[1], out[2] = np.e, jobs.weight[job], remaining
            out[3], out[4] = columns[jobs.row[job], SIZE], widest
            out[5] = np.ceil(remaining / widest)
            out[6], out[7] = pairs[leaders[job], 0], pairs[leaders[job], 1]
            for column, total in ((8, NODE_WORK), (9, NODE_WEIGHT)):
                out[column] = totals[u, total] * share[u] + totals[v, total] * share[v]
            out[10], out[13] = 1 + placed[job], left
            out[11], out[12] = ranked[job, 0], ranked[job, 1]
            room[job] = min(remaining - placed[job], free[u], free[v])
    return room


@helper
def _time_left(now: float, newest_release: float, horizon: float) -> float:
    """Count down from 1 towards the horizon. Arrivals after it show that it does not apply."""
    endgame = _ENDGAME * horizon
    if newest_release > horizon - 0.5:
        return 1.0
    return (1 + min(max(horizon - now, 0.0), endgame)) / (1 + endgame)


@helper
def _describe_nodes(
    jobs: Packed, env: int, share: np.ndarray, free: np.ndarray, time_left: float, out: np.ndarray
) -> None:
    """Write the features that need no jobs."""
    work = links = 0.0
    for x in range(jobs.node_starts[env], jobs.node_starts[env + 1]):
        work += jobs.totals[x, NODE_WORK]
        links += jobs.degree[x]
    for x in range(jobs.node_starts[env], jobs.node_starts[env + 1]):
        out[x, 0], out[x, 1] = np.e, jobs.degree[x]
        for column in range(3):
            out[x, 2 + column] += jobs.totals[x, column] * share[x]
        out[x, 8] += jobs.degree[x] - free[x]
        out[x, 9], out[x, 10] = 1 + work / links, time_left


@helper
def _add_jobs_to_nodes(
    jobs: Packed, leaders: np.ndarray, share: np.ndarray, density: np.ndarray, out: np.ndarray
) -> np.ndarray:
    """Write the other node features; return each pair's jobs and weight, at its leader."""
    pairs = zeros((len(leaders), 2), np.float64)
    for job, leader in enumerate(leaders):
        pairs[leader, 0] += 1
        pairs[leader, 1] += jobs.weight[job]
        for x in (jobs.ends[job, 0], jobs.ends[job, 1]):
            out[x, _DENSITY] += density[job] * share[x]
            out[x, _HIGHEST_DENSITY] = max(out[x, _HIGHEST_DENSITY], 1 + density[job])
            out[x, _NEIGHBOURS] += job == leader
    return pairs


@helper
def _rank_by_density(jobs: Packed, share: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Return each job's work ahead and weight behind, per link and at both ends, ties included."""
    out, totals = empty((len(density), 2), np.float64), zeros((len(share), 2), np.float64)
    for env in range(len(jobs.starts) - 1):
        first = jobs.starts[env]
        order = descending(density[first : jobs.starts[env + 1]])
        for column, step in ((0, 1), (1, -1)):
            ranked, added, amount = order[::step], 0, jobs.weight if column else jobs.remaining
            for place in ranked:
                job = first + place
                while added < len(ranked):
                    other = first + ranked[added]
                    if (density[other] - density[job]) * step < 0:
                        break
                    for x in (jobs.ends[other, 0], jobs.ends[other, 1]):
                        totals[x, column] += amount[other] * share[x]
                    added += 1
                u, v = jobs.ends[job, 0], jobs.ends[job, 1]
                out[job, column] = totals[u, column] + totals[v, column]
    return out
