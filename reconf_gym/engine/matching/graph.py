"""The graph that the matching solver works on."""

import math

import numpy as np

from reconf_gym.engine.pairs import pair_leaders
from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import as_int64, helper, in_place_helper, kernel
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.jit.records import record_type

# Integer values make every tie and zero slack exact. The largest is scaled to this many bits:
# more than a float64 holds, with room left for sums of prices.
VALUE_BITS = 55
ARCS_BETWEEN_SIGNALS = 2**23  # so many looked at take a small part of a second

# A wish for up to `remaining` links between two nodes. `row` is for the caller's own use.
BID = record_type(src="i4", dst="i4", row="i4", links="i4", remaining="i8")

# Indices are unsigned, which spares Numba's check for negative ones.
VERTEX = record_type(
    first_arc="u4",
    stop_arc="u4",
    degree="i8",
    spare="i8",  # degree left unused by the rounded solution
    price="i8",  # twice the dual value
)

# A job is two arcs, one leaving each end.
ARC = record_type(
    head="u4",
    twin="u4",
    capacity="i4",
    flow="i4",  # in the relaxation; afterwards the job's links, on both arcs
    value="i8",
)

# A job that may get links, and one of its arcs.
EDGE = record_type(row="u4", arc="u4")

# A pair's jobs form a skew heap with the worst on top. That one holds the pair's `total` units.
_KEPT = record_type(units="i4", total="i4", left="i4", right="i4")


@helper
def build_graph(
    jobs: np.ndarray, degrees: np.ndarray, value: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices, the arcs grouped by the vertex they leave, and the edges."""
    kept = _usable_units(jobs, degrees, value)
    vertices, edges = empty(len(degrees), VERTEX), empty(len(jobs), EDGE)
    for x in range(len(degrees)):
        vertices[x].stop_arc = 0
        vertices[x].degree = vertices[x].spare = degrees[x]
    count, largest = 0, 0.0
    for row in range(len(jobs)):
        usable = kept[row].units > 0
        edges[count].row = row
        count += usable
        vertices[np.uint32(jobs[row].src)].stop_arc += usable
        vertices[np.uint32(jobs[row].dst)].stop_arc += usable
        largest = max(largest, value[row] if usable else 0.0)
    total = 0
    for x in range(len(degrees)):
        leaving = vertices[x].stop_arc
        vertices[x].first_arc = vertices[x].stop_arc = total
        total += leaving

    arcs, scale = empty(total, ARC), scale_for(largest)
    for place in range(count):
        row = edges[place].row
        src, dst = np.uint32(jobs[row].src), np.uint32(jobs[row].dst)
        out, back = vertices[src].stop_arc, vertices[dst].stop_arc
        vertices[src].stop_arc, vertices[dst].stop_arc = out + 1, back + 1
        edges[place].arc = out
        units, worth = kept[row].units, whole_value(value[row], scale)
        for index, head, twin in ((out, dst, back), (back, src, out)):
            arc = arcs[index]
            arc.head, arc.twin, arc.capacity, arc.flow, arc.value = head, twin, units, 0, worth
    return vertices, arcs, edges[:count]


@in_place_helper
def scale_for(largest: float) -> tuple[float, float]:
    """Return two factors, since their product could overflow."""
    shift = VALUE_BITS - math.frexp(largest)[1]
    return math.ldexp(1.0, shift // 2), math.ldexp(1.0, shift - shift // 2)


@in_place_helper
def whole_value(value: float, scale: tuple[float, float]) -> int:
    return max(1, int(value * scale[0] * scale[1]))


@helper
def _usable_units(jobs: np.ndarray, degrees: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Keep each pair's best `min(d_u, d_v)` units, ties by row: no more can get a link."""
    n = len(degrees)
    tabled = n * n <= 32 * len(jobs) + 1024  # then a table of all pairs is quicker than hashing
    leaders = empty(0 if tabled else len(jobs), np.int32)
    if not tabled:
        _hash((jobs, leaders))
    tops = empty(n * n if tabled else len(jobs), np.int32)
    for pair in range(len(tops)):
        tops[pair] = -1
    kept = empty(len(jobs), _KEPT)
    for row in range(len(jobs)):
        job = jobs[row]
        job.links = kept[row].units = 0
        if value[row] <= 0 or job.remaining == 0:
            continue
        low, high = np.uint32(min(job.src, job.dst)), np.uint32(max(job.src, job.dst))
        place = np.uint32(low * n + high if tabled else as_int64(leaders[row]))
        room, top = min(degrees[low], degrees[high]), as_int64(tops[place])
        if room > 1:
            tops[place] = _keep(kept, value, top, row, min(job.remaining, room), room)
            continue
        rival = np.uint32(row if top < 0 else top)  # written to compile without branches
        better = (top < 0) | (value[row] > value[rival])
        kept[rival].units, kept[row].units = not better, better
        tops[place] = row if better else top
    return kept


@kernel
def _find_leaders(jobs: np.ndarray, leaders: np.ndarray) -> None:
    for row, leader in enumerate(pair_leaders(jobs)):
        leaders[row] = leader


_hash = on_demand(_find_leaders, np.empty(0, BID), np.empty(0, np.int32))  # few nodes never need it


@in_place_helper
def _keep(kept: np.ndarray, value: np.ndarray, top: int, row: int, units: int, room: int) -> int:
    """Add a job to its pair's heap, drop the worst units beyond `room`, and return the new top."""
    total = units + (kept[top].total if top >= 0 else 0)
    kept[row].units, kept[row].left, kept[row].right = units, -1, -1
    one, other = top, row
    while True:
        top = _merge(kept, value, one, other)
        worst = kept[top]
        dropped = min(worst.units, max(0, total - room))
        worst.units -= dropped
        worst.total = total = total - dropped
        if worst.units:
            return top
        one, other = as_int64(worst.left), as_int64(worst.right)


@in_place_helper
def _merge(kept: np.ndarray, value: np.ndarray, one: int, other: int) -> int:
    """Merge two skew heaps, -1 being empty, and return the top."""
    top = parent = as_int64(-1)
    while max(one, other) >= 0:
        if one < 0 or (other >= 0 and (value[other], one) < (value[one], other)):
            one, other = other, one
        if parent < 0:
            top = one
        else:
            kept[parent].left = one
        if other < 0:
            break
        parent, one = one, as_int64(kept[one].right)
        kept[parent].right = kept[parent].left
    return top
