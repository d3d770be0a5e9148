"""One env's state, as the records that relative features are worked out from and in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper
from reconf_gym.jit.records import record_type
from reconf_gym.toolkit import Present

# The columns of the observation's `jobs`, `nodes`, `network` and `offers`.
REMAINING, SIZE, WEIGHT, AGE = range(4)
NODE_JOBS, NODE_WORK, NODE_WEIGHT = range(3)
DELAY, SETUP_ROUNDS, ALL_STOP, CIRCUIT_RATE, PACKET_RATE = range(5)
OFFERED, WAIT = range(2)

# A row of the observation. `u` and `v` index the state's nodes.
JOB = record_type(
    u="u4",
    v="u4",
    row="i4",
    group="i4",
    offered="i4",
    placed="i4",
    announced="b1",
    wait="f8",
    remaining="f8",
    age="f8",
    given_weight="f8",
    weight="f8",  # as the features read it
    share="f8",  # the weight that it is charged for: its own, or its part of its group's
)
# `number` is the node's index in the observation.
NODE = record_type(number="i4", free="i4", degree="f8", jobs="f8", work="f8")
# A bid for links. A `fresh` one is for circuits yet to be built, which are ready after `wait`.
# `worth` is the rule's value for a link, and `room` is how many the edge could take on its own.
EDGE = record_type(job="u4", fresh="b1", room="i8", wait="f8", worth="f8")


class State(NamedTuple):
    jobs: np.ndarray  # of JOB
    nodes: np.ndarray  # of NODE
    circuits: np.ndarray  # as in the observation
    delay: int
    setup_rounds: int
    all_stop: int
    circuit_rate: int
    packet_rate: int


# Examples of the kernels' arguments.
A_STATE = State(np.empty(0, JOB), np.empty(0, NODE), np.empty((0, 4), np.int64), 0, 0, 0, 0, 0)
SOME_EDGES, A_TABLE = np.empty(0, EDGE), np.empty((0, 0), np.float32)


def batch_records(
    seen: Mapping[str, np.ndarray], shown: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a checked batch's `shown` rows, env after env; where each env's begin; its nodes."""
    rows, count = np.flatnonzero(shown), shown.shape[1]

    def by_job(key: str) -> np.ndarray:
        return seen[key].reshape(shown.size, -1).take(rows, axis=0).T

    jobs, nodes = np.empty(len(rows), JOB), np.empty(seen["degrees"].shape, NODE)
    jobs["row"], jobs["group"], jobs["placed"] = rows % count, by_job("groups"), by_job("placed")
    jobs["announced"] = by_job("announced")
    jobs["u"], jobs["v"] = by_job("endpoints")
    jobs["offered"], jobs["wait"] = by_job("offers")
    jobs["remaining"], _, jobs["given_weight"], jobs["age"] = by_job("jobs")
    nodes["free"], nodes["degree"] = seen["free"], seen["degrees"]
    nodes["jobs"], nodes["work"] = seen["nodes"][..., NODE_JOBS], seen["nodes"][..., NODE_WORK]
    return jobs, rows.searchsorted(np.arange(len(shown) + 1) * count), nodes


@helper
def state_of(now: Present) -> State:
    jobs, nodes = empty(len(now.src), JOB), empty(len(now.degree), NODE)
    for row in range(len(jobs)):
        job = jobs[row]
        job.u, job.v, job.row, job.group = now.src[row], now.dst[row], row, now.group[row]
        job.offered, job.wait, job.placed = now.offered[row], now.wait[row], 0
        job.announced = now.announced[row]
        job.remaining, job.age, job.given_weight = now.remaining[row], now.age[row], now.weight[row]
    for x in range(len(nodes)):
        node = nodes[x]
        node.free, node.degree = now.degree[x], now.degree[x]
        node.jobs, node.work = now.node_jobs[x], now.node_work[x]
    circuits = empty(now.circuits.shape, np.int64)
    for place in range(len(circuits)):
        for column in range(circuits.shape[1]):
            circuits[place, column] = now.circuits[place, column]
    network = now.delay, now.setup_rounds, now.all_stop, now.circuit_rate, now.packet_rate
    return State(jobs, busy_nodes(jobs, nodes), circuits, *network)


@helper
def busy_nodes(jobs: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the nodes that have a job, and make the jobs' ends index those."""
    busy, places = empty(min(len(nodes), 2 * len(jobs)), NODE), zeros(len(nodes), np.uint32)
    count = 0
    for index in range(len(jobs)):
        job = jobs[index]
        for x in (job.u, job.v):
            if not places[x]:
                busy[count] = nodes[x]
                busy[count].number = x
                places[x] = count = count + 1
        job.u, job.v = places[job.u] - 1, places[job.v] - 1
    return busy[:count]
