"""Edmonds' maximum-weight matching, continued from a matching and duals that are nearly optimal.

The start must have feasible duals, tight matched edges and even edge values. Only unmatched
vertices with a positive dual then stand between it and optimality, and one alternating tree,
grown from each, removes them. Duals move with a clock, so a search costs what it explores.

A search looks at a vertex's edges only when nothing else is due, and queues only those that will
be tight soon.
"""

import heapq

import numpy as np

from reconf_gym.engine.matching.graph import ARCS_BETWEEN_SIGNALS
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper
from reconf_gym.jit.records import Record, record_type
from reconf_gym.jit.signals import answer_signals

# Vertices are the first entries, and count as blossoms of one. Larger blossoms follow.
BLOSSOM = record_type(
    # The caller's: a vertex is adjacent to a range of vertices, and to its twin unless that is -1.
    # An edge is worth the larger of its ends' values. But if arcs are given, the range is of those.
    first_neighbour="i4",
    stop_neighbour="i4",
    twin="i4",
    mate="i4",
    value="i8",
    dual="i8",  # as it would be at time 0, given the present label
    # The tree.
    label="i4",
    entered_from="i4",
    entered_at="i4",
    mark="i4",
    next_touched="i4",  # a list with a vertex of each blossom that the search has labelled
    # The nesting. Children form a ring from `base_child`; the edge to the next is exit-entry.
    parent="i4",
    base="i4",
    base_child="i4",
    next_child="i4",
    exit="i4",
    entry="i4",
    # A blossom's vertices, as a list.
    size="i4",
    first_leaf="i4",
    last_leaf="i4",
    next_leaf="i4",
    # A vertex's outermost blossom is its group's owner. A new blossom takes over the group of its
    # largest child, which saves relabelling that child's vertices.
    group="i4",
    owner="i4",
)

_SEARCH = record_type(
    now="i8",
    deadline="i8",
    first_to_zero="i8",
    free_blossom="i8",
    mark="i8",
    touched="i8",
    foresight="i8",  # how far ahead edges are queued, at time 0
    ticket="i8",  # of the latest look that was put off
    effort="i8",  # edges looked at since signals were last answered
)
_UNTOUCHED, _NEVER = -2, 2**62
_EVEN, _OUTSIDE, _ODD = 1, 0, -1

_EFFORT_TO_LOOK = 32  # the work of queueing, in edges
_FIRST_TICKET = 2**32  # after every vertex

# (time, vertex, neighbour or arc) for an edge, (time, blossom, -1) to expand, and
# (time, ticket, vertex) to look at a vertex's edges.
Events = list[tuple[int, int, int]]


@helper
def complete_matching(graph: np.ndarray, vertices: int, arcs: np.ndarray) -> int:
    """Make the mates a maximum-weight matching, and return how far the duals' total fell.

    `graph` has room for `vertices // 2` blossoms.
    """
    for index in range(len(graph)):
        item = graph[index]
        item.label, item.mark, item.parent, item.size = _OUTSIDE, 0, -1, 1
        item.base = item.first_leaf = item.last_leaf = item.group = item.owner = index
        item.next_child = index + 1  # unused blossoms form a list
        item.next_touched = _UNTOUCHED
    searches = empty(1, _SEARCH)
    search, fall = searches[0], 0
    search.free_blossom, search.mark, search.touched = vertices, 0, -1
    search.ticket, search.effort = _FIRST_TICKET, 0
    for root in range(vertices):
        if graph[root].mate < 0 and graph[root].dual > 0:
            _grow_tree(graph, arcs, searches, root)
            fall = min(fall + search.now, _NEVER)
            while search.touched >= 0:
                vertex = search.touched
                _relabel(graph, search.now, _top(graph, vertex), as_int64(_OUTSIDE))
                _dissolve(graph, search, _top(graph, vertex))
                search.touched, graph[vertex].next_touched = graph[vertex].next_touched, _UNTOUCHED
    return fall


@helper
def _grow_tree(graph: np.ndarray, arcs: np.ndarray, searches: np.ndarray, root: int) -> None:
    search = searches[0]
    search.now, search.deadline = 0, _NEVER
    search.foresight = (graph[root].dual >> 9) + 1
    events = [(root, root, root) for _ in range(0)]  # empty, with a type that Numba can infer
    graph[_top(graph, root)].entered_from = -1
    _join_tree(graph, arcs, search, events, _top(graph, root), as_int64(_EVEN))
    while events and events[0][0] < search.deadline:
        search.now, near, far = heapq.heappop(events)
        if far < 0:
            blossom = graph[near]
            if blossom.label == _ODD and blossom.dual == 2 * search.now:
                _expand(graph, arcs, search, events, near)
            continue
        if near >= _FIRST_TICKET:
            _look(graph, arcs, search, events, far)
            continue
        far, value = _edge(graph, arcs, near, far)
        if _tightens_at(graph[near], graph[far], value) != search.now:
            continue  # labels changed after the event was queued
        if graph[near].label != _EVEN:
            near, far = far, near
        reached = _top(graph, far)
        partner = as_int64(graph[graph[reached].base].mate)
        if graph[far].label == _EVEN:
            _shrink(graph, arcs, search, events, near, far)
        elif partner < 0:
            _rebase(graph, reached, far)
            graph[far].mate = near
            _flip_path(graph, near, far)
            return
        else:
            odd, even = graph[reached], graph[_top(graph, partner)]
            odd.entered_from, odd.entered_at = near, far
            even.entered_from, even.entered_at = odd.base, partner
            _join_tree(graph, arcs, search, events, reached, as_int64(_ODD))
            _join_tree(graph, arcs, search, events, _top(graph, partner), as_int64(_EVEN))
    search.now = search.deadline
    _flip_path(graph, search.first_to_zero, as_int64(-1))


@in_place_helper
def _top(graph: np.ndarray, vertex: int) -> int:
    return as_int64(graph[graph[vertex].group].owner)


@in_place_helper
def _edge(graph: np.ndarray, arcs: np.ndarray, near: int, place: int) -> tuple[int, int]:
    """Return the far end and the value of an edge, given by its neighbour or its arc."""
    if len(arcs):
        return as_int64(arcs[np.uint64(place)].head), 2 * arcs[np.uint64(place)].value
    return place, max(graph[near].value, graph[np.uint64(place)].value)


@in_place_helper
def _tightens_at(one: Record, other: Record, value: int) -> int:
    """Return when an edge becomes tight under the present labels, or `_NEVER`."""
    rate = one.label + other.label
    time = (one.dual + other.dual - value) >> (rate == 2)
    return time if (rate > 0) & (one.group != other.group) else _NEVER


@in_place_helper
def _relabel(graph: np.ndarray, now: int, index: int, label: int) -> None:
    """Change an outermost blossom's label, leaving every dual's present value as it is."""
    blossom = graph[index]
    if label == blossom.label:
        return
    shift = (label - blossom.label) * now
    if blossom.size > 1:
        blossom.label = label
        blossom.dual -= 2 * shift
    leaf = blossom.first_leaf
    for _ in range(blossom.size):
        graph[leaf].label = label
        graph[leaf].dual += shift
        leaf = graph[leaf].next_leaf


@helper
def _join_tree(
    graph: np.ndarray, arcs: np.ndarray, search: Record, events: Events, index: int, label: int
) -> None:
    """Label an outermost blossom, and queue what its new label will bring about."""
    _relabel(graph, search.now, index, label)
    blossom = graph[index]
    if graph[blossom.first_leaf].next_touched == _UNTOUCHED:
        graph[blossom.first_leaf].next_touched, search.touched = search.touched, blossom.first_leaf
    if label == _ODD:
        if blossom.size > 1:
            heapq.heappush(events, (blossom.dual // 2, index, as_int64(-1)))
        return
    leaf = as_int64(blossom.first_leaf)
    for _ in range(blossom.size):
        vertex = graph[leaf]
        if label == _EVEN and vertex.dual < search.deadline:
            search.deadline, search.first_to_zero = vertex.dual, leaf
        search.ticket += 1
        heapq.heappush(events, (search.now, search.ticket, leaf))
        leaf = as_int64(vertex.next_leaf)


@helper
def _look(graph: np.ndarray, arcs: np.ndarray, search: Record, events: Events, near: int) -> None:
    """Queue a vertex's edges that will soon be tight, and another look for the rest."""
    vertex, later = graph[near], search.deadline
    search.effort += vertex.stop_neighbour - vertex.first_neighbour + _EFFORT_TO_LOOK
    if search.effort > ARCS_BETWEEN_SIGNALS:
        search.effort = 0
        answer_signals()
    soon = min(later, 2 * search.now + search.foresight)
    for place in range(vertex.first_neighbour, vertex.stop_neighbour + (vertex.twin >= 0)):
        edge = as_int64(place if place < vertex.stop_neighbour else vertex.twin)
        far, value = _edge(graph, arcs, near, edge)
        time = _tightens_at(vertex, graph[np.uint64(far)], value)
        if time < soon:
            heapq.heappush(events, (time, near, edge))
        else:
            later = min(later, time)
    if later < search.deadline:
        search.ticket += 1
        heapq.heappush(events, (later, search.ticket, near))


@in_place_helper
def _common_ancestor(graph: np.ndarray, search: Record, near: int, far: int) -> int:
    search.mark += 1
    while True:
        if near >= 0:
            index = _top(graph, near)
            if graph[index].mark == search.mark:
                return index
            graph[index].mark = search.mark
            near = as_int64(graph[index].entered_from)
        near, far = far, near


@helper
def _shrink(
    graph: np.ndarray, arcs: np.ndarray, search: Record, events: Events, near: int, far: int
) -> None:
    """Make a blossom of the odd cycle closed by the edge between two even vertices."""
    ancestor = _common_ancestor(graph, search, near, far)
    child = _top(graph, near)
    graph[child].next_child, graph[child].exit, graph[child].entry = _top(graph, far), near, far
    while child != ancestor:
        below, above = graph[child], _top(graph, as_int64(graph[child].entered_from))
        graph[above].next_child = child
        graph[above].exit, graph[above].entry = below.entered_from, below.entered_at
        child = above
    child = _top(graph, far)
    while child != ancestor:
        below = graph[child]
        child = below.next_child = _top(graph, as_int64(below.entered_from))
        below.exit, below.entry = below.entered_at, below.entered_from

    index = search.free_blossom
    blossom, stem = graph[index], graph[ancestor]
    search.free_blossom = blossom.next_child
    blossom.parent, blossom.base, blossom.base_child = -1, stem.base, ancestor
    blossom.entered_from, blossom.entered_at = stem.entered_from, stem.entered_at
    blossom.label, blossom.dual = _EVEN, -2 * search.now
    blossom.size, blossom.first_leaf = 0, stem.first_leaf
    largest = ancestor
    while not blossom.size or child != ancestor:
        member = graph[child]
        if member.label == _ODD:
            _join_tree(graph, arcs, search, events, child, as_int64(_EVEN))
        if member.size > 1:  # a nested blossom's dual stands still
            member.label = _OUTSIDE
            member.dual += 2 * search.now
        if member.size > graph[largest].size:
            largest = child
        if blossom.size:
            graph[blossom.last_leaf].next_leaf = member.first_leaf
        member.parent, blossom.last_leaf = index, member.last_leaf
        blossom.size += member.size
        child = as_int64(member.next_child)
    group = as_int64(graph[graph[largest].first_leaf].group)
    graph[group].owner = index
    child = as_int64(graph[largest].next_child)
    while child != largest:
        _regroup(graph, child, group)
        child = as_int64(graph[child].next_child)


@in_place_helper
def _regroup(graph: np.ndarray, index: int, group: int) -> None:
    leaf = graph[index].first_leaf
    for _ in range(graph[index].size):
        graph[leaf].group = group
        leaf = graph[leaf].next_leaf


@in_place_helper
def _is_odd_child(graph: np.ndarray, child: int) -> bool:
    """Whether a child is an odd number of steps round the ring from its parent's base."""
    odd, here = False, graph[graph[child].parent].base_child
    while here != child:
        odd, here = not odd, graph[here].next_child
    return odd


@helper
def _expand(
    graph: np.ndarray, arcs: np.ndarray, search: Record, events: Events, index: int
) -> None:
    """Dissolve an odd blossom whose dual is zero. The even path through it stays in the tree."""
    _relabel(graph, search.now, index, as_int64(_OUTSIDE))
    blossom = graph[index]
    base = child = as_int64(blossom.base_child)
    children = 0
    while not children or child != base:
        group = as_int64(graph[child].first_leaf)
        _regroup(graph, child, group)
        graph[group].owner = child
        children += 1
        child = as_int64(graph[child].next_child)
    entered = _top(graph, as_int64(blossom.entered_at))
    forwards = _is_odd_child(graph, entered)
    graph[entered].entered_from, graph[entered].entered_at = (
        blossom.entered_from,
        blossom.entered_at,
    )
    child, last = (entered, base) if forwards else (base, entered)
    label = as_int64(_ODD)
    for _ in range(children):
        member = graph[child]
        member.parent = -1
        _join_tree(graph, arcs, search, events, child, label)
        if child == last:
            label = as_int64(_OUTSIDE)
        elif label != _OUTSIDE:
            label = -label
            if forwards:
                following = graph[member.next_child]
                following.entered_from, following.entered_at = member.exit, member.entry
            else:
                member.entered_from, member.entered_at = member.entry, member.exit
        child = as_int64(member.next_child)
    blossom.next_child, search.free_blossom = search.free_blossom, index


@in_place_helper
def _dissolve(graph: np.ndarray, search: Record, index: int) -> None:
    """Undo an outermost blossom if its dual is zero, and likewise those in it. A later search
    would expand such a nest one level at a time, visiting all its vertices for each."""
    if graph[index].size == 1 or graph[index].dual:
        return
    graph[index].parent = -1  # meanwhile, `parent` links those still to be undone
    while index >= 0:
        blossom = graph[index]
        child, pending, left = (
            as_int64(blossom.base_child),
            as_int64(blossom.parent),
            as_int64(blossom.size),
        )
        while left:
            member = graph[child]
            if member.size > 1 and member.dual == 0:
                member.parent, pending = pending, child
            else:
                member.parent, graph[member.first_leaf].owner = -1, child
                _regroup(graph, child, as_int64(member.first_leaf))
            child, left = as_int64(member.next_child), left - member.size
        blossom.next_child, search.free_blossom = search.free_blossom, index
        index = pending


@helper
def _rebase(graph: np.ndarray, index: int, vertex: int) -> None:
    """Rematch the inside of a blossom so that `vertex` is its base."""
    if index == vertex:
        return
    pending = [(index, vertex)]
    while pending:
        index, vertex = pending.pop()
        child = vertex
        while child != index:
            blossom = graph[graph[child].parent]
            here, stop = as_int64(blossom.base_child), child
            if _is_odd_child(graph, child):
                here, stop = as_int64(graph[child].next_child), as_int64(graph[here].next_child)
            while here != stop:
                member = graph[here]
                graph[member.exit].mate, graph[member.entry].mate = member.entry, member.exit
                pending.append((here, as_int64(member.exit)))
                pending.append((as_int64(member.next_child), as_int64(member.entry)))
                here = as_int64(graph[member.next_child].next_child)
            blossom.base, blossom.base_child = vertex, child
            child = as_int64(graph[child].parent)


@helper
def _flip_path(graph: np.ndarray, vertex: int, partner: int) -> None:
    """Give an even vertex a new mate (or -1), and rematch the path from it to the root."""
    while True:
        even = _top(graph, vertex)
        _rebase(graph, even, vertex)
        graph[vertex].mate = partner
        if graph[even].entered_from < 0:
            return
        odd = _top(graph, as_int64(graph[even].entered_from))
        vertex, partner = as_int64(graph[odd].entered_from), as_int64(graph[odd].entered_at)
        _rebase(graph, odd, partner)
        graph[partner].mate = vertex
