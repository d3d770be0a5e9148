"""The relative features for transfers that wait on others. The rule is `CriticalPath`.

An announced job counts as any other in the queues, and all are taken in the order of their worth.
"""

from collections.abc import Mapping

import numpy as np

from reconf_agents.features.state import State
from reconf_baselines.rules.circuits.critical_path import critical_path_values, row_worth
from reconf_baselines.rules.circuits.urgency import (
    CRITICAL,
    EARLY,
    IN_THE_WAY,
    RUN_WORK,
    STAGE_WORK,
    urgency,
)
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import in_place_helper, kernel
from reconf_gym.jit.records import record_type
from reconf_gym.toolkit import Present, present_in, read_presents

# Each feature is the logarithm of the quantity named. `urgency` explains the middle ones, and
# "set-ups" are as for circuits.
# Stored agents depend on these lists and constants: a change needs a new agent format.
EDGE_FEATURES = (
    "the rule's value",
    "2 for an announced job on an offered circuit, else 1",
    "2 if announced, else 1",
    "2 if blocked, else 1",
    "2 if in the way of its own run, else 1",
    "given weight, over the mean",
    "given weight, with that alive per link at both ends, over the mean",
    "work of the run, in set-ups",
    "work of the stage, in set-ups",
    "how critical it is",
    "1 + delays by which its circuit would be early",
    "1 + time until its release, in set-ups",
    "1 + longest chain after its stage, in set-ups",
    "1 + stages after its own",
)
NODE_FEATURES = ("1 + share of the work that is announced",)
_CONSTANTS = np.array([2.5, 1.15, 0.8, 1.15, 1.4, 0.35, 7, 0.65, 0.85, 100])
_OF_EDGES, _LEAST_VALUE = 2, 1e-6  # the first features differ between a job's edges

# `kept` and `built` are the rule's two values, and `later` the rounds that follow the row's stage.
STAGED = record_type(
    kept="f8", built="f8", worth="f8", later="f8", quantities=f"{len(EDGE_FEATURES) - _OF_EDGES}f4"
)
NO_STAGES = np.empty(0, STAGED)


@kernel
def staged_rows(now: Present) -> np.ndarray:
    """Return each row's `STAGED`."""
    rows, terms, per_setup = len(now.src), urgency(now), 1 / (1 + now.setup_rounds)
    values, worth = critical_path_values(now, terms, _CONSTANTS), row_worth(now, terms, _CONSTANTS)
    staged, mean = empty(rows, STAGED), 0.0
    for row in range(rows):
        mean += now.weight[row] / rows
    for row in range(rows):
        own, u, v = staged[row], now.src[row], now.dst[row]
        own.kept, own.built, own.worth = values[row], values[rows + row], worth[row]
        own.later = now.until_release[row] + now.chain[row] + now.depth[row] * now.setup_rounds
        around = now.node_weight[u] / now.degree[u] + now.node_weight[v] / now.degree[v]
        out = own.quantities
        out[0], out[1] = 1 + now.announced[row], 1 + now.blocked[row]
        out[2], out[3] = 1 + terms[row, IN_THE_WAY], now.weight[row] / mean
        out[4] = (now.weight[row] + around) / mean
        out[5] = np.exp(terms[row, RUN_WORK]) * per_setup
        out[6] = np.exp(terms[row, STAGE_WORK]) * per_setup
        out[7], out[8] = np.exp(terms[row, CRITICAL]), np.exp(terms[row, EARLY])
        out[9], out[10] = 1 + now.until_release[row] * per_setup, 1 + now.chain[row] * per_setup
        out[11] = 1 + now.depth[row]
    return staged


def staged_batch(observation: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the same for a batch, (envs, rows)."""
    return _staged_batch(*read_presents(observation))


@kernel
def _staged_batch(block: np.ndarray, table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    staged, nothing = zeros(rows.shape, STAGED), empty(0, np.float64)
    for env in range(len(rows)):
        now = present_in(block, table, env, nothing, nothing)
        if len(now.src):
            own = staged_rows(now)
            for row in range(len(own)):
                staged[env, rows[env, row]] = own[row]
    return staged


@in_place_helper
def count_announced(state: State, by_node: np.ndarray, column: int) -> None:
    """Add the announced jobs to their nodes' totals, and write the nodes' quantity."""
    jobs, nodes = state.jobs, state.nodes
    for x in range(len(nodes)):
        by_node[x, column] = nodes[x].work
    for index in range(len(jobs)):
        for x in (jobs[index].u, jobs[index].v):
            nodes[x].jobs += jobs[index].announced
            nodes[x].work += jobs[index].announced * jobs[index].remaining
    for x in range(len(nodes)):
        by_node[x, column] = 2 - by_node[x, column] / nodes[x].work


@in_place_helper
def describe_stages(
    jobs: np.ndarray,
    staged: np.ndarray,
    edges: np.ndarray,
    by_edge: np.ndarray,
    first: int,
    switches: bool,
) -> None:
    """Write the edges' quantities from column `first` on, and give each the rule's value."""
    for index in range(len(edges)):
        edge, out = edges[index], by_edge[index, first:]
        own = staged[edge.job]
        edge.worth = own.built if edge.fresh else own.kept
        if switches and edge.fresh:  # a standing circuit makes a new one no dearer
            edge.worth = own.worth
        out[0] = max(edge.worth, _LEAST_VALUE)
        out[1] = 1 + (jobs[edge.job].announced and not edge.fresh)
        for column in range(len(own.quantities)):
            out[_OF_EDGES + column] = own.quantities[column]
