"""Turns a rounded relaxation into an ordinary matching problem that is nearly solved.

A node becomes one copy for each link it may hold. A unit of a job becomes two ends, joined to
each other and each to its node's copies, all at the unit's value: the unit is played when both
ends are matched to copies. Only the units within each node's `reach` of the rounded solution are
built, whatever the degrees.

At a node with many links, joining every end to every copy would take quadratic time. There, each
played end has a seat of its own, and only unplayed ends are joined to copies. The copies that are
not spare are held by `reach` guards. A guard is too valuable to leave unmatched, so it lets its
copy go only for a seat that a played end has left.
"""

import numpy as np

from reconf_gym.engine.matching.blossom import BLOSSOM
from reconf_gym.engine.matching.graph import VALUE_BITS
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper
from reconf_gym.jit.records import record_type

_GUARD_VALUE = 2 ** (VALUE_BITS + 3)

# A job that may change, by its arc from the lower node, and its units that are built.
WINDOW = record_type(arc="u4", played="i4", unplayed="i4", change="i4")

# A node's vertices are, in this order: seats, copies, guards, ends joined to copies, seated ends.
_LAYOUT = record_type(
    played="i8",
    unplayed="i8",
    seats="i8",
    copies="i8",
    guards="i8",
    ends="i8",
    seated="i8",
    next_taken="i8",  # the seat or copy for the next played end
    next_end="i8",
    next_seated="i8",
)


@helper
def build_gadget(
    vertices: np.ndarray, arcs: np.ndarray, windows: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, int, np.ndarray]:
    """Return a graph for `blossom`, its number of vertices, and one end of each unit in turn."""
    layout = empty(len(vertices), _LAYOUT)
    for x in range(len(vertices)):
        layout[x].played = layout[x].unplayed = 0
    units = 0
    for index in range(len(windows)):
        window, arc = windows[index], arcs[windows[index].arc]
        units += window.played + window.unplayed
        for x in (arc.head, arcs[arc.twin].head):
            layout[x].played += window.played
            layout[x].unplayed += window.unplayed
    size = as_int64(0)
    for x in range(len(vertices)):
        place = layout[x]
        seats = place.played if place.played > 2 * reach[x] else 0
        guards = reach[x] if seats else 0
        place.seats = place.next_taken = size
        place.copies = size + seats
        spare = min(vertices[x].spare, reach[x] + 1)
        place.guards = place.copies + place.played - seats + guards + spare
        place.ends = place.next_end = place.guards + guards
        place.seated = place.next_seated = place.ends + place.played - seats + place.unplayed
        size = place.seated + seats

    graph = empty(size + size // 2 + 1, BLOSSOM)
    for x in range(len(vertices)):
        place, price = layout[x], vertices[x].price
        for index in range(place.seats, place.guards):
            stop = place.ends if index < place.copies else place.seated
            _describe(graph, index, place.guards, stop, as_int64(0), price)
        for index in range(place.guards, place.ends):
            value, copy = as_int64(_GUARD_VALUE), place.copies + index - place.guards
            _describe(graph, index, place.seats, place.guards, value, value - price)
            graph[index].mate, graph[copy].mate = copy, index
    ends, count = empty(units, np.uint32), 0
    for index in range(len(windows)):
        window, arc = windows[index], arcs[windows[index].arc]
        nodes = as_int64(arcs[arc.twin].head), as_int64(arc.head)
        for unit in range(window.played + window.unplayed):
            # Prices are doubled, so values are too.
            ends[count] = _add_unit(
                graph, layout, vertices, nodes, 2 * arc.value, unit < window.played
            )
            count += 1
    return graph, size, ends


@in_place_helper
def _describe(graph: np.ndarray, index: int, first: int, stop: int, value: int, dual: int) -> None:
    vertex = graph[index]
    vertex.first_neighbour, vertex.stop_neighbour = first, stop
    vertex.value, vertex.dual, vertex.twin, vertex.mate = value, dual, -1, -1


@in_place_helper
def _add_unit(
    graph: np.ndarray,
    layout: np.ndarray,
    vertices: np.ndarray,
    nodes: tuple[int, int],
    value: int,
    played: bool,
) -> int:
    """Add a unit's two ends, with duals that extend the relaxation's prices; return the first."""
    near = far = as_int64(-1)
    for x in nodes:
        place = layout[x]
        first, stop = place.copies, place.guards
        if played and place.seats < place.copies:
            index, first, stop = place.next_seated, place.next_taken, place.next_taken + 1
            graph[first].twin = index
            place.next_seated += 1
        else:
            index = place.next_end
            place.next_end += 1
        _describe(graph, index, first, stop, value, value - vertices[x].price)
        if played:
            graph[index].mate, graph[place.next_taken].mate = place.next_taken, index
            place.next_taken += 1
        near, far = far, index
    graph[near].twin, graph[far].twin = far, near
    if not played:
        # Sharing the slack between both ends keeps the unit out of searches that pass by.
        share = (value - vertices[nodes[0]].price + vertices[nodes[1]].price) // 2
        graph[near].mate, graph[near].dual = far, min(max(share, 0), value)
        graph[far].mate, graph[far].dual = near, value - graph[near].dual
    return near
