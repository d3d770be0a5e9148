"""Pairs from a traffic matrix, and sizes from a CDF's listed points."""

import numpy as np
import pytest

from reconf_gym import InputError, TraceWarning
from reconf_gym.workloads import CdfSizes, HotspotPairs, MatrixPairs, PermutationPairs, Traffic
from reconf_gym.workloads.pairs import sided_shares

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

MATRIX = np.array([[0, 4, 0], [1, 0, 2.5], [0.5, 2, 0]])
PAIRS = "0,1,4 / 1,0,1 / 1,2,2.5 / 2,0,0.5 / 2,1,2"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "matrix").write_text(text.replace(" / ", "\n"))
        return tmp_path / "matrix"

    return save


def frequencies(pairs, nodes=3):
    rng, counts = np.random.default_rng(0), np.zeros((nodes, nodes))
    np.add.at(counts, pairs.draw(rng, np.ones(nodes)).sample(rng, 40_000), 1 / 40_000)
    return counts


@pytest.mark.parametrize(
    "text",
    [
        PAIRS,
        f"src,dst,share / {PAIRS}",
        f"A title / Source;Target;Bytes / {PAIRS.replace(',', ';').replace('.', ',')}",
        "#id,src,dst,pdf / 1,0,1,.3 / 1,0,1,.1 / 3,1,0,1E-1 / 5,1,2,.25 / 6,2,0,.05 / 7,2,1,.2",
        "1 0 1 4 / 3 1 0 1 / 5 1 2 2.5 / 6 2 0 0.5 / 7 2 1 2",
        "src dst demand / a b 4 / b a 1 / b c 2.5 / c a 0.5 / c b 2",
        "# racks / 0 4 0 / 1 0 2.5 / 0.5 2 0",
        "0;4;0; / 1;0;2,5; / 0,5;2;0;",
        ",0,1,2 / 0,0,4,0 / 1,1,0,2.5 / 2,0.5,2,0",
        "rack,a,b,c / a,0,4,0 / b,1,0,2.5 / c,0.5,2,0",
    ],
)
def test_each_dialect_draws_in_proportion(saved, text):
    drawn = frequencies(MatrixPairs(saved(text)))
    assert drawn == pytest.approx(MATRIX / 10, abs=0.008)
    assert (drawn[MATRIX == 0] == 0).all()


def test_the_diagonal_is_left_out(saved):
    assert frequencies(MatrixPairs(MATRIX + np.eye(3))) == pytest.approx(MATRIX / 10, abs=0.008)
    with pytest.warns(TraceWarning, match="the 50% of its traffic"):
        MatrixPairs(saved(f"{PAIRS} / 1,1,10"))


@pytest.mark.parametrize("pairs", [MatrixPairs(MATRIX), HotspotPairs(1, 0.9), PermutationPairs()])
def test_the_shares_of_each_side_are_those_drawn(pairs):
    drawn, demand = frequencies(pairs), pairs.draw(np.random.default_rng(0), np.ones(3))
    assert sided_shares(demand) == pytest.approx([*drawn.sum(1), *drawn.sum(0)], abs=0.008)


def test_the_load_on_the_busiest_node():
    traffic = Traffic(nodes=3, pairs=MatrixPairs(MATRIX), load_on="busiest", horizon=20_000)
    jobs = traffic(np.random.default_rng(0))
    assert ((jobs.src == 1) | (jobs.dst == 1)).sum() / 20_000 == pytest.approx(0.9, rel=0.03)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1]], "square array"),
        ([[0, 1], [1]], "square array"),
        ([[0, -1], [1, 0]], r"matrix\[0\]\[1\] must be"),
        ([[0, 1], [np.nan, 0]], r"matrix\[1\]\[0\] must be"),
        (np.eye(3), "no traffic between"),
        (np.ones((2, 2)), "has 2 nodes, not 8; pass nodes=2"),
        ("0,9,1 / 1,0,1", "has 10 nodes, not 8"),
        ("0,1,4 / 1,0,-1", "line 2: .* must be from 0"),
        ("0,1,4 / 1,2,1 / 2,0,3", "ambiguous"),
        ("0,1,4,1 / 0,2,4,1", "add a header"),
        ("src,dst,bytes,rate / 0,1,4,1", "one share"),
        ("0 1 2 3 4 / 1 0 2 3 4", "2 rows of 5 fields"),
    ],
)
def test_refusals(saved, matrix, message):
    with pytest.raises(InputError, match=message):
        Traffic(nodes=8, pairs=MatrixPairs(saved(matrix) if isinstance(matrix, str) else matrix))


def test_listed_sizes_only(saved):
    sizes = CdfSizes(saved("1000 0.25 / 3500 0.25 / 4500 0.5 / 9000 1"), 1000, interpolate=False)
    values, counts = np.unique(sizes.sample(np.random.default_rng(0), 20_000), return_counts=True)
    assert values.tolist() == [1, 5, 9]
    assert counts / 20_000 == pytest.approx([0.25, 0.25, 0.5], abs=0.01)
    assert (sizes.mean, sizes.mean_bytes) == (6, 5875)


def test_nodes_that_a_matrix_leaves_idle_are_not_capacity():
    def jobs(matrix):
        return Traffic(pairs=MatrixPairs(matrix), load=0.5, horizon=1000).typical_jobs

    assert jobs(np.pad(MATRIX, (100, 0))) == jobs(MATRIX) == 0.5 * 3 / 2 * 1000
