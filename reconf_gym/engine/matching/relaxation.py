"""The matching's linear program.

Splitting each node into a sender and a receiver gives a transportation problem, solved here by
shortest augmenting paths. A job's links are the mean of its two arcs' flows.

The order in which this search meets nodes settles the ties between equally good matchings, and so
the published costs of the rules that use it. Keep that order.
"""

import numpy as np

from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper
from reconf_gym.jit.records import record_type

UNREACHED = 2**62

# Senders are 0..n-1 and receivers n..2n-1.
SIDE = record_type(
    price="i8",
    spare="i8",
    distance="i8",
    parent="u4",
    via="u4",  # the arc, from sender to receiver, by which the search came
    place="i4",  # in the heap of `large_relaxation`
)


@helper
def solve_relaxation(vertices: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    """Set the arcs' flows and the vertices' prices to an optimum; return the arcs with flow."""
    n = len(vertices)
    sides = empty(2 * n, SIDE)
    reached = empty(2 * n, np.uint32)
    for x in range(n):
        for index in (x, n + x):
            side = sides[index]
            side.price, side.spare, side.distance = 0, vertices[x].spare, UNREACHED
        for index in range(vertices[x].first_arc, vertices[x].stop_arc):
            sides[x].price = max(sides[x].price, arcs[index].value)
    for root in range(n):
        while sides[root].spare and sides[root].price:
            end = _search(vertices, arcs, sides, reached, root)
            augment(arcs, sides, root, end)
    for x in range(n):
        vertices[x].price = sides[x].price + sides[n + x].price
    used, count = empty(len(arcs), np.uint32), 0
    for index in range(len(arcs)):
        used[count] = index
        count += arcs[index].flow > 0
    return used[:count]


@in_place_helper
def _search(
    vertices: np.ndarray, arcs: np.ndarray, sides: np.ndarray, reached: np.ndarray, root: int
) -> int:
    """Dijkstra from a sender, to a receiver with room or a sender whose price falls to zero.

    Moves the prices so that the path is tight, and returns its end.
    """
    n = len(vertices)
    reached[0], sides[root].distance = root, 0
    settled, count = 0, 1
    end, length = root, sides[root].price
    while settled < count:
        nearest, distance = settled, sides[reached[settled]].distance
        for place in range(settled + 1, count):
            if sides[reached[place]].distance < distance:
                nearest, distance = place, sides[reached[place]].distance
        if distance >= length:
            break
        here = as_int64(reached[nearest])
        reached[nearest], reached[settled] = reached[settled], here
        settled += 1
        sending, price = here < n, sides[here].price
        vertex = vertices[here if sending else here - n]
        for index in range(vertex.first_arc, vertex.stop_arc):
            arc = arcs[index]
            if sending:
                there, via = n + arc.head, as_int64(index)
                usable = arc.flow < arc.capacity
                further = distance + price + sides[np.uint32(there)].price - arc.value
            else:
                there, via = as_int64(arc.head), as_int64(arc.twin)
                usable = arcs[arc.twin].flow > 0
                further = distance + arc.value - price - sides[np.uint32(there)].price
            side = sides[np.uint32(there)]
            if not (usable & (further < min(length, side.distance))):
                continue
            if side.distance == UNREACHED:
                reached[count] = there
                count += 1
            side.distance, side.parent, side.via = further, here, via
            if sending and side.spare:
                end, length = there, further
            elif not sending and further + side.price < length:
                end, length = there, further + side.price
    for place in range(count):
        side = sides[reached[place]]
        change = max(0, length - side.distance)
        side.price += change if reached[place] >= n else -change
        side.distance = UNREACHED
    return as_int64(end)


@in_place_helper
def augment(arcs: np.ndarray, sides: np.ndarray, root: int, end: int) -> None:
    """Send all that fits along the path that a search found."""
    n = len(sides) // 2
    amount = min(sides[root].spare, sides[end].spare) if end >= n else sides[root].spare
    here = end
    while here != root:
        arc = arcs[sides[here].via]
        amount = min(amount, arc.capacity - arc.flow if here >= n else arc.flow)
        here = as_int64(sides[here].parent)
    here = end
    while here != root:
        arcs[sides[here].via].flow += amount if here >= n else -amount
        here = as_int64(sides[here].parent)
    sides[root].spare -= amount
    sides[end].spare += -amount if end >= n else amount
