"""What a trace keeps besides its jobs, and what is made of it: loads, networks and windows."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reconf_gym import InputError, Instance, Network, TraceWarning, read_trace
from reconf_gym.traces import fit_network, offered_load
from reconf_gym.workloads.trace_source import trace_workload

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

HEADER = "src,dst,bytes,start"
THREE = f"{HEADER} / 0,1,1000000,5 / 2,3,1000,5.0001 / 1,0,2999000,5.004"  # load 0.5


def test_bytes_and_true_starts_are_kept(read_lines):
    physical = read_lines(THREE).physical
    assert (physical.slot, physical.link_rate) == (Fraction(1, 1000), 8 * 10**9)
    assert physical.bytes.tolist() == [1_000_000, 1000, 2_999_000]
    assert physical.wait.tolist() == pytest.approx([0, 0.0009, 0], rel=1e-14, abs=0)
    assert read_lines("src,dst,size,release / 0,1,1,0").physical is None


def test_a_coflows_flows_form_a_group_and_share_its_bytes(read_lines):
    with pytest.warns(TraceWarning, match="dropped 1"):
        instance = read_lines("4 3 / 1 0 1 3 1 3:1 / 2 5 2 0 1 1 2:3 / 3 5 1 0 2 1:1 2:2")
    assert instance.group.tolist() == [0, 0, 1, 1]
    assert (instance.physical.bytes / 2**20).tolist() == [1.5, 1.5, 1, 2]
    assert read_lines("4 2 / 0 0 1 1 1 0 1 2 / 1 9 2 1 2 0 1 2 0 2 1").group.tolist() == [0, 1, 1]


@pytest.mark.parametrize("name", ["group", "coflow", "Coflow ID"])
def test_a_column_names_the_groups(read_lines, name):
    rows = "0,1,1,4,7 / 0,2,1,0, / 1,2,1,4,7.0 / 0,1,1,9, / 0,1,1,4,b"
    assert read_lines(f"src,dst,size,release,{name} / {rows}").group.tolist() == [0, 1, 0, 2, 3]
    with pytest.raises(InputError, match=r"line 7: .* with line 2, so they must share a release"):
        read_lines(f"src,dst,size,release,{name} / {rows} / 0,1,1,5,7")


def test_a_group_column_of_categories_is_refused(follow_advice):
    rows = " / ".join(f"0,1,1,{slot},web" for slot in range(5))
    for text, options in (
        (f"src,dst,size,release,group / {rows}", {}),
        (rows, {"columns": "src dst size release group"}),
    ):
        (instance,) = follow_advice(text, "share a release", **options)
        assert (instance.has_groups, instance.release.tolist()) == (False, [0, 1, 2, 3, 4])


def test_duplex(read_lines):
    instance = read_lines(THREE, duplex=True, degree=2)
    assert instance == Instance.from_jobs([2] * 8, [(0, 5, 1, 0), (2, 7, 1, 1), (1, 4, 3, 4)])
    assert offered_load(instance) == pytest.approx(0.5 / 2 / 2)


@pytest.mark.parametrize(
    ("load", "releases"), [(0.5, [0, 1, 4]), (1, [0, 1, 2]), (0.05, [0, 1, 40])]
)
def test_load_rescales_the_true_starts(read_lines, load, releases):
    instance = read_lines(THREE, load=load)
    assert (instance.release.tolist(), instance.size.tolist()) == (releases, [1, 1, 3])
    starts = instance.release / 1000 - instance.physical.wait
    assert starts == pytest.approx(np.array([0, 0.0001, 0.004]) * 0.5 / load)
    assert offered_load(instance) == pytest.approx(load)


def test_load_on_slots_groups_and_instances(read_lines):
    text = "src,dst,size,release,group / 0,1,2,10,a / 0,1,2,10,a / 0,1,4,14,b"
    instance = read_lines(text, load=0.5)
    assert (instance.release.tolist(), instance.group.tolist()) == ([0, 0, 16], [0, 0, 1])
    assert trace_workload(read_lines(text), load=0.5)(None) == instance
    with pytest.raises(InputError, match="no two flows start apart"):
        read_lines(f"{HEADER} / 0,1,5,3 / 1,0,5,3", load=0.5)
    with pytest.raises(InputError, match="load must be"):
        read_lines(THREE, load=0)


@pytest.mark.parametrize("hosts", [(100, 101, 102, 103), (1, 2, 3, 4), (0, 10, 20, 30)])
@pytest.mark.parametrize("duplex", [False, True])
def test_load_does_not_depend_on_how_hosts_are_numbered(read_lines, hosts, duplex):
    text = f"{HEADER} / {{0}},{{1}},1000000,5 / {{2}},{{3}},1000,5.0001 / {{1}},{{0}},2999000,5.004"
    instance = read_lines(text.format(*hosts), load=0.05, duplex=duplex)
    assert instance.replace(node_names=None) == read_lines(THREE, load=0.05, duplex=duplex)
    assert instance.node_names[1].split()[0] == str(hosts[1])


def test_idle_nodes_count_for_the_load_where_they_are_stated(read_lines):
    assert read_lines(THREE, load=0.05, degree=[1] * 8).release.tolist() == [0, 1, 20]
    htsim = "Nodes 8 / Connections 2 / 0->1 start 0 size 1000000 / 1->0 start 1e9 size 3000000"
    assert read_lines(htsim, load=0.05).release.tolist() == [0, 20]


@settings(max_examples=25)
@given(st.lists(st.integers(1, 400), min_size=1, max_size=4), st.sampled_from([10, 25, 30, 7, 250]))
def test_a_packet_rate_cuts_the_unit_exactly(tmp_path_factory, sizes, gbps):
    path, sizes = tmp_path_factory.getbasetemp() / "cut.csv", [size * 625 for size in sizes]
    path.write_text("\n".join([HEADER, *(f"0,1,{size},0" for size in sizes)]))
    whole = read_trace(path, slot="10us", link_rate="100Gbps")
    instance, network = fit_network(whole, delay="0.02ms", packet_rate=f"{gbps}Gbps")
    unit = instance.physical.unit_bytes
    assert (network.circuit_rate * unit, network.packet_rate * unit) == (125_000, gbps * 1250)
    assert (network.delay, math.gcd(network.circuit_rate, network.packet_rate)) == (2, 1)
    assert instance.size.tolist() == [math.ceil(size / unit) for size in sizes]


def test_whole_numbers_leave_the_instance_as_it_is(read_lines):
    instance = read_lines(THREE)
    fitted, network = fit_network(instance, delay="3ms", circuit_rate=10, packet_rate=1)
    assert fitted is instance and network == Network(3, False, 10, 1)
    fitted, network = fit_network(instance, circuit_rate="20Gbps", packet_rate=1)
    assert (fitted.size.tolist(), network) == ([2, 1, 6], Network(0, False, 5, 2))
    assert offered_load(fitted) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "value", "nearest"),
    [
        ("delay", "2.5ms", ["2ms", "3ms"]),
        ("delay", "20us", ["0s", "1ms"]),
        ("packet_rate", "1.0001Gbps", ["1Gbps", "1.008Gbps"]),
        ("packet_rate", "1Mbps", ["8Mbps"]),
    ],
)
def test_a_misfit_is_refused_with_values_that_fit(read_lines, name, value, nearest):
    instance = read_lines(THREE)
    with pytest.raises(InputError, match=f"{name} {value}") as caught:
        fit_network(instance, **{name: value})
    offered = re.search("nearest that fit(?: are|:) ([^,]*)", str(caught.value))[1].split(" and ")
    assert offered == nearest
    for each in offered:
        fit_network(instance, **{name: each})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"delay": -1}, "delay must be"),
        ({"delay": 0.5}, "delay must be.*counts slots"),
        ({"delay": "-1ms"}, "delay must be"),
        ({"delay": "1h"}, "over the limit of 1,000,000 slots of 1ms"),
        ({"circuit_rate": "0Gbps"}, "circuit_rate must be a positive"),
        ({"packet_rate": "1e9Tbps"}, "packet_rate must be a whole number from 0 to 1,000,000"),
        ({"packet_rate": "10"}, "packet_rate must be .* with a unit"),
    ],
)
def test_bad_networks_are_refused(read_lines, keywords, message):
    with pytest.raises(InputError, match=message):
        fit_network(read_lines(THREE), **keywords)


def test_a_time_needs_a_trace_in_seconds():
    with pytest.raises(InputError, match="give a whole number of slots"):
        trace_workload(Instance.from_jobs([1, 1], [(0, 1, 1, 0)]), delay="1ms")


def test_windows_keep_groups_physical_data_and_the_network(read_lines):
    rows = "0,1,10,0,a / 0,1,20,0.0095,b / 0,1,30,0.0095,c / 1,0,40,0.0095,b"
    instance = read_lines(f"{HEADER},coflow / {rows}")
    workload = trace_workload(instance, split="test", window=1, packet_rate="2Gbps")
    window = workload(np.random.default_rng(0))
    assert (window.release.tolist(), window.group.tolist()) == ([0, 0, 0], [0, 1, 0])
    assert window.physical.bytes.tolist() == [20, 30, 40]
    assert window.physical.wait.tolist() == [0.0005] * 3
    assert workload.network == Network(circuit_rate=4, packet_rate=1)
