"""Flows that wait on others: in tables, as htsim's triggers, and in GOAL."""

import functools
import random
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from reconf_gym import InputError, Instance, TraceWarning, read_trace
from reconf_gym.traces import fit_network

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

DATA = Path(__file__).parents[1] / "data" / "traces"
UNITS = {"slot": "1ms", "link_rate": "8Gbps"}  # a unit is a million bytes
SLOTS = "src,dst,size,release"
CHAIN = Instance.from_jobs(
    [1] * 4,
    [(0, 1, 2, 0), (1, 2, 2, 0), (2, 3, 2, 0)],
    stage=["a", "b", "c"],
    after={"b": ["a"], "c": ["a", "b"]},
    gap={"c": 3},
)
HTSIM = "Nodes 4 / Connections 3 / 0->1 id 1 start 0 size 5 send_done_trigger 1 / "
TWO_RANKS = "num_ranks 2 / rank 0 {{ / {} / }} / rank 1 {{ / {} / }}".format


def unhindered(instance):
    """Return when each job would end with a link of its own, straight from the model's rules."""

    @functools.cache
    def opening(stage):
        return max((end(b) for a, b in instance.after.tolist() if a == stage), default=0)

    def completion(job):
        stage = instance.stage[job]
        return max(instance.release[job], opening(stage)) + instance.gap[stage] + instance.size[job]

    def end(stage):
        jobs = np.flatnonzero(instance.stage == stage)
        return max(map(completion, jobs), default=opening(stage) + instance.gap[stage])

    return [completion(job) for job in range(len(instance))]


@pytest.mark.parametrize(
    "text",
    [
        f"{SLOTS},id,depends_on,gap / 0,1,2,0,a,, / 1,2,2,0,b,a,0 / 2,3,2,0,c,a b,3",
        f"{SLOTS},Flow ID,deps,gap / 0,1,2,0,7,-, / 1,2,2,,8,7.0, / 2,3,2,,9,7; 8;,3.0",
        f"{SLOTS},stage,after,gap / 0,1,2,0,a,[], / 1,2,2,0,b,['a'], / 2,3,2,0,c,\"['a', 'b']\",3",
        'src;dst;bytes;id;depends_on;gap_us / 0;1;2e6;1;; / 1;2;2e6;2;1; / 2;3;2e6;3;"1;2";2000,5',
        "src,dst,MB,start,id,after,gap / 0,1,2,2024-03-01,a,, / 1,2,2,,b,a, / 2,3,2,,c,a b,.003",
    ],
)
def test_every_spelling_of_a_chain(read_lines, text):
    assert read_lines(text) == CHAIN


def test_columns_in_order(read_lines):
    text = "a,0,1,2,0,, / b,1,2,2,0,a, / c,2,3,2,0,a b,3"
    assert read_lines(text, columns="id src dst size release depends_on gap") == CHAIN


@pytest.mark.parametrize("depends_on", [[None, "1", "1;2"], [[], [1], [1, 2]]])
def test_parquet(tmp_path, depends_on):
    table = {"src": [0, 1, 2], "dst": [1, 2, 3], "MB": [2] * 3, "id": [1, 2, 3]}
    table |= {"depends_on": depends_on, "gap": pa.array([None, 0, 3], pa.duration("ms"))}
    pyarrow.parquet.write_table(pa.table(table), tmp_path / "flows")
    assert read_trace(tmp_path / "flows", **UNITS) == CHAIN


def test_a_stage_holds_several_flows_and_may_come_before_what_it_waits_on(read_lines):
    rows = "0,1,1,0,late,early,2 / 2,3,4,0,early,, / 1,0,2,0,late,, / 4,5,1,0,early,,"
    assert unhindered(read_lines(f"{SLOTS},stage,after,gap / {rows}")) == [7, 4, 8, 1]


def test_a_flow_with_no_start_has_that_of_its_run(read_lines):
    rows = "0,1,1,0,a, / 0,1,1,0.0095,b, / 1,2,1,,c,b / 1,2,1,,d,a"
    instance = read_lines(f"src,dst,MB,start,id,depends_on / {rows}")
    assert instance.arrival.tolist() == [0, 10, 10, 0]


@pytest.mark.parametrize(
    ("rows", "ends"),
    [
        ("0,1,2,0,a,, / 1,1,9,0,b,a,3 / 1,2,2,0,c,b,", [2, 7]),  # within a node
        ("0,1,2,0,a,, / 1,2,0,0,b,a,3 / 1,2,2,0,c,b,", [2, 7]),  # of no size
        ("1,1,9,20,b,,3 / 1,2,2,20,c,b,", [25]),  # its gap counts from its own start
        ("0,1,2,0,a,, / 1,1,9,20,b,, / 1,2,2,,c,a b,", [2, 22]),
    ],
)
def test_a_dropped_flow_keeps_its_place_in_the_chain(read_lines, rows, ends):
    with pytest.warns(TraceWarning, match="dropped 1"):
        assert unhindered(read_lines(f"{SLOTS},id,depends_on,gap / {rows}")) == ends


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,depends_on / 0,1,1,0,a, / 0,1,1,0,b,a c", "line 3: the wait on 'c' names no id"),
        ('id,depends_on / 0,1,1,0,0, / 0,1,1,0,3, / 0,1,1,0,4,"3,0"', "line 4: .* '3,0' names no"),
        ("id,depends_on / 0,1,1,0,a,b / 0,1,1,0,b,c / 0,1,1,0,c,b", "line 3: .* a cycle of 2"),
        ("id,depends_on / 0,1,1,0,a, / 0,1,1,0,b,b", "line 3: .* waits on itself"),
        ("stage,after / 0,1,1,0,a b, / 0,1,1,0,c,a b", "line 2: stage 'a b' holds a space"),
        ("stage,gap / 0,1,1,0,a,2 / 0,1,1,0,a,3", "line 2: gap '2' differs"),
        ("stage,gap / 0,1,1,0,a,2.5", "line 2: gap '2.5' is not a whole number"),
        ("stage,gap_ms / 0,1,1,0,a,2", "gaps must be slots"),
        ("id,after / 0,1,1,3,a, / 0,1,1,,b,", "line 3: release is empty"),
        ("depends_on / 0,1,1,0, / 0,1,1,0,0", "line 1: 'depends_on' needs a column id"),
        (
            "id,after,group / 0,1,1,0,a,,x / 0,1,1,0,b,,x / 0,1,1,0,c,a,y",
            "line 4: .* another group",
        ),
    ],
)
def test_a_broken_table_is_refused_with_its_line(read_lines, text, message):
    with pytest.raises(InputError, match=message):
        read_lines(f"{SLOTS},{text}")


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        (f"{SLOTS},id,parents / 0,1,1,0,a, / 0,1,1,0,b,a", [[1, 2], [1, 1]]),
        (f"{SLOTS},id,after / 0,1,1,0,a, / 0,1,2,0,a, / 0,1,1,0,b,a", [[1, 2, 3]]),
        (f"{SLOTS},gap / 0,1,1,0,4", [[5], [1]]),
        ("src,dst,MB,id,after,compute_ms / 0,1,1,a,,4", [[5], [1]]),
        ("src,dst,MB,id,after,launch_time_ms / 0,1,1,a,,0 / 0,1,1,b,a,4", [[1, 5], [1, 2]]),
        ("src,dst,MB,start_ms,stage,gap / 0,1,1,0,a,0.004", [[5]]),
    ],
)
def test_a_doubtful_column_is_refused_with_the_ways_to_read_it(follow_advice, text, ends):
    assert list(map(unhindered, follow_advice(text, "columns="))) == ends


def test_a_network_fits_stages_and_a_load_does_not(read_lines):
    text = "src,dst,MB,id,depends_on,gap_ms / 0,1,2,a,, / 1,2,2,b,a, / 2,3,2,c,a b,3"
    fitted, network = fit_network(read_lines(text), delay="2ms", packet_rate="4Gbps")
    assert (fitted, network.circuit_rate) == (CHAIN.replace(size=[4] * 3), 2)
    assert unhindered(read_lines(text, duplex=True)) == [2, 4, 9]
    with pytest.raises(InputError, match="with stages"):
        read_lines(text, load=0.5)


def test_a_deep_chain(read_lines):
    rows = " / ".join(f"0,1,1,0,{row},{row + 1 if row < 4999 else ''}" for row in range(5000))
    assert len(read_lines(f"{SLOTS},id,depends_on / {rows}").after) == 4999


def test_htsims_oneshots_and_barriers():
    instance = read_trace(DATA / "htsim-triggers.cm", **UNITS)
    assert unhindered(instance) == [2, 8, 3, 9, 10]
    with pytest.warns(TraceWarning, match="3 within one node"):
        in_racks = read_trace(DATA / "htsim-triggers.cm", hosts_per_node=2, **UNITS)
    assert unhindered(in_racks) == [1, 7]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("trigger 1 / trigger id 1 multishot", "line 6: id '1' is a multishot"),
        ("trigger 2 / trigger id 1 oneshot", "line 5: trigger '2' has no line"),
        ("trigger 1 / trigger id 1 barrier count 2", "line 6: .* count 2, but is fired 1 times"),
        ("trigger 1 recv_done_trigger 1 / trigger id 1 oneshot", "oneshot, but is fired 2 times"),
        ("trigger 1 / trigger id 1 barrier", "line 6: expected 'trigger id N oneshot' or"),
        ("trigger 1 / trigger id 1 oneshot / trigger id 1 oneshot", "line 7: .* used twice"),
        ("trigger 1 start 0 / trigger id 1 oneshot", "line 5: expected 'src->dst start"),
        ("trigger 1 addon / trigger id 1 oneshot", "line 5: addon"),
        (
            "trigger 2 send_done_trigger 2 / trigger id 1 oneshot / trigger id 2 oneshot",
            "line 5: .* cycle",
        ),
    ],
)
def test_other_triggers_are_refused(read_lines, rest, message):
    with pytest.raises(InputError, match=message):
        read_lines(f"{HTSIM}1->2 id 2 size 5 trigger 1 / 2->3 id 3 size 5 {rest}")


def test_goals_grammar():
    instance = read_trace(DATA / "ranks.goal", **UNITS)
    assert list(zip(instance.src, instance.dst, strict=True)) == [(0, 1), (0, 1), (1, 2), (2, 0)]
    assert (unhindered(instance), len(instance.degrees)) == ([3, 1, 9, 1], 4)
    assert instance.group.tolist() == [0] * 4


def test_calcs_in_a_row_are_summed_before_they_are_rounded(read_lines):
    calcs = [f"c{n}: calc 100000 / c{n + 1} requires c{n}" for n in range(25)]
    sends = "c25: send 1b to 1 / early: send 1b to 1 / early requires c9"
    text = TWO_RANKS(" / ".join([*calcs, sends]), "recv 1b from 0 / recv 1b from 0")
    assert unhindered(read_lines(text)) == [4, 2]


@pytest.mark.parametrize("seed", range(12))
def test_a_random_goal_program_ends_as_its_operations_would(read_lines, seed):
    rng, blocks, ends, sends = random.Random(seed), [[], [], []], [{}, {}, {}], [[], [], []]

    def add(rank, operation, lasts, at_least=0):
        label = f"l{len(ends[rank])}"
        required = rng.sample(list(ends[rank]), min(len(ends[rank]), rng.choice([0, 1, 1, 2])))
        blocks[rank] += [f"{label}: {operation}", *(f"{label} requires {x}" for x in required)]
        ends[rank][label] = max([at_least, *(ends[rank][x] for x in required)]) + lasts
        return ends[rank][label]

    for _ in range(30):
        (src, dst), length, tag = rng.sample(range(3), 2), rng.randint(1, 5), rng.randrange(2)
        if rng.random() < 0.6:
            add(src, f"calc {length * 10**6}", length)
        else:
            sends[src].append(add(src, f"send {length * 10**6}b to {dst} tag {tag}", length))
            add(dst, f"recv {length * 10**6}b from {src} tag {tag}", 0, sends[src][-1])
    ranks = (f"rank {rank} {{ / {' / '.join(block)} / }}" for rank, block in enumerate(blocks))
    instance = read_lines(" / ".join(["num_ranks 3", *ranks]))
    assert unhindered(instance) == [end for rank in sends for end in rank]


def test_the_example_computes_and_reduces_three_times():
    instance = read_trace(
        DATA.parents[2] / "examples/allreduce.goal", slot="5us", link_rate="400Gbps"
    )
    assert (len(instance), max(unhindered(instance))) == (3 * 6 * 4, 3 * (20 + 6 * 2))


SEND, RECV = "a: send 8b to 1", "a: recv 8b from 0"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO_RANKS(f"{SEND} / b: calc 5 / b irequires a", RECV), "line 5: .* irequires"),
        (TWO_RANKS(SEND, "recv 8b from -1"), "line 6: .* wildcard"),
        (TWO_RANKS(SEND, f"{RECV} tag 3"), "line 3: .* has no match"),
        (TWO_RANKS(SEND, f"{RECV} / recv 8b from 0"), "line 7: .* has no match"),
        (TWO_RANKS(f"{SEND} / b: calc 5", f"{RECV} / a requires b"), "line 8: label 'b' names no"),
        (TWO_RANKS(f"{SEND} / a: calc 5", RECV), "line 4: label 'a' is used twice"),
        (TWO_RANKS("send 8b to 2", RECV), "line 3: peer '2' is past num_ranks 2"),
        (TWO_RANKS("send 8 to 1", RECV), "line 3: .* is no send"),
        (TWO_RANKS("calc 5", "calc 5"), "has no flows"),
        (TWO_RANKS(f"{SEND} / b: calc 5 / b requires b", RECV), "line 4: .* waits on itself"),
        (
            TWO_RANKS(
                f"{SEND} / b: recv 8b from 1 / a requires b",
                f"{RECV} / b: send 8b to 0 / b requires a",
            ),
            "line 3: .* a cycle of 4",
        ),
        (TWO_RANKS(SEND, RECV)[:-1], "line 5: rank '1' is never closed"),
        (TWO_RANKS(SEND, RECV).replace("}", "", 1), "line 5: .* before the one above is closed"),
        (TWO_RANKS(SEND, RECV).replace("rank 1", "rank 0"), "line 5: rank '0' is used twice"),
        (TWO_RANKS(SEND, RECV) + " / calc 5", "line 8: .* outside any rank"),
    ],
)
def test_a_broken_goal_file_is_refused_with_its_line(read_lines, text, message):
    with pytest.raises(InputError, match=message):
        read_lines(text)
