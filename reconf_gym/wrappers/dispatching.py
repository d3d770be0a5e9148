"""The family of rules that the views choose from: a link is worth a product of powers."""

import math

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.jit.sorting import descending
from reconf_gym.observation import keys
from reconf_gym.policies.present import pair_leaders

# What is raised to a power. The last three are used only if the network is not the paper's.
FACTORS = "weight", "remaining", "work", "crowd", "pair", "standing", "batch", "fullness"
PAPER_FACTORS = 5
_WEIGHT, _REMAINING, _WORK, _CROWD, _PAIR, _STANDING, _BATCH, _FULLNESS = range(len(FACTORS))

# What lasts from round to round: the rows' number and checksum, then the exponents in force.
_ROWS, _CHECKSUM, _EXPONENTS = range(3)
MEMORY = _EXPONENTS + len(FACTORS)

_LEAST = -20.0  # the logarithm of a link's value over the best, so that none rounds to nothing
_TOP = 0.25  # the best link's value: a pinned link outweighs the two that it can displace
_PINNED = 1.0


@checked_kernel
def link_values(
    exponents: np.ndarray,  # (envs, factors)
    jobs: np.ndarray,
    endpoints: np.ndarray,
    alive: np.ndarray,
    degrees: np.ndarray,
    nodes: np.ndarray,
    network: np.ndarray,  # empty in the paper's model
    offers: np.ndarray,  # empty without a delay
    memory: np.ndarray,  # (envs, MEMORY), zeros at the start of an episode
) -> np.ndarray:
    """Return a matching action, under which an episode cannot idle."""
    count, width = alive.shape
    for exponent in exponents.flat:
        if math.isnan(exponent):
            raise InputError("an action holds numbers, never NaN")
    values = np.zeros((count, 2 * width if len(offers) else width))
    for env in range(count):
        power, rows = exponents[env], 0
        while rows < width and alive[env, rows]:
            rows += 1
        if len(offers):
            power = _eased(power, network[env, keys.SETUP_ROUNDS], memory[env])
        shown, ends = jobs[env, :rows], endpoints[env, :rows]
        pair = pair_leaders(ends[:, 0], ends[:, 1])
        logs = np.empty((2 if len(offers) else 1, rows))  # an offered link, then any other
        _add_job_factors(power, shown, ends, pair, degrees[env], nodes[env], logs)
        if len(network):
            offered = offers[env, :rows] if len(offers) else np.zeros((rows, 2), np.int64)
            _add_network_factors(power, shown, pair, network[env], offered, logs)
        best = -math.inf
        for kind in range(len(logs)):
            for row in range(rows):
                best = max(best, logs[kind, row])
        for kind in range(len(logs)):
            for row in range(rows):
                values[env, kind * width + row] = _TOP * math.exp(
                    max(logs[kind, row] - best, _LEAST)
                )
        if len(offers) and _has_stalled(shown, ends, memory[env]):
            _hold(offers[env, :rows], network[env, keys.ALL_STOP] > 0, values[env])
    return values


@helper
def _add_job_factors(
    power: np.ndarray,
    jobs: np.ndarray,
    ends: np.ndarray,
    pair: np.ndarray,
    degrees: np.ndarray,
    nodes: np.ndarray,
    logs: np.ndarray,
) -> None:
    pair_weight = np.zeros(len(jobs))
    for row in range(len(jobs)):
        pair_weight[pair[row]] += jobs[row, keys.WEIGHT]
    for row in range(len(jobs)):
        work = crowd = 0.0
        for x in (ends[row, 0], ends[row, 1]):
            work += nodes[x, keys.NODE_WORK] / degrees[x]
            crowd += nodes[x, keys.NODE_WEIGHT] / degrees[x]
        total = power[_WEIGHT] * math.log(jobs[row, keys.WEIGHT])
        total += power[_REMAINING] * math.log(jobs[row, keys.REMAINING])
        total += power[_WORK] * math.log(work) + power[_CROWD] * math.log(crowd)
        total += power[_PAIR] * math.log(pair_weight[pair[row]])
        # The matching gives a pair's links to its dearest jobs; where they tie, the densest.
        total += 2.0**-16 * math.log(jobs[row, keys.WEIGHT] / jobs[row, keys.REMAINING])
        for kind in range(len(logs)):
            logs[kind, row] = total


@helper
def _add_network_factors(
    power: np.ndarray,
    jobs: np.ndarray,
    pair: np.ndarray,
    network: np.ndarray,
    offers: np.ndarray,
    logs: np.ndarray,
) -> None:
    rate, density = network[keys.CIRCUIT_RATE], np.empty(len(jobs))
    wait = np.full((2, len(jobs)), network[keys.SETUP_ROUNDS])  # each pair's, by kind of link
    for row in range(len(jobs)):
        density[row] = jobs[row, keys.WEIGHT] / jobs[row, keys.REMAINING]
        wait[0, pair[row]] = min(wait[0, pair[row]], offers[row, keys.WAIT])
    weight, rounds, batch = np.zeros(len(jobs)), np.zeros(len(jobs)), np.zeros((2, len(jobs)))
    for row in descending(density):
        first = pair[row]
        weight[first] += jobs[row, keys.WEIGHT]
        rounds[first] += math.ceil(jobs[row, keys.REMAINING] / rate)
        for kind in range(len(logs)):
            served = weight[first] / (rounds[first] + wait[kind, first])
            batch[kind, first] = max(batch[kind, first], served)
    for row in range(len(jobs)):
        fullness = math.log(min(1.0, jobs[row, keys.REMAINING] / rate))
        for kind in range(len(logs)):
            logs[kind, row] += power[_BATCH] * math.log(batch[kind, pair[row]])
            logs[kind, row] += power[_FULLNESS] * fullness
        logs[0, row] += power[_STANDING] * math.log(2)


@helper
def _eased(asked: np.ndarray, setup_rounds: int, memory: np.ndarray) -> np.ndarray:
    """Move the exponents in force towards those asked for, at the pace of a set-up. A rule that
    changed at every round would tear its circuits down before they were ready."""
    power = memory[_EXPONENTS : _EXPONENTS + len(asked)]
    share = 1 / (1 + setup_rounds) if memory[_ROWS] else 1.0
    for factor in range(len(asked)):
        power[factor] += share * (asked[factor] - power[factor])
    return power


@helper
def _has_stalled(jobs: np.ndarray, ends: np.ndarray, memory: np.ndarray) -> bool:
    """Whether the last round left its rows as it found them. A chance match does little harm: it
    holds a circuit for one round more."""
    checksum, stalled = 0.0, False
    for row in range(len(jobs)):
        pair = math.sqrt(2 + ends[row, 0]) * (1 + ends[row, 1])
        checksum += (row + 1) * (jobs[row, keys.REMAINING] + pair)
        stalled |= row + 1 == memory[_ROWS] and checksum == memory[_CHECKSUM]
    memory[_ROWS], memory[_CHECKSUM] = len(jobs), checksum
    return stalled


@helper
def _hold(offers: np.ndarray, all_stop: bool, values: np.ndarray) -> None:
    """Keep the offered circuit that will be ready first, and build none that would stop it."""
    soonest, width = -1, len(values) // 2
    for row in range(len(offers)):
        is_sooner = soonest < 0 or offers[row, keys.WAIT] < offers[soonest, keys.WAIT]
        if offers[row, keys.OFFERED] and is_sooner:
            soonest = row
    if soonest >= 0:
        values[soonest] = _PINNED
        for row in range(len(offers) if all_stop else 0):
            values[width + row] = 0
