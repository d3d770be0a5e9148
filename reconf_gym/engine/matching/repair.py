"""Makes a rounded relaxation optimal, by solving a small problem around it.

The problem leaves out what is unlikely to change, and grows until two facts prove its answer:

- Changing a job costs at least its slack, so one whose slack exceeds the answer's distance from
  the relaxation's total cannot improve on it.
- Links that are not optimal can be improved by adding at most two, and removing at most two, at
  each node. So an answer that stays two links within every node's reach is optimal. So is any,
  if the reach is two links for each node that rounding left short.
"""

import numpy as np

from reconf_gym.engine.matching.blossom import BLOSSOM, complete_matching
from reconf_gym.engine.matching.gadget import WINDOW, build_gadget
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.records import record_type

_FIRST_REACH = 4
_FEW_ARCS = 512  # with no more, leaving some out would save less than a second try costs
_ANY_SLACK = 2**62
_MOVED = record_type(added="i8", removed="i8")


@kernel
def repair(vertices: np.ndarray, arcs: np.ndarray, used: np.ndarray, short: int) -> None:
    """Make the arcs' links optimal, given that `short` priced nodes have a link to spare."""
    for x in range(len(vertices)):
        if vertices[x].degree > 1:
            _repair_in_windows(vertices, arcs, short)
            return
    _repair_plain(vertices, arcs, used)


@helper
def _repair_plain(vertices: np.ndarray, arcs: np.ndarray, used: np.ndarray) -> None:
    """Repair a graph whose degrees are all 1, which is an ordinary matching problem as it is."""
    n = len(vertices)
    graph = empty(n + n // 2 + 1, BLOSSOM)
    for x in range(n):
        vertex = graph[x]
        vertex.first_neighbour, vertex.stop_neighbour = vertices[x].first_arc, vertices[x].stop_arc
        vertex.twin, vertex.mate, vertex.dual = -1, -1, vertices[x].price
    for place in range(len(used)):
        arc, twin = arcs[used[place]], arcs[arcs[used[place]].twin]
        if arc.flow:
            # A link worth more than its prices is made tight by raising one of them.
            near, far = graph[twin.head], graph[arc.head]
            near.mate, far.mate = arc.head, twin.head
            near.dual, arc.flow, twin.flow = 2 * arc.value - far.dual, 0, 0
    complete_matching(graph, n, arcs)
    for x in range(n):
        if graph[x].mate > x:
            index = as_int64(vertices[x].first_arc)
            while arcs[index].head != graph[x].mate:
                index += 1
            arcs[index].flow = arcs[arcs[index].twin].flow = 1


@helper
def _repair_in_windows(vertices: np.ndarray, arcs: np.ndarray, short: int) -> None:
    reach, moved = empty(len(vertices), np.int64), empty(len(vertices), _MOVED)
    slack = 0 if len(arcs) > _FEW_ARCS else _ANY_SLACK
    for x in range(len(vertices)):
        reach[x] = min(_FIRST_REACH, 2 * short)
        if vertices[x].spare:
            slack = max(slack, vertices[x].price >> 7)
    room = empty(len(arcs), WINDOW)
    while True:
        count, least_left_out = _list_windows(vertices, arcs, reach, slack, room)
        windows = room[:count]
        graph, size, ends = build_gadget(vertices, arcs, windows, reach)
        gap = complete_matching(graph, size, arcs[:0])
        if gap > least_left_out:
            slack = 16 * least_left_out if least_left_out < gap // 16 else gap
            continue
        for x in range(len(vertices)):
            moved[x].added = moved[x].removed = 0
        _read_changes(arcs, windows, graph, ends, moved)
        proved = True
        for x in range(len(vertices) if 2 * short > _FIRST_REACH else 0):
            change = max(moved[x].added, moved[x].removed)
            if change > reach[x] - 2 and vertices[x].degree > reach[x]:
                reach[x], proved = 2 * max(reach[x], change), False
        if proved:
            break
    for index in range(len(windows)):
        arc = arcs[windows[index].arc]
        arc.flow = arcs[arc.twin].flow = arc.flow + windows[index].change


@in_place_helper
def _list_windows(
    vertices: np.ndarray, arcs: np.ndarray, reach: np.ndarray, slack: int, windows: np.ndarray
) -> tuple[int, int]:
    """List the jobs with at most this slack; return how many, and the least slack of the rest."""
    count, least_left_out = 0, _ANY_SLACK
    for x in range(len(vertices)):
        price, first = vertices[x].price, count
        for index in range(vertices[x].first_arc, vertices[x].stop_arc):
            arc = arcs[index]
            windows[count].arc = index
            own = abs(price + vertices[arc.head].price - 2 * arc.value)
            count += (arc.head > x) & (own <= slack)
            least_left_out = min(least_left_out, own if own > slack else _ANY_SLACK)
        for place in range(first, count):
            window, arc = windows[place], arcs[windows[place].arc]
            units = min(reach[x], reach[arc.head])
            window.played, window.unplayed = (
                min(arc.flow, units),
                min(arc.capacity - arc.flow, units),
            )
    return count, least_left_out


@in_place_helper
def _read_changes(
    arcs: np.ndarray, windows: np.ndarray, graph: np.ndarray, ends: np.ndarray, moved: np.ndarray
) -> None:
    """Note how many links each window's job gains, and how many each node adds and removes."""
    unit = 0
    for index in range(len(windows)):
        window, arc = windows[index], arcs[windows[index].arc]
        window.change = -window.played
        for _ in range(window.played + window.unplayed):
            end = graph[ends[unit]]
            window.change += min(end.mate, graph[end.twin].mate) >= 0 and end.mate != end.twin
            unit += 1
        for x in (arc.head, arcs[arc.twin].head):
            moved[x].added += max(0, window.change)
            moved[x].removed += max(0, -window.change)
