"""`Pressure` for circuits: a pair's jobs share the cost of one set-up."""

import numpy as np

from reconf_baselines.rules.circuits.rows import dense_order, densest_in_a_tie, links_needed
from reconf_gym.jit.allocating import zeros
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.jit.records import Record, record_type
from reconf_gym.toolkit import Constant, Present, Rule, pair_leaders

_FINITE = 0, 2  # exponents under which no value within the limits overflows
_FACTOR = 0, 1e6
_PAIR = record_type(
    u="u4",
    v="u4",
    soonest="i4",  # rounds until its earliest circuit is ready
    has_circuit="?",
    weight="f8",  # this and the next are of its densest jobs so far
    rounds="f8",
    if_kept="f8",  # its density on that circuit
    if_built="f8",  # and on a new one
)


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
            With a delay it needs a packet network.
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
        return densest_in_a_tie(now, _values(now))


@helper
def _values(now: Present) -> np.ndarray:
    density, work, keep, wait, fill, own, weight, displaced, parallel = now.constants
    rows, (pair_of, pairs) = len(now.src), _pairs(now, wait)
    lost = _lost_at_nodes(now, pair_of, pairs)
    per_link, factors = np.empty((len(now.degree), 2)), np.empty((len(pairs), 4))
    for x in range(len(per_link)):
        per_link[x, 0] = now.node_work[x] / now.degree[x]
        per_link[x, 1] = now.node_weight[x] / now.degree[x]
    for index in range(len(pairs)):  # powers are slow, so take them once for a pair
        pair, u, v = pairs[index], pairs[index].u, pairs[index].v
        worth = _power(per_link[u, 0] + per_link[v, 0], work)
        worth *= _power(per_link[u, 1] + per_link[v, 1], weight)
        kept = built = _power(pair.if_built, density)
        if pair.if_kept != pair.if_built:
            kept = _power(pair.if_kept, density)
        discount = 1 + parallel * pair.has_circuit
        if displaced:
            discount *= _power(1 + (lost[u] + lost[v]) / pair.if_built, displaced)
        factors[index, 0], factors[index, 1] = worth, kept
        factors[index, 2], factors[index, 3] = built, discount
    values = np.empty(2 * rows)
    for row in range(rows):
        index = pair_of[row]
        worth = factors[index, 0]
        # Were only circuits to move data, a small job could lose each one that its pair had won.
        if now.remaining[row] < now.circuit_rate and (now.packet_rate or not now.delay):
            worth *= _power(now.remaining[row] / now.circuit_rate, fill)
        if own:
            worth *= _power(now.weight[row] / now.remaining[row], own)
        values[row] = worth * factors[index, 1] * (1 + keep)
        values[np.uint64(rows + row)] = worth * factors[index, 2] / factors[index, 3]
    return values


@helper
def _power(base: float, exponent: float) -> float:
    if exponent == 0.5:  # a root is quicker, and rounds alike anywhere
        return np.sqrt(base)
    return base**exponent if exponent else 1.0


@helper
def _pairs(now: Present, wait: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of each row's pair, and the pairs with their densities."""
    leaders, pair_of, count = pair_leaders(now.src, now.dst), np.empty(len(now.src), np.uint32), 0
    for row in range(len(leaders)):
        pair_of[row] = count
        pair_of[row] = pair_of[np.uint32(leaders[row])]  # no branch: which rows lead is irregular
        count += leaders[row] == row
    pairs = zeros(count, _PAIR)
    for row in dense_order(now):
        pair: Record = pairs[pair_of[row]]
        if not pair.rounds:
            pair.u, pair.v = now.src[row], now.dst[row]
            pair.soonest, pair.has_circuit = now.wait[row], now.offered[row] > 0
        pair.weight += now.weight[row]
        pair.rounds += links_needed(now, row)
        if_kept = if_built = pair.weight / (pair.rounds + wait * now.setup_rounds)
        if pair.soonest != now.setup_rounds:
            if_kept = pair.weight / (pair.rounds + wait * pair.soonest)
        pair.if_kept, pair.if_built = max(pair.if_kept, if_kept), max(pair.if_built, if_built)
    return pair_of, pairs


@helper
def _lost_at_nodes(now: Present, pair_of: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return the least density on each node's circuits, or 0 if it has one that no job wants."""
    lost, offered = np.zeros(len(now.degree)), np.zeros(len(now.degree))
    for row in range(len(pair_of)):
        if now.offered[row]:
            density = pairs[pair_of[row]].if_kept
            for x in (now.src[row], now.dst[row]):
                lost[x] = min(lost[x], density) if offered[x] else density
                offered[x] += now.offered[row]
    for x in range(len(lost)):
        lost[x] *= offered[x] >= now.degree[x]
    return lost
