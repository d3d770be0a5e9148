"""The matching on large graphs, against independent solvers."""

import signal

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array

from reconf_gym import InputError
from reconf_gym.engine.matching.edges import best_assignment
from reconf_gym.engine.matching.solver import BID, _solve


def incidence(degrees, src, dst):
    columns = np.tile(np.arange(len(src)), 2)
    return coo_array((np.ones(len(columns)), (np.r_[src, dst], columns)), (len(degrees), len(src)))


def links_of(degrees, src, dst, sizes, values):
    room = np.broadcast_to(sizes, len(src)).astype(int)
    links = best_assignment(np.c_[src, dst], room, np.array(degrees), np.asarray(values, float))
    assert ((links >= 0) & (links <= sizes)).all()
    assert (incidence(degrees, src, dst) @ links <= degrees).all()
    return links


def best_total(degrees, src, dst, sizes, values):
    fits = LinearConstraint(incidence(degrees, src, dst), ub=degrees)
    best = milp(
        -values, constraints=fits, integrality=1, bounds=(0, sizes), options={"mip_rel_gap": 0}
    )
    return round(-best.fun)


def random_pairs(rng, nodes, jobs):
    src = rng.integers(nodes, size=jobs)
    return src, (src + rng.integers(1, nodes, size=jobs)) % nodes


def triangles(count):
    corners = np.arange(3 * count)
    return corners, corners // 3 * 3 + (corners + 1) % 3


VALUES = {
    "tied": lambda rng, sums: rng.integers(1, 3, len(sums)),
    "close": lambda rng, sums: rng.integers(900, 1000, len(sums)),
    "spread": lambda rng, sums: rng.integers(1, 10**4, len(sums)),
    "sums": lambda rng, sums: sums,
    "roots of sums": lambda rng, sums: np.sqrt(sums * 1e6).astype(int),
}


@pytest.mark.parametrize("kind", VALUES)
def test_equals_networkx(kind):
    rng = np.random.default_rng(len(kind))
    for nodes, jobs in (65, 300), (70, 450), (91, 600), (48, 4000), (51, 3000):  # two are tables
        src, dst = random_pairs(rng, nodes, jobs)
        terms = rng.integers(100, 200, nodes)
        values = VALUES[kind](rng, terms[src] + terms[dst])
        graph = nx.Graph()
        for row in values.argsort():
            graph.add_edge(src[row], dst[row], weight=int(values[row]))
        best = sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))
        assert links_of([1] * nodes, src, dst, 1, values) @ values == best


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize(
    "nodes, jobs, degrees, sizes",
    [
        (70, 330, [1, 2, 4], [1, 1, 2, 9]),
        (66, 330, [1, 3, 33], [1, 2, 50]),
        (5, 1300, [201, 301], [1, 1, 2]),  # many parallel jobs
        (7, 150, [21, 25], [1]),  # a small graph whose nodes have many links
    ],
)
def test_equals_an_integer_program(kind, nodes, jobs, degrees, sizes):
    rng = np.random.default_rng([len(kind), nodes])
    for _ in range(3):
        src, dst = random_pairs(rng, nodes, jobs)
        terms = rng.integers(100, 200, nodes)
        values = VALUES[kind](rng, terms[src] + terms[dst])
        problem = rng.choice(degrees, nodes), src, dst, rng.choice(sizes, jobs), values
        assert links_of(*problem) @ values == best_total(*problem)


@pytest.mark.parametrize("sizes", [(47, 3), (35, 33, 5), (40, 40)])
def test_a_table_leaves_one_node_out_of_each_odd_clique(sizes):
    """Lone edges of little value join the cliques, but two of them cannot share a node."""
    firsts = np.cumsum([0, *sizes])
    pairs = [
        np.array(np.triu_indices(size, 1)) + at for size, at in zip(sizes, firsts, strict=False)
    ]
    src, dst = np.hstack([*pairs, [[0] * (len(sizes) - 1), firsts[1:-1]]])
    values = np.where(np.arange(len(src)) <= len(src) - len(sizes), 100, 7)
    best = 100 * sum(size // 2 for size in sizes) + 7 * (sizes[0] % 2)
    assert links_of([1] * firsts[-1], src, dst, 1, values) @ values == best


@pytest.mark.parametrize("nodes, jobs", [(40, 400), (50, 1100), (50, 4000)])
def test_ties_do_not_depend_on_idle_nodes_or_on_jobs_that_cannot_get_a_link(nodes, jobs):
    rng = np.random.default_rng(jobs)
    (src, dst), values = random_pairs(rng, nodes, jobs), rng.integers(2, 4, jobs)
    alone = links_of([1] * nodes, src, dst, 1, values)
    ends = np.r_[src, dst, src + nodes] * 2, np.r_[dst, src, dst] * 2
    among = links_of([1] * 4 * nodes, *ends, 1, np.r_[values, values - 1, 0 * values])
    assert among[:jobs].tolist() == alone.tolist()


@pytest.mark.parametrize("hubs, room, leaf", [(2, 100, 1), (2, 150, 1), (3, 140, 2)])
def test_hubs_share_their_leaves(hubs, room, leaf):
    row = np.arange(300 * hubs)
    for most in 3, 10**6:
        values = np.random.default_rng(room).integers(1, most, len(row))
        problem = np.array([room] * hubs + [leaf] * 300), row % hubs, row // hubs + hubs, 1, values
        assert links_of(*problem) @ values == best_total(*problem)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_signal_stops_a_decision_half_way(degree):
    """With values that are nearly sums of node terms, every search crosses the whole graph."""
    (src, dst), degrees = np.triu_indices(700, 1), np.full(700, degree)
    bids, values = np.zeros(len(src), BID), np.sqrt(src + dst)
    bids["src"], bids["dst"], bids["remaining"] = src, dst, 1
    _solve(bids[src > 640], degrees, values[src > 640])  # compiles
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.005)
        _solve(bids, degrees, values)
    signal.signal(signal.SIGVTALRM, before)
    assert not bids["links"].any()


def test_many_triangles_of_high_degree():
    src, dst = triangles(1000)
    assert links_of([999] * 3000, src, dst, 999, np.ones(3000)).sum() == 1000 * (3 * 999 // 2)


@pytest.mark.parametrize("count, room", [(20, 9), (20, 31), (100, 51)])
def test_a_hub_takes_up_what_odd_cycles_leave(count, room):
    """The hub must change more links than a first, small repair can reach."""
    src, dst = triangles(count)
    src, dst = np.r_[src, 3 * np.arange(count)], np.r_[dst, [3 * count] * count]
    gains = np.random.default_rng(count).integers(1, 400, count)
    values = np.r_[[1000] * 3 * count, gains]
    links = links_of([7] * 3 * count + [room], src, dst, 7, values)
    assert links @ values == 10_000 * count + np.sort(gains)[-room:].sum()


@pytest.mark.parametrize("leaves, room", [(3000, 1500), (1, 30_000), (1, 7000)])
def test_a_hub_takes_its_best_jobs(leaves, room):
    jobs = leaves if leaves > 1 else 30_000
    values = np.random.default_rng(room).permutation(jobs) + 1
    degrees = [room] + [1 if leaves > 1 else room] * leaves
    links = links_of(degrees, np.zeros(jobs, int), np.arange(jobs) % leaves + 1, 1, values)
    assert (links == (values > jobs - room)).all()


def test_parallel_jobs_of_one_value_go_in_row_order():
    links = links_of([3000, 4000], np.zeros(2000, int), np.ones(2000, int), 2, np.ones(2000))
    assert links.tolist() == [2] * 1500 + [0] * 500


@pytest.mark.parametrize(
    "ends, room, degree, value",
    [
        ([0, 2], 1, 1, 1),
        ([1, 1], 1, 1, 1),
        ([-1, 1], 1, 1, 1),
        ([0, 1], -1, 1, 1),
        ([0, 1], 1, 0, 1),
        ([0, 1], 1, 1, np.nan),
    ],
)
def test_an_edge_that_makes_no_sense_is_refused(ends, room, degree, value):
    with pytest.raises(InputError, match="each edge must join two of the nodes"):
        links_of([degree] * 2, ends[:1], ends[1:], room, [value])
