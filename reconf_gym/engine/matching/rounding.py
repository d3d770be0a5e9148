"""Turns the relaxation's half links into whole ones."""

import numpy as np

from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper
from reconf_gym.jit.records import record_type

_HALVES = record_type(count="u4", next_arc="u4")  # no arc before `next_arc` has a half link


@helper
def round_relaxation(vertices: np.ndarray, arcs: np.ndarray, used: np.ndarray) -> int:
    """Round half links down and up in turn along trails; return how many priced nodes fall short.

    `used` lists the arcs with flow. A node with an odd number of halves has half a link to spare,
    so trails between such nodes lose nothing. The rest are closed, and only one of odd length
    leaves its start short.
    """
    halves = empty(len(vertices), _HALVES)
    for x in range(len(vertices)):
        halves[x].count, halves[x].next_arc = 0, vertices[x].first_arc
    count = 0
    for place in range(len(used)):
        index = used[place]
        arc, twin = arcs[index], arcs[arcs[index].twin]
        listed = (index < arc.twin) | (twin.flow == 0)  # each job once
        used[count] = index
        count += listed
        halves[arc.head].count += listed & arc.flow + twin.flow
        halves[twin.head].count += listed & arc.flow + twin.flow
    for wanted_bits in (1, -1):  # first from nodes with an odd count, then from any
        for start in range(len(vertices)):
            if halves[start].count & wanted_bits:
                _round_trail(arcs, halves, start)
    for place in range(count):
        arc, twin = arcs[used[place]], arcs[arcs[used[place]].twin]
        arc.flow = twin.flow = (arc.flow + twin.flow) >> 1
        vertices[arc.head].spare -= arc.flow
        vertices[twin.head].spare -= arc.flow
    short = 0
    for x in range(len(vertices)):
        short += (vertices[x].spare > 0) & (vertices[x].price > 0)
    return short


@in_place_helper
def _round_trail(arcs: np.ndarray, halves: np.ndarray, here: int) -> None:
    step = -1
    while halves[here].count:
        index = as_int64(halves[here].next_arc)
        while not arcs[index].flow + arcs[arcs[index].twin].flow & 1:
            index += 1
        arcs[index].flow += step
        step = -step
        halves[here].next_arc = index
        halves[here].count -= 1
        here = as_int64(arcs[index].head)
        halves[here].count -= 1
