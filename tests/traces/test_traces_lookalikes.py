"""A file that has a format's shape but not its meaning is never read in silence."""

import random
import re

import pytest

from reconf_gym import InputError, Instance, TraceWarning

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

HTSIM = "Nodes 4 / Connections 2 / 0->1 start 0 size 5000000 / "


def generated(layout, counted, flows=30):
    """Return a file of plausible flows with these columns."""
    rng, lines = random.Random(0), [str(flows)] * counted
    for index in range(flows):
        src, dst = rng.sample(range(32), 2)
        size, ns = rng.randrange(100, 60_000), 2 * 10**9 + index * 10**5 + rng.randrange(10**5)
        cells = {"id": index, "src": src, "dst": dst, "priority": 3, "port": 100, "tag": 1}
        cells |= {"bytes": size, "start": ns / 1e9, "start_ns": ns, "stop": 9.5}
        lines.append(" ".join(str(cells[name]) for name in layout.split()))
    return " / ".join(lines)


@pytest.mark.parametrize(
    ("layout", "counted"),
    [
        ("src dst priority port bytes start", True),
        ("src dst priority bytes start", True),
        ("src dst bytes start_ns", False),
    ],
)
def test_the_true_formats_raise_no_doubt(read_lines, layout, counted):
    text = generated(layout, counted)
    assert read_lines(text) == read_lines(text, columns=layout)


@pytest.mark.parametrize(
    ("layout", "counted"),
    [
        ("src dst priority bytes start tag", True),
        ("src dst priority bytes start_ns tag", True),
        ("src dst priority bytes start stop", True),
        ("src dst priority port bytes start_ns", True),
        ("id src dst priority bytes start", True),
        ("id src dst priority port bytes start", True),
        ("id src dst bytes start", True),
        ("src dst bytes start stop", True),
        ("src dst priority bytes start_ns", True),
        ("src dst priority start_ns bytes", True),
        ("src dst bytes start", True),
        ("src dst bytes start", False),
        ("src dst start_ns bytes", False),
        ("id src dst bytes", False),
        ("id src dst bytes start_ns", False),
    ],
)
def test_a_lookalike_points_to_columns(read_lines, layout, counted):
    with pytest.raises(InputError, match="columns="):
        read_lines(generated(layout, counted))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 / 0 1 3 5000000 4.0 1 / 1 2 3 3000000 4.0 1", "ambiguous.*start tag.*columns="),
        ("2 / 0 7 8 3 100 1400 1 / 1 9 6 3 100 988 1.5", "7 fields, like '0 7 8 3 .*columns="),
        ("0,0,1,15.0,0,1500000000,,", "starts none of the formats"),  # basic-sim's UDP bursts
        ("0,1,3,5000,0,, / 0,2,3,5000,9,,", "basic-sim.*its ids repeat"),
        (
            HTSIM + "1->2 trigger 1 size 5 / trigger id 1 oneshot",
            "line 5: .* oneshot, but is fired 0 times",
        ),
        (HTSIM + "1->2 size 5", "line 4: expected 'src->dst start"),
        (HTSIM + "1->2 size 5 start", "line 4: expected 'src->dst start"),
        (HTSIM + "1->2 size 5 start 0 size 6", "line 4: expected 'src->dst start"),
        (HTSIM + "1->x size 5 start 0", "line 4: dst 'x' is not a number"),
        (HTSIM + "1->2 size 0 start 0", "line 4: size '0' means an endless flow"),
        (HTSIM + "1->9 size 5 start 0", "line 4: dst '9' is no host: 'Nodes 4'"),
        (HTSIM + "1->2 size 5 msg 2 start 0", "line 4: the keyword 'msg' is unknown"),
        ("#DIV/0!,0,1,5,5,0,9,9,TRUE / 1,x,1,5,5,0,9,9,TRUE / 2,0,1,5,5,0,9,9,TRUE", "line 2: src"),
        (HTSIM + "mc 1->2", "line 4: .* starts no line of htsim"),
        (HTSIM, "announces 2 connections, but the file has 1"),
    ],
)
def test_refusals(read_lines, text, message):
    with pytest.raises(InputError, match=message):
        read_lines(text)


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (
            "src,dst,bytes,start / 0,1,5000000,0 / 1,2,3000000,4000000",
            "span 46 days, so they may not be seconds",
            {"columns": "start_ns=start"},
        ),
        (
            "0 1 5000000 0 / 1 2 3000000 4",
            "Tbps, so they may not be ns",
            {"columns": "src dst bytes start_ms"},
        ),
        (HTSIM + "1->2 size 3000000 start 4000", "format='htsim-us'", {"format": "htsim-us"}),
    ],
)
def test_a_doubtful_unit_of_time_is_refused(read_lines, text, message, remedy):
    with pytest.raises(InputError, match=message):
        read_lines(text)
    instance = read_lines(text, **remedy)
    assert (instance.size.tolist(), instance.release.tolist()) == ([5, 3], [0, 4])


def test_basic_sim_as_a_spreadsheet_saves_it(read_lines):
    instance = read_lines("sep=; / 0;0;1;5000000;0;;; / ;;;;;;; / 1;1;2;3000000;4000000;;x;")
    assert (instance.size.tolist(), instance.release.tolist()) == ([5, 3], [0, 4])


def test_htsim_tells_what_it_ignores(read_lines):
    with pytest.warns(TraceWarning, match="ignored its link failures"):
        assert len(read_lines(HTSIM + "1->2 addon size 5 start 0 / failure switch_type TOR")) == 2


def test_a_message_offers_only_a_layout_that_the_rows_support(follow_advice):
    shale = "0,12,40,150000,0.000001 / 1,3,9,2000,0.000004 / 2,7,1,90000,0.00001"
    (instance,) = follow_advice(shale, "5 fields", slot="1us")
    assert instance == Instance.from_jobs([1] * 41, [(12, 40, 150, 0), (3, 9, 2, 3), (7, 1, 90, 9)])
    assert follow_advice("5,12,40,150000,0.1 / 1,3,9,2000,0.2 / 2,7,1,90000,0.3", "columns=") == []


@pytest.mark.parametrize(
    "text",
    [
        "[[0,5],[2,0]]",
        "[ / [0, 5, 1, 2], / [2, 0, 1, 2] / ]",
        '{"src": [0], "dst": [1], "bytes": [5], "start": [0]}',
        "\x07\x0a\x050.0.4\x1c\x08\x01\x12\x09COMM_SEND\x18\x05\x00",  # protobuf, as Chakra's
        "HYBRID_TRANSFORMER model_parallel_NPU_group: 8 / 2"
        + " / layer\t-1\t9\tALLREDUCE\t4096\t9\tNONE\t0\t9\tNONE\t0\t100" * 2,  # SimAI's
    ],
)
def test_what_is_no_table_of_flows_is_told_the_formats(read_lines, text):
    with pytest.raises(InputError, match="the formats csv, parquet, coflow") as refusal:
        read_lines(text)
    assert "columns" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "first", "per_node"),
    [
        ("0,100,108,5,5,0,9,9,TRUE / 1,115,107,5,5,0,9,9,TRUE", 100, 8),
        ("4 2 / 1 0 1 1 1 3:1 / 2 0 1 4 1 2:1", 1, 2),
    ],
)
def test_hosts_that_do_not_count_from_zero(read_lines, text, first, per_node):
    with pytest.raises(InputError, match=f"may split its racks; choose first_host={first}"):
        read_lines(text, hosts_per_node=per_node)
    instance = read_lines(text, hosts_per_node=per_node, first_host=first)
    assert (instance.src.tolist(), instance.dst.tolist()) == ([0, 1], [1, 0])
    assert len(instance.degrees) == 2
    with pytest.raises(InputError, match="a host id is below first_host"):
        read_lines(text, first_host=first + 1)


@pytest.mark.parametrize(
    "text",
    [
        "2 / 0 1 3 5000000 2.0 1 / 1 2 3 3000000 2.004 1",
        "2 / 0 1 3 5000 2.0 9 / 1 2 3 3000 2.004 9",
    ],
)
def test_the_columns_that_a_refusal_offers_read_the_file(read_lines, text):
    with pytest.raises(InputError) as refusal:
        read_lines(text)
    (columns,) = re.findall("columns='(.*?)'", str(refusal.value))
    instance = read_lines(text, columns=columns)
    assert (instance.size.tolist(), instance.release.tolist()) == ([5, 3], [0, 4])


@pytest.mark.parametrize("format", ["htsim", "csv", "hpcc", "coflow-weighted"])
def test_a_wrong_format_is_told_the_one_that_fits(read_lines, format):
    with pytest.raises(InputError, match="try format='opera'"):
        read_lines("0 1 5000000 0 / 1 2 3000000 4000000", format=format)
