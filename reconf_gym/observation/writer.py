"""Writes observations from the engine's records."""

import numpy as np

from reconf_gym.engine.clock import lag, slots
from reconf_gym.engine.costs import COFLOW
from reconf_gym.jit.compiling import in_place_helper, in_place_kernel
from reconf_gym.jit.records import Record
from reconf_gym.observation import keys
from reconf_gym.observation.layout import array_of


@in_place_kernel
def observe(
    clocks: np.ndarray,
    jobs: np.ndarray,
    nodes: np.ndarray,
    circuits: np.ndarray,
    block: np.ndarray,
    table: np.ndarray,
    blank: bool,
    first: int,
    stop: int,
) -> None:
    """Write episodes `first..stop`. Unless the block is `blank`, which means that it may hold
    anything, it holds zeros or an earlier observation, and so needs little clearing."""
    features, endpoints = array_of(block, table, "jobs"), array_of(block, table, "endpoints")
    alive, degrees = array_of(block, table, "alive"), array_of(block, table, "degrees")
    totals, time = array_of(block, table, "nodes"), array_of(block, table, "time")
    placed, free = array_of(block, table, "placed"), array_of(block, table, "free")
    network, standing = array_of(block, table, "network"), array_of(block, table, "circuits")
    offers, groups = array_of(block, table, "offers"), array_of(block, table, "groups")
    runs = array_of(block, table, "runs")
    for env in range(first, stop):
        clock, shown = clocks[env], jobs[env, : min(clocks[env].visible, alive.shape[1])]
        stale = alive.shape[1] if blank else len(shown)
        while stale < alive.shape[1] and alive[env, stale]:
            stale += 1
        time[env, 0] = slots(clock, clock.round)
        _write_nodes(jobs[env, : clock.alive], nodes[env], degrees[env], totals[env])
        for row in range(len(shown)):
            job = shown[row]
            features[env, row, keys.REMAINING] = job.remaining
            features[env, row, keys.SIZE] = job.size
            features[env, row, keys.WEIGHT] = job.weight
            features[env, row, keys.AGE] = clock.round - job.appears
            endpoints[env, row, 0], endpoints[env, row, 1], alive[env, row] = job.src, job.dst, 1
        for row in range(0 if clock.speed_numerator == clock.speed_denominator else len(shown)):
            job = shown[row]  # a loop of its own, so that speed 1 needs no division
            age = slots(clock, clock.round - job.appears) + lag(clock, job.appears)
            features[env, row, keys.AGE] = age
        for row in range(clock.alive, len(shown)):  # announced
            features[env, row, keys.AGE] = alive[env, row] = 0
        _clear(features[env, len(shown) : stale])
        _clear(endpoints[env, len(shown) : stale])
        _clear(alive[env, len(shown) : stale])
        if len(placed):
            for row in range(stale):
                placed[env, row] = shown[row].links if row < len(shown) else 0
            for x in range(nodes.shape[1]):
                free[env, x] = nodes[env, x].free
        if len(network):
            write_network(clock, network[env])
        if standing.size:
            write_circuits(clock, circuits[env], standing[env])
        if len(offers) and (blank or standing.size):
            for row in range(stale):
                offers[env, row, keys.OFFERED] = shown[row].offered if row < len(shown) else 0
                offers[env, row, keys.WAIT] = shown[row].wait if row < len(shown) else 0
        if len(groups):
            is_charged = clock.objective == COFLOW
            for row in range(stale):
                groups[env, row] = row - shown[row].behind * is_charged if row < len(shown) else 0
        if len(runs) and clock.shows_runs:
            for row in range(stale):
                runs[env, row] = row - shown[row].behind if row < len(shown) else 0


@in_place_helper
def _write_nodes(
    jobs: np.ndarray, nodes: np.ndarray, degrees: np.ndarray, totals: np.ndarray
) -> None:
    for x in range(len(nodes)):
        degrees[x] = nodes[x].degree
    _clear(totals)
    for row in range(len(jobs)):
        job = jobs[row]
        for end in (np.uint32(job.src), np.uint32(job.dst)):
            totals[end, keys.NODE_JOBS] += 1
            totals[end, keys.NODE_WORK] += job.remaining
            totals[end, keys.NODE_WEIGHT] += job.weight


@in_place_helper
def write_network(clock: Record, network: np.ndarray) -> None:
    network[keys.DELAY], network[keys.SETUP_ROUNDS] = clock.delay, clock.setup_rounds
    network[keys.CIRCUIT_RATE], network[keys.PACKET_RATE] = clock.circuit_rate, clock.packet_rate
    network[keys.ALL_STOP] = clock.all_stop


@in_place_helper
def write_circuits(clock: Record, circuits: np.ndarray, standing: np.ndarray) -> None:
    for place in range(clock.circuits):
        circuit = circuits[place]
        standing[place, keys.LOW], standing[place, keys.HIGH] = circuit.low, circuit.high
        standing[place, keys.UNTIL_READY] = max(0, circuit.ready - clock.round)
        standing[place, keys.SINCE_CLAIM] = clock.round - circuit.claimed
    _clear(standing[clock.circuits :])


@in_place_helper
def _clear(values: np.ndarray) -> None:
    flat = values.flat
    for index in range(values.size):  # slice assignment compiles far more slowly
        flat[index] = 0
