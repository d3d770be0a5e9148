"""A file that has a format's shape but not its meaning is never read in silence."""

import random
import re

import pytest

from reconf_gym import InputError, TraceWarning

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
    with pytest.raises((InputError, TraceWarning), match="columns="):
        read_lines(generated(layout, counted))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 / 0 1 3 5000000 4.0 1 / 1 2 3 3000000 4.0 1", "ambiguous.*start tag.*columns="),
        ("2 / 0 7 8 3 100 1400 1 / 1 9 6 3 100 988 1.5", "7 fields, like '0 7 8 3 .*columns="),
        ("0,0,1,15.0,0,1500000000,,", "starts none of the formats"),  # basic-sim's UDP bursts
        ("0,1,3,5000,0,, / 0,2,3,5000,9,,", "basic-sim.*its ids repeat"),
        (HTSIM + "1->2 trigger 1 size 5 / trigger id 1 oneshot", "line 4: .* by a trigger"),
        (HTSIM + "1->2 size 5", "line 4: expected 'src->dst start"),
        (HTSIM + "1->2 size 5 start", "line 4: expected 'src->dst start"),
        (HTSIM + "1->2 size 5 start 0 size 6", "line 4: expected 'src->dst start"),
        (HTSIM + "1->x size 5 start 0", "line 4: dst 'x' is not a number"),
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
def test_a_doubtful_unit_of_time_gets_a_warning(read_lines, text, message, remedy):
    with pytest.warns(TraceWarning, match=message):
        read_lines(text)
    instance = read_lines(text, **remedy)
    assert (instance.size.tolist(), instance.release.tolist()) == ([5, 3], [0, 4])


def test_basic_sim_as_a_spreadsheet_saves_it(read_lines):
    instance = read_lines("sep=; / 0;0;1;5000000;0;;; / ;;;;;;; / 1;1;2;3000000;4000000;;x;")
    assert (instance.size.tolist(), instance.release.tolist()) == ([5, 3], [0, 4])


def test_htsim_tells_what_it_ignores(read_lines):
    with pytest.warns(TraceWarning) as caught:
        read_lines(HTSIM + "1->2 addon size 5 msg 2 start 0 / failure switch_type TOR")
    assert [str(each.message).split(": ")[1] for each in caught] == [
        "ignored its link failures",
        "ignored the keyword 'msg'",
    ]


@pytest.mark.parametrize(
    ("text", "first", "per_node"),
    [
        ("0,100,108,5,5,0,9,9,TRUE / 1,115,107,5,5,0,9,9,TRUE", 100, 8),
        ("4 2 / 1 0 1 1 1 3:1 / 2 0 1 4 1 2:1", 1, 2),
    ],
)
def test_hosts_that_do_not_count_from_zero(read_lines, text, first, per_node):
    with pytest.warns(TraceWarning, match=f"may split its racks; choose first_host={first}"):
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
