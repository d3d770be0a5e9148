"""The graph and its relaxation as a table of all pairs, where many nodes of degree 1 are densely
joined. It searches as `relaxation` does, but the CPU takes several of a row's entries at once, and
there are no lists of arcs to build first. On real traces that halves the time of a decision.
"""

import numpy as np

from reconf_gym.engine.matching.graph import (
    ARC,
    ARCS_BETWEEN_SIGNALS,
    VALUE_BITS,
    VERTEX,
    scale_for,
    whole_value,
)
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper
from reconf_gym.jit.records import record_type
from reconf_gym.jit.signals import answer_signals

FEWEST_EDGES = 1024
_SPARSEST = 10  # a table has at most this many entries for each edge
_LANES = 16  # a row is a multiple of this, which leaves no entries to be taken singly
_FAR = 2**60
NOBODY = -1

# A sender that a search has looked from, with the receiver by which it came.
_STEP = record_type(sender="i8", receiver="i8", distance="i8")


@helper
def tabulate(
    bids: np.ndarray, degrees: np.ndarray, value: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return twice the value of each pair of busy nodes, and its best bid; or no rows, if a table
    does not suit. Bids that cannot get a link have no part in that choice, as it decides ties.

    With an odd number of nodes, the table has one more row, which `best` lacks.
    """
    places, largest = zeros(len(degrees), np.uint32), 0.0
    for row in range(len(bids)):
        bid = bids[row]
        bid.links = 0
        if value[row] > 0 and bid.remaining:
            places[np.uint32(bid.src)] = places[np.uint32(bid.dst)] = 1
            largest = max(largest, value[row])
    n, suits = 0, True
    for x in range(len(degrees)):
        suits &= degrees[x] == 1 or not places[x]
        places[x], n = n, n + places[x]
    n = n if suits and n * n <= _SPARSEST * len(bids) else 0
    table, best = zeros((n + n % 2, -(-n // _LANES) * _LANES), np.int64), empty((n, n), np.uint32)
    scale, edges = scale_for(largest), 0
    for row in range(len(bids) if n else 0):
        bid = bids[row]
        if value[row] > 0 and bid.remaining:
            u, v = places[np.uint32(bid.src)], places[np.uint32(bid.dst)]
            old, low, high = table[u, v], min(u, v), max(u, v)
            # Written to compile without branches, as a pair's second bid may be either.
            rival = np.uint32(row if old == 0 else best[low, high])
            best[low, high] = rival + (row - rival) * (value[row] > value[rival])
            table[u, v] = table[v, u] = max(old, 2 * whole_value(value[row], scale))
            edges += old == 0
    return table if edges >= max(FEWEST_EDGES, n * n / _SPARSEST) else table[:0], best


@helper
def relax_table(table: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the optimal prices and partners of the receivers, and then of the senders."""
    n, width = table.shape
    prices, partners = zeros((2, width), np.int64), empty((2, width), np.int64)
    for turn in range(3):  # as in `guessing`; prices stay even
        own, others = prices[turn % 2], prices[1 - turn % 2]
        for x in range(n):
            gain = 0
            for y in range(width):
                gain = max(gain, table[x, y] - others[y])
            own[x] = gain if turn else gain >> 2 << 1
    # One of an odd number of nodes is always left out. An extra node that takes it changes no
    # answer, but keeps the relaxation from giving every node a link, which is slow to repair.
    for x in range(nodes if n > nodes else 0):
        table[x, nodes] = table[nodes, x] = 2 << VALUE_BITS
        for side in range(2):
            prices[side, nodes] = max(prices[side, nodes], table[x, nodes] - prices[1 - side, x])
    room = empty((3, width), np.int64)
    for y in range(width):
        partners[0, y], partners[1, y], room[0, y] = NOBODY, NOBODY, prices[0, y]
    for x in range(n):
        tight, row, costs, price = np.uint64(0), table[x], room[0], prices[1, x]
        while tight < np.uint64(n) and row[tight] - costs[tight] != price:
            tight += np.uint64(1)
        if tight < np.uint64(n) and row[tight]:
            partners[1, x], partners[0, tight], costs[tight] = tight, x, _FAR
    steps, effort = empty(n + 1, _STEP), 0
    for side in (1, 0):  # the table is symmetric, so either side can send
        sides = prices[side], partners[side], prices[1 - side], partners[1 - side]
        for root in range(n):
            if partners[side, root] == NOBODY and prices[side, root]:
                effort += width * _search(table, sides, steps, room, root)
                if effort > ARCS_BETWEEN_SIGNALS:
                    effort = 0
                    answer_signals()
    return prices, partners


@in_place_helper
def _search(
    table: np.ndarray,
    sides: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    steps: np.ndarray,
    room: np.ndarray,
    root: int,
) -> int:
    """Dijkstra from a sender, to a free receiver or a sender whose price falls to zero; then send
    along the path. Return how many senders it looked from."""
    (own, targets, others, holders), costs, distances = sides, room[0], room[1]
    for y in range(len(costs)):  # the odd unit puts a free receiver first among equals
        costs[y], distances[y] = others[y] + (holders[y] != NOBODY), _FAR
    sender, receiver, distance = root, as_int64(NOBODY), as_int64(0)
    count, length, last = 0, as_int64(_FAR), 0
    while distance < length and sender != NOBODY:
        step, base, nearest = steps[count], distance + own[sender], as_int64(_FAR)
        step.sender, step.receiver, step.distance = sender, receiver, distance
        if base < length:
            length, last = base, count
        count += 1
        # In place, the compiler would store through a mask, which is slow on many CPUs.
        row, before, distances = table[sender], room[2 - count % 2], room[1 + count % 2]
        for y in range(len(costs)):
            distances[y] = least = min(before[y], base + costs[y] - row[y])
            nearest = min(nearest, least)
        first = np.uint64(0)
        while distances[first] != nearest:
            first += np.uint64(1)
        receiver, distance, sender = as_int64(first), nearest & ~1, holders[first]
        costs[first] = distances[first] = _FAR
    if distance < length:
        length = distance
    else:
        targets[steps[last].sender] = NOBODY
        receiver, distance = steps[last].receiver, steps[last].distance
    while receiver != NOBODY:  # the first step that explains a distance is the one before it
        for place in range(count):
            step = steps[place]
            slack = own[step.sender] + others[receiver] - table[receiver, step.sender]
            if step.distance + slack == distance:
                break
        targets[step.sender], holders[receiver] = receiver, step.sender
        receiver, distance = step.receiver, step.distance
    for place in range(count):
        change = max(0, length - steps[place].distance)
        own[steps[place].sender] -= change
        if place:
            others[steps[place].receiver] += change
    return count


@helper
def round_table(prices: np.ndarray, partners: np.ndarray, mates: np.ndarray) -> bool:
    """Pair nodes off along their paths and cycles; return whether each priced one has a mate."""
    holders, targets, is_whole = partners[0], partners[1], True
    for x in range(len(mates)):
        mates[x] = NOBODY
    for along_paths in (True, False):
        for start in range(len(mates)):
            x = start if holders[start] == NOBODY or not along_paths else NOBODY
            while x != NOBODY != targets[x] and mates[x] == mates[targets[x]] == NOBODY:
                mates[x], mates[targets[x]] = targets[x], x
                x = targets[targets[x]]
    for x in range(len(mates)):
        is_whole &= mates[x] != NOBODY or prices[0, x] + prices[1, x] == 0
    return is_whole


@helper
def as_graph(
    table: np.ndarray, prices: np.ndarray, mates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices and arcs of the complete graph, and the arcs with links, to repair."""
    n = len(table)
    vertices, arcs, used, count = empty(n, VERTEX), empty(n * n, ARC), empty(n, np.uint32), 0
    for x in range(n):
        vertex = vertices[x]
        vertex.first_arc, vertex.stop_arc = x * n, x * n + n
        vertex.degree, vertex.price = 1, prices[0, x] + prices[1, x] >> 1
        for y in range(n):
            arc = arcs[np.uint64(x * n + y)]
            arc.head, arc.twin, arc.flow, arc.value = y, y * n + x, y == mates[x], table[x, y] >> 1
        used[count] = x * n + mates[x]
        count += mates[x] > x
    return vertices, arcs, used[:count]
