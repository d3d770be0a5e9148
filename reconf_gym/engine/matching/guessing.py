"""Starting prices and flows for the relaxation. A poor guess costs time, never exactness."""

import numpy as np

from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.records import Record, record_type

_MARGIN = record_type(gain="i8", units="i8")
_HUB = 32  # links
_MOST_SWEEPS = 40


@kernel
def guess(vertices: np.ndarray, arcs: np.ndarray, sides: np.ndarray) -> None:
    """Price each side, and fill the arcs that are then worth more than their two prices.

    A vertex first claims half of its last link's value. Senders then answer those prices, and
    receivers answer the senders'. Values that are sums of node terms end up nearly all tight.
    """
    n = len(vertices)
    senders, receivers = sides[:n], sides[n:]
    widest = hubs = small = 0
    for x in range(n):
        widest = max(widest, as_int64(vertices[x].stop_arc - vertices[x].first_arc))
        is_busy = vertices[x].stop_arc > vertices[x].first_arc
        hubs += is_busy and vertices[x].degree >= _HUB
        small += is_busy and vertices[x].degree < _HUB
    margins = empty(widest, _MARGIN)
    bargains = False
    for turn in range(3):
        own, others = (senders, receivers) if turn == 1 else (receivers, senders)
        for x in range(n):
            price, best = _last_gain(vertices[x], arcs, others, margins)
            own[x].price = price // 2 if turn == 0 else price
            bargains |= best > price
        if turn == 0 and small > hubs > 1:
            _price_hubs(vertices, arcs, receivers, margins)
    for x in range(n if bargains else 0):
        # Receivers have room for their bargains. A sender may have to raise its price.
        sender = senders[x]
        sender.price = max(sender.price, _last_gain(vertices[x], arcs, receivers, margins)[0])
        for index in range(vertices[x].first_arc, vertices[x].stop_arc):
            arc = arcs[index]
            if arc.value > sender.price + receivers[arc.head].price:
                arc.flow = arc.capacity
                sender.spare -= arc.capacity
                receivers[arc.head].spare -= arc.capacity


@helper
def _price_hubs(
    vertices: np.ndarray, arcs: np.ndarray, sides: np.ndarray, margins: np.ndarray
) -> None:
    """Let hubs that compete for small nodes bid until their prices settle. A search would look at
    all of a hub's arcs to move one link.

    To win a node a hub must beat its last link, but to keep it only the best that it leaves out.
    """
    left_out = empty(len(vertices), np.int64)
    for sweep in range(_MOST_SWEEPS):
        for x in range(len(vertices)):
            vertex = vertices[x]
            left_out[x] = sides[x].price
            if vertex.degree < _HUB:
                count = _list_margins(vertex, arcs, sides, margins)
                sides[x].price = _select(margins, count, vertex.degree)
                count = _list_margins(vertex, arcs, sides, margins)
                left_out[x] = _select(margins, count, vertex.degree + 1)
        settled = True
        for x in range(len(vertices)):
            if vertices[x].degree < _HUB:
                continue
            old, count = sides[x].price, 0
            for index in range(vertices[x].first_arc, vertices[x].stop_arc):
                arc = arcs[index]
                price = sides[arc.head].price
                gain = arc.value - (left_out[arc.head] if arc.value - old >= price else price)
                margins[count].gain, margins[count].units = gain, arc.capacity
                count += gain > 0
            new = _select(margins, as_int64(count), vertices[x].degree)
            settled &= abs(new - old) <= old >> 15
            # Two hubs that both answer in full may swap their prices for ever.
            sides[x].price = left_out[x] = (old + new) // 2 if sweep % 2 else new
        if settled:
            break
    for x in range(len(vertices)):
        if vertices[x].degree < _HUB:
            sides[x].price = _last_gain(vertices[x], arcs, sides, margins)[0]


@in_place_helper
def _list_margins(vertex: Record, arcs: np.ndarray, others: np.ndarray, margins: np.ndarray) -> int:
    """List a vertex's arcs that gain at the others' prices; return how many."""
    count = 0
    for index in range(vertex.first_arc, vertex.stop_arc):
        arc = arcs[index]
        gain = arc.value - others[arc.head].price
        margins[count].gain, margins[count].units = gain, arc.capacity
        count += gain > 0
    return count


@in_place_helper
def _last_gain(
    vertex: Record, arcs: np.ndarray, others: np.ndarray, margins: np.ndarray
) -> tuple[int, int]:
    """Return what a vertex gains at the others' prices on the last link it takes, and the first.

    The last gains nothing if the vertex has room for all its arcs.
    """
    best = 0
    if vertex.spare == 1 and vertex.stop_arc > vertex.first_arc + 1:
        for index in range(vertex.first_arc, vertex.stop_arc):
            best = max(best, arcs[index].value - others[arcs[index].head].price)
        return best, best
    count = units = 0
    for index in range(vertex.first_arc, vertex.stop_arc):
        arc = arcs[index]
        gain = arc.value - others[arc.head].price
        margins[count].gain, margins[count].units = gain, arc.capacity
        count += gain > 0
        best, units = max(best, gain), units + arc.capacity
    return _select(margins, count, vertex.spare) if units > vertex.spare else 0, best


@in_place_helper
def _select(margins: np.ndarray, count: int, rank: int) -> int:
    """Return the gain of the unit that is `rank`th from the best, or 0 if there are fewer."""
    while count:
        pivot = margins[(count * 0x9E3779B1 >> 7) % count].gain  # a scrambled place
        above = equal = 0
        for place in range(count):
            above += margins[place].units * (margins[place].gain > pivot)
            equal += margins[place].units * (margins[place].gain == pivot)
        if above < rank <= above + equal:
            return pivot
        side = 1 if rank <= above else -1
        rank -= 0 if rank <= above else above + equal
        left = 0
        for place in range(count):
            gain, units = margins[place].gain, margins[place].units
            margins[left].gain, margins[left].units = gain, units
            left += (gain - pivot) * side > 0
        count = left
    return 0
