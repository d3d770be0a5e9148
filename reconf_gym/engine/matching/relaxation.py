"""The matching's linear program.

Splitting each node into a sender and a receiver gives a transportation problem, solved here by
shortest augmenting paths. A job's links are the mean of its two arcs' flows.

It starts from guessed prices, and leaves a receiver only by the arcs that have flow. A guess may
leave a receiver priced but not full. So when the senders are settled, the two sides swap roles and
it runs again.
"""

import numpy as np

from reconf_gym.engine.matching.graph import ARC, ARCS_BETWEEN_SIGNALS, VERTEX
from reconf_gym.engine.matching.guessing import guess
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, in_place_kernel
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.jit.records import record_type
from reconf_gym.jit.signals import answer_signals

_UNREACHED = 2**62

# Senders are 0..n-1 and receivers n..2n-1.
_SIDE = record_type(
    price="i8",
    spare="i8",
    distance="i8",
    parent="u4",
    via="u4",  # the arc, from sender to receiver, by which the search came
    place="i4",  # in the heap
)
_QUEUED = record_type(distance="i8", side="i8")
_FEW_ARCS = 512  # with no more, a guess costs more than it saves: senders start at their best arc
_PATIENCE = 4  # sides explored for each node, between two searches from all senders together

# Vertices, arcs and sides; and the arcs that bring flow to each receiver x, which are
# `held[vertices[x].first_arc : stops[x]]`.
Transport = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
_guess = on_demand(guess, np.empty(0, VERTEX), np.empty(0, ARC), np.empty(0, _SIDE))


@helper
def solve_relaxation(vertices: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    """Set the arcs' flows and the vertices' prices to an optimum; return the arcs with flow."""
    n = len(vertices)
    sides = empty(2 * n, _SIDE)
    held, stops = empty(len(arcs), np.uint32), empty(n, np.uint32)
    transport = vertices, arcs, sides, held, stops
    reached, heap = empty(2 * n, np.uint32), empty(2 * n, _QUEUED)
    used, count, busy = empty(len(arcs), np.uint32), 0, 0
    for x in range(n):
        busy += vertices[x].stop_arc > vertices[x].first_arc  # idle nodes must not move ties
        for side in (sides[x], sides[n + x]):
            side.price, side.spare, side.distance = 0, vertices[x].degree, _UNREACHED
    if len(arcs) > _FEW_ARCS:
        _guess((vertices, arcs, sides))
        for x in range(n):
            has_sent = sides[x].spare < vertices[x].degree
            for index in range(vertices[x].first_arc, vertices[x].stop_arc if has_sent else 0):
                used[count] = index
                count += arcs[index].flow > 0
    else:
        for index in range(len(arcs)):
            sender = sides[arcs[index].head]
            sender.price = max(sender.price, arcs[index].value)
    effort = 0
    while True:
        for x in range(n):
            stops[x] = vertices[x].first_arc
        for place in range(count):
            _hold(transport, as_int64(used[place]))
        for root in range(n):
            _fill_tight_arcs(transport, root)
        root = work = as_int64(0)
        while root < n:
            if not (sides[root].spare and sides[root].price):
                root += 1
                continue
            together = work > _PATIENCE * busy + _FEW_ARCS
            stop_root = n if together else root + 1
            end, explored, looked_at = _search(transport, reached, heap, root, stop_root)
            effort += looked_at
            if effort > ARCS_BETWEEN_SIGNALS:
                effort = 0
                answer_signals()
            if together:
                break
            _send(transport, root, end)
            work += explored
        count, settled = 0, root == n
        for x in range(n):
            settled &= min(sides[n + x].spare, sides[n + x].price) == 0
            for place in range(vertices[x].first_arc, stops[x]):
                used[count] = held[place]
                count += 1
        if settled:
            break
        _swap((arcs, sides, used[:count]))
    for x in range(n):
        vertices[x].price = sides[x].price + sides[n + x].price
    return used[:count]


@in_place_kernel
def _swap_roles(arcs: np.ndarray, sides: np.ndarray, used: np.ndarray) -> None:
    n = len(sides) // 2
    for x in range(n):
        sender, receiver = sides[x], sides[n + x]
        sender.price, receiver.price = receiver.price, sender.price
        sender.spare, receiver.spare = receiver.spare, sender.spare
    for place in range(len(used)):
        arc, twin = arcs[used[place]], arcs[arcs[used[place]].twin]
        if used[place] < arc.twin or twin.flow == 0:  # each job once
            arc.flow, twin.flow = twin.flow, arc.flow
        used[place] = arc.twin


_swap = on_demand(_swap_roles, np.empty(0, ARC), np.empty(0, _SIDE), np.empty(0, np.uint32))


@in_place_helper
def _hold(transport: Transport, index: int) -> None:
    _, arcs, _, held, stops = transport
    held[stops[arcs[index].head]] = index
    stops[arcs[index].head] += 1


@in_place_helper
def _fill_tight_arcs(transport: Transport, root: int) -> None:
    vertices, arcs, sides, _, _ = transport
    sender, receivers = sides[root], sides[len(vertices) :]
    for index in range(vertices[root].first_arc, vertices[root].stop_arc):
        if sender.spare == 0:
            return
        arc = arcs[index]
        receiver = receivers[arc.head]
        if arc.value == sender.price + receiver.price:
            amount = min(arc.capacity - arc.flow, sender.spare, receiver.spare)
            if amount and not arc.flow:
                _hold(transport, as_int64(index))
            arc.flow += amount
            sender.spare -= amount
            receiver.spare -= amount


@in_place_helper
def _send(transport: Transport, root: int, end: int) -> None:
    """Send all that fits along a search's path, and keep the receivers' lists of arcs."""
    vertices, arcs, sides, held, stops = transport
    n, here = len(vertices), end
    amount = min(sides[root].spare, sides[end].spare) if end >= n else sides[root].spare
    while here != root:
        arc = arcs[sides[here].via]
        amount = min(amount, arc.capacity - arc.flow if here >= n else arc.flow)
        here = as_int64(sides[here].parent)
    sides[root].spare -= amount
    sides[end].spare += -amount if end >= n else amount
    here = end
    while here != root:
        via = sides[here].via
        if arcs[via].flow == 0:
            _hold(transport, as_int64(via))
        arcs[via].flow += amount if here >= n else -amount
        if arcs[via].flow == 0:
            x = arcs[via].head
            place = as_int64(vertices[x].first_arc)
            while held[place] != via:
                place += 1
            stops[x] -= 1
            held[place] = held[stops[x]]
        here = as_int64(sides[here].parent)


@in_place_helper
def _search(
    transport: Transport, reached: np.ndarray, heap: np.ndarray, first: int, stop_root: int
) -> tuple[int, int, int]:
    """Dijkstra from a sender, to a receiver with room or a sender whose price falls to zero.

    Moves the prices so that the path is tight, and returns its end, the sides explored and the
    arcs looked at.

    A search from several senders goes on past the priced receivers that have room, and makes a
    path to each tight. Searches from one sender would cross the same ground for each of them.
    """
    vertices, arcs, sides, held, stops = transport
    n = len(vertices)
    receivers = sides[n:]
    count, end, length = as_int64(0), first, as_int64(_UNREACHED)
    for root in range(first, stop_root):
        if sides[root].spare and sides[root].price:
            reached[count], heap[count].side = root, root
            sides[root].distance = heap[count].distance = 0
            count += 1
            length = min(length, sides[root].price)
    queued, alone, looked_at = count, stop_root == first + 1, 0
    while queued and heap[0].distance < length:
        here = heap[0].side
        queued -= 1
        _sift_down(heap, sides, queued)
        distance, price = sides[here].distance, sides[here].price
        sending = here < n
        x = here if sending else here - n
        place, stop = (
            as_int64(vertices[x].first_arc),
            as_int64(vertices[x].stop_arc if sending else stops[x]),
        )
        looked_at += stop - place
        while True:
            if sending:
                place = _next_shortcut(arcs, receivers, place, stop, distance + price, length)
            if place == stop or length == distance:
                break
            via = np.uint32(place) if sending else held[place]
            arc, place = arcs[via], place + 1
            there = n + arc.head if sending else as_int64(arcs[arc.twin].head)
            side = sides[there]
            slack = price + side.price - arc.value
            further = distance + (slack if sending else -slack)
            if further >= min(length, side.distance):
                continue
            if side.distance == _UNREACHED:
                reached[count], side.place = there, -1
                count += 1
            side.distance, side.parent, side.via = further, here, via
            if sending and side.spare and (alone or side.price == 0):
                end, length = there, further
                continue
            if not sending and further + side.price < length:
                end, length = there, further + side.price
            if side.place < 0:
                side.place = queued
                queued += 1
            _sift_up(heap, sides, as_int64(side.place), there)
    for place in range(count):
        side = sides[reached[place]]
        change = max(0, length - side.distance)
        side.price += change if reached[place] >= n else -change
        side.distance = _UNREACHED
    return end, count, looked_at


@in_place_helper
def _next_shortcut(
    arcs: np.ndarray, receivers: np.ndarray, first: int, stop: int, base: int, length: int
) -> int:
    """Return the first of a sender's arcs that brings its receiver nearer, or `stop`."""
    for index in range(np.uint64(first), np.uint64(stop)):
        arc = arcs[index]
        receiver = receivers[arc.head]
        further = base + receiver.price - arc.value
        if further < min(length, receiver.distance) and arc.flow < arc.capacity:
            return as_int64(index)
    return stop


@in_place_helper
def _sift_up(heap: np.ndarray, sides: np.ndarray, place: int, side: int) -> None:
    distance = sides[side].distance
    while place and heap[place - 1 >> 1].distance > distance:
        above = heap[place - 1 >> 1]
        heap[place].distance, heap[place].side = above.distance, above.side
        sides[above.side].place = place
        place = place - 1 >> 1
    heap[place].distance, heap[place].side, sides[side].place = distance, side, place


@in_place_helper
def _sift_down(heap: np.ndarray, sides: np.ndarray, queued: int) -> None:
    """Put the entry at `queued`, just past the heap's end, in place of the top."""
    distance, side, place = heap[queued].distance, heap[queued].side, 0
    while 2 * place + 1 < queued:
        child = 2 * place + 1
        child += heap[child + 1].distance < heap[child].distance
        below = heap[child]
        if below.distance >= distance:
            break
        heap[place].distance, heap[place].side = below.distance, below.side
        sides[below.side].place = place
        place = child
    heap[place].distance, heap[place].side, sides[side].place = distance, side, place
