"""`Pressure` for circuits: a pair's jobs share the cost of one set-up."""

import numpy as np

from reconf_baselines.rules.circuits.rows import dense_order, densest_in_a_tie, links_needed
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.toolkit import Constant, Present, Rule, pair_leaders

_FINITE = 0, 2  # exponents under which no value within the limits overflows
_FACTOR = 0, 1e6


class BatchPressure(Rule):
    """The best matching, a link being worth `pair density^density * pressure^work`, and more on a
    standing circuit.

    A pair's density is the greatest, over the first few of its jobs by weight / remaining size, of
    their weight / (their rounds of service + the wait for a circuit). Pressure is as in `Pressure`.

    Args:
        density, work: The two exponents; 0.5 unless given.
        keep: A link on a standing circuit is worth `1 + keep` times as much; 1 unless given.
        wait: How many times a round of waiting counts in the density; 1 unless given.
        fill: The exponent of the share of a circuit's rate that the job would use; 1 unless given.
        own: The exponent of the job's own weight / remaining size. It and the next two are 0
            unless given, which turns them off.
        weight: The exponent of the weight alive per link at the job's two nodes.
        displaced: A new circuit's worth is divided by `(1 + lost / density)^displaced`, where
            `lost` is the density of the pairs whose circuits would have to make room.
        parallel: A pair's further circuit has its worth divided by `1 + parallel`; 2 unless given.
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> from reconf_gym import Instance, Network, simulate
        >>> jobs = Instance.from_jobs([1, 1, 1], [(0, 1, 4, 0), (1, 2, 1, 3)])
        >>> simulate(jobs, BatchPressure(), network=Network(delay=2)).completion.tolist()
        [6.0, 9.0]
    """

    decoder = "matching"
    density = Constant(0.5, 0.1, 1.5, _FINITE)
    work = Constant(0.5, 0, 1.5, _FINITE)
    keep = Constant(1, 0, 4, _FACTOR)
    wait = Constant(1, 0, 4, _FACTOR)
    fill = Constant(1, 0, 5, (0, 8))
    own = Constant(0, 0, 1, _FINITE)
    weight = Constant(0, 0, 1, _FINITE)
    displaced = Constant(0, 0, 1.5, _FINITE)
    parallel = Constant(2, 0, 6, _FACTOR)

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        density, work, keep, wait, fill, own, weight, displaced, parallel = now.constants
        rows, pairs = len(now.src), pair_leaders(now.src, now.dst)
        if_kept, if_built, has_circuit = _densities(now, pairs, wait)
        lost = _lost_at_nodes(now, pairs, if_kept)
        values = np.empty(2 * rows)
        for row in range(rows):
            u, v, pair = now.src[row], now.dst[row], pairs[row]
            pressure = now.node_work[u] / now.degree[u] + now.node_work[v] / now.degree[v]
            heaviness = now.node_weight[u] / now.degree[u] + now.node_weight[v] / now.degree[v]
            worth = pressure**work * heaviness**weight
            worth *= min(1.0, now.remaining[row] / now.circuit_rate) ** fill
            worth *= (now.weight[row] / now.remaining[row]) ** own
            discount = (1 + (lost[u] + lost[v]) / if_built[pair]) ** displaced
            discount *= 1 + parallel * has_circuit[pair]
            values[row] = worth * if_kept[pair] ** density * (1 + keep)
            values[rows + row] = worth * if_built[pair] ** density / discount
        return densest_in_a_tie(now, values)


@helper
def _densities(
    now: Present, pairs: np.ndarray, wait: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, at each pair's first row: its density on its earliest circuit, its density on a new
    one, and 1 if it has a circuit."""
    rows = len(pairs)
    if_kept, if_built, has_circuit = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    weight, rounds, soonest = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    for row in dense_order(now):
        pair = pairs[row]
        if not rounds[pair]:
            soonest[pair], has_circuit[pair] = now.wait[row], now.offered[row] > 0
        weight[pair] += now.weight[row]
        rounds[pair] += links_needed(now, row)
        if_kept[pair] = max(if_kept[pair], weight[pair] / (rounds[pair] + wait * soonest[pair]))
        if_built[pair] = max(
            if_built[pair], weight[pair] / (rounds[pair] + wait * now.setup_rounds)
        )
    return if_kept, if_built, has_circuit


@helper
def _lost_at_nodes(now: Present, pairs: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Return the least density on each node's circuits, or 0 if it has one that no job wants."""
    lost, offered = np.zeros(len(now.degree)), np.zeros(len(now.degree))
    for row in range(len(pairs)):
        if now.offered[row]:
            for x in (now.src[row], now.dst[row]):
                lost[x] = min(lost[x], density[pairs[row]]) if offered[x] else density[pairs[row]]
                offered[x] += now.offered[row]
    for x in range(len(lost)):
        lost[x] *= offered[x] >= now.degree[x]
    return lost
