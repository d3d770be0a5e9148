"""The formats, the options and the conversion to slots."""

import gzip
import math
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reconf_gym import InputError, Instance
from reconf_gym.traces import TraceWarning, formats, read_trace

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

DATA = Path(__file__).parents[1] / "data" / "traces"
UNITS = {"slot": "10ms", "link_rate": "10Gbps"}  # a unit is 12,500,000 bytes
MEGABYTE_UNITS = {"slot": "10ms", "link_rate": "838860800bps"}  # a unit is 2**20 bytes
COFLOW_JOBS = [
    *[(0, 2, 3, 0), (1, 2, 3, 0), (0, 3, 2, 0), (1, 3, 2, 0)],
    (4, 0, 1, 7),
    *[(0, 3, 10, 8), (1, 3, 10, 8), (2, 3, 10, 8)],
]
COFLOW_WEIGHTS = [2, 2, 2, 2, 0.5, 4, 4, 4]
WEIGHTED_JOBS = [(*job, weight) for job, weight in zip(COFLOW_JOBS, COFLOW_WEIGHTS, strict=True)]
SAMPLES = {  # file: format, units, nodes, jobs
    "coflow.txt": ("coflow", MEGABYTE_UNITS, 6, COFLOW_JOBS),
    "coflow-weighted.txt": ("coflow", MEGABYTE_UNITS, 6, WEIGHTED_JOBS),
    "sincronia.txt": ("sincronia", MEGABYTE_UNITS, 5, [(0, 2, 5, 0), (1, 2, 2, 0), (3, 0, 12, 7)]),
    "hpcc.txt": ("hpcc", UNITS, 4, [(0, 1, 1, 0), (2, 1, 2, 7), (3, 0, 1, 8)]),
    "conweave.txt": ("conweave", UNITS, 4, [(0, 1, 1, 0), (2, 1, 2, 7), (3, 0, 1, 8)]),
    "htsim.cm": ("htsim", UNITS, 16, [(0, 7, 1, 0), (8, 2, 2, 7), (3, 9, 1, 8)]),
    "basic-sim.csv": ("basic-sim", UNITS, 5, [(4, 1, 1, 0), (2, 0, 2, 7), (1, 3, 1, 8)]),
    "opera.htsim": ("opera", UNITS, 10, [(0, 7, 1, 0), (8, 2, 2, 7), (3, 9, 1, 8)]),
    "netbench.csv.log": ("netbench", UNITS, 5, [(4, 1, 1, 0), (2, 0, 2, 7), (1, 3, 1, 8)]),
    "timestamps.csv": (
        "csv",
        UNITS,
        4,
        [(0, 1, 1, 0), (1, 2, 1, 100), (2, 3, 1, 4_860_600), (3, 0, 3, 9_000_100)],
    ),
}
GROUPS = {"coflow": [0, 0, 0, 0, 1, 2, 2, 2], "sincronia": [0, 0, 1]}
SAVED_AS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "padded": lambda text: ("\n" + text.replace(" ", " \t ").replace("\n", " \n\n")).encode(),
    "unterminated": lambda text: text.strip().encode("utf-8-sig"),
}


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "flows").write_text(text, encoding="utf-8")
        return read_trace(tmp_path / "flows", **{**UNITS, **options})

    return read_text


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_each_format_is_recognised_from_its_content(name, saved_as, tmp_path):
    format, units, nodes, jobs = SAMPLES[name]
    text = (DATA / name).read_text()
    if saved_as == "padded":
        text = text.replace(" ", "T") if format == "csv" else text
    path = tmp_path / "flows"
    path.write_bytes(SAVED_AS[saved_as](text))
    expected = Instance.from_jobs([1] * nodes, jobs, group=GROUPS.get(format))
    assert read_trace(path, **units) == expected
    assert read_trace(path, format=format, **units) == expected


@pytest.mark.parametrize("name", SAMPLES)
def test_no_file_passes_for_another_format(name):
    for other in {"instance", *formats.READERS}:
        if not other.startswith(SAMPLES[name][0]):
            with pytest.raises(InputError, match=name):
                read_trace(DATA / name, format=other, **UNITS)


def test_a_saved_instance_keeps_its_degrees_unless_told_and_ignores_no_option(tmp_path):
    instance = Instance.from_jobs([3, 2], [(0, 1, 4, 5, 1.5)], node_names=["a", "b"])
    instance.save(path := tmp_path / "saved.json.gz")
    assert read_trace(path) == instance
    assert read_trace(path, degree=1) == instance.replace(degrees=[1, 1])
    measured = read_trace(DATA / "hpcc.txt", **UNITS)
    measured.save(path)
    assert read_trace(path, **UNITS) == measured
    with pytest.raises(InputError, match="leave out slot and hosts_per_node"):
        read_trace(path, slot="1ms", hosts_per_node=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("hello\n", "line 1: 'hello' starts none of the formats"),
        ("PK\x03\x04", "spreadsheet"),
        ("0 1 5 0\n\n0 1 5\n", "line 3: expected 'src dst bytes start_ns'"),
        ("0 1 5 0\n0 1 5 0.25\n", "line 2: start_ns '0.25' is not a whole number"),
        ("0 1 5 0\n0 -1 5 0\n", "line 2: dst '-1' is negative"),
        ("0 1 5 0\n0 0x1 5 0\n", "line 2: dst '0x1' is not a number"),
        ("0 1 5 0\n" * 50 + "0 1 5\0 0\n", "line 51: holds a NUL"),
        ("3\n0 1 3 100 50 2\n0 1 3 100 50 2\nnotes\n", "line 1: announces 3 flows, but .* 2"),
        ("2\n0 1 3 100 50 2\n0 1 3 50 2\n", "line 3: expected 'src dst priority port"),
        ("2\nx 1 3 100 50 2\n0 1 3 100 50 2\n", "line 2: src 'x' is not a number"),
        ("4 2\n1 0 1 0 1 1:1\n2 5 2 0 1 1:1\n", "line 3: expected 'id arrival_ms M"),
        ("4 2\n1 0 1 0 1 1:1\n2 5 1 0 2 1:1\n", "line 3: expected 'id arrival_ms M"),
        ("4 2\n1 0 1 0 1 1:1\n2 5 1 0 1 1:x\n", "line 3: MB 'x' is not a number"),
        ("4 2\n1 0 1 0 1 1:1\n2 5 1 0 1 4:1\n", "line 3: reducer '4' is past the header's 4"),
        ("4 2\n1 1 0 1 0 1 1:1\n2 0 5 1 0 1 1:1\n", "line 3: weight '0' must be from"),
        ("4 3\n1 0 1 0 1 1:1\n", "line 1: announces 3 coflows"),
        ("4 2\n0 0 1 1 1 0 1 2\n1 0 2 1 1 0 1 2\n", "line 3: expected 'id arrival_ms flows"),
        ("0,0,1,5,5,0,9,9,TRUE\n1,0,1,5,5,0,9,9,TR\n", "line 2: completed 'TR'"),
        ("0,x,1,5,5,0,9,9,TRUE\n1,0,1,5,5,0,9,9,TRUE\n", "line 1: src 'x'"),
        ("0,0,1,5,5,0,9,9,TRUE\n1,0,1,5\n", "line 2: has 4 fields where 9"),
        ("1 1 5 0\n", "no flows to schedule, only 1 within one node"),
        # Past the limits:
        ("0 1 5 0\n0 100000 5 0\n", "line 2: a host id is past the limit"),
        ("0 1 5 0\n0 18446744073709551617 5 0\n", "line 2: dst .* is over the limit"),
        ("0 1 5 0\n0 1 1e999999999 0\n", "line 2: bytes .* too large an exponent"),
        (f"0 1 5 0\n0 1 {'9' * 5000} 0\n", "line 2: bytes .* too many digits"),
        ("1\n0 1 3 100 50 1e-999999999\n", "line 2: start_s .* too large an exponent"),
        ("99999999999\n0 1 3 100 50 2\n", "line 1: count .* is over the limit"),
        ("99999999999 1\n1 0 1 0 1 1:1\n", "line 1: 99,999,999,999 ports"),
        ("4 1\n1 0 1 0 1 1:1e30\n", "line 2: the size in units is over the limit"),
        ("4 2\n1 0 1 0 1 1:1\n2 1e30 1 0 1 1:1\n", "line 3: the release in slots is over"),
        (f"2 1\n1 0 1 0 2000{' 1:1e13' * 2000}\n", "total size .* is over the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_broken_file_is_refused_with_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=f"flows.*{message}"):
        read(text)


@pytest.mark.parametrize("format", formats.READERS)
def test_a_file_of_no_break_spaces_is_refused(read, format):
    with pytest.raises(InputError):
        read("\u00a0\n", format=format)


def test_a_short_coflow_file_cannot_expand_to_billions_of_flows(read):
    coflow = f"0 0 5000{' 0' * 5000} 5000{' 1:1' * 5000}\n"
    with pytest.raises(InputError, match="line 2: expands to 1,000,000,000 flows"):
        read("2 40\n" + coflow * 40)


def test_more_lines_than_the_limit_on_jobs_are_refused(read):
    with pytest.raises(InputError, match="21,000,001 lines"):
        read("0 1 5 0\n" + "\n" * 21_000_000)


def test_only_the_announced_flows_count(read):
    flows = "0 1 3 100 5e3 2\n1\t2\t3\t100\t64\t2.5\n2 0 3 100 64 1\n\nsrc dst and so on\n"
    with pytest.warns(TraceWarning, match="line 4: read the 2 flows .* ignored 1 more"):
        assert read("2\n" + flows).release.tolist() == [0, 50]
    assert read("3\n" + flows).release.tolist() == [100, 150, 0]


def test_start_and_stop_times_do_not_pass_for_bytes_and_start(read):
    with pytest.raises(InputError, match=r"ambiguous.*hpcc.*ns3-rdma"):
        read("1\n4 5 3 800 1 6\n")
    assert len(read("1\n4 5 3 800 1 6\n", format="hpcc")) == 1
    with pytest.raises(InputError, match=r"line 2: port .* ns3-rdma"):
        read("1\n4 5 3 800000 1 6\n", format="hpcc")


def test_a_coflow_file_that_fits_with_and_without_weights_needs_a_choice(read):
    text = "9 1\n1 7 3 2 5 6 1 8:1\n"
    with pytest.raises(InputError, match=r"ambiguous.*coflow-unweighted.*coflow-weighted"):
        read(text)
    assert read(text, format="coflow-unweighted").src.tolist() == [2, 5, 6]
    assert read(text, format="coflow-weighted").weight.tolist() == [7, 7]
    assert read(text.replace(" 7 ", " 0 ")).src.tolist() == [2, 5, 6]


def test_a_file_that_fits_two_formats_names_both(read):
    with pytest.raises(InputError, match="ambiguous: it fits csv and opera"):
        read("1 2 3 4\nsrc,dst,bytes,start\n0,1,5,0\n")


def test_coflow_ports_may_count_from_one(read):
    assert read("3 1\n1 0 1 1 1 3:1\n") == Instance.from_jobs([1] * 4, [(1, 3, 1, 0)])


def test_dropped_flows_are_counted_and_still_set_the_clock(read):
    with pytest.warns(
        TraceWarning, match="2 of 3 flows: 1 within one node and 1 of zero"
    ) as caught:
        instance = read("0 1 5 0\n0 4 0 5\n5 2 5 30000000\n", hosts_per_node=2)
    assert instance == Instance.from_jobs([1] * 3, [(2, 1, 1, 3)])
    assert instance.dropped_flows == 2
    assert caught[0].filename == __file__


decimals = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places),
    st.one_of(st.integers(1, 1000), st.integers(1, 10**5).map(lambda n: n * 1000)),
    st.integers(0, 12),
)


@settings(max_examples=60)
@given(
    coflows=st.lists(st.tuples(decimals, decimals, st.integers(1, 7)), min_size=1, max_size=5),
    epoch=st.sampled_from([0, 1_700_000_000_000]),
    slot_us=st.sampled_from([1, 7, 100, 10_000]),
    gbps=st.sampled_from(["2.5", "10", "8.388608"]),
)
def test_conversion_agrees_with_fractions(tmp_path_factory, coflows, epoch, slot_us, gbps):
    path = tmp_path_factory.getbasetemp() / "exact.txt"
    lines = [f"0 1 {epoch + ms} {m}{' 0' * m} 1 1:{mb}" for ms, mb, m in coflows]
    path.write_text("\n".join([f"2 {len(lines)}", *lines]))
    instance = read_trace(
        path, format="coflow-weighted", slot=f"{slot_us}us", link_rate=f"{gbps}Gbps"
    )
    unit = Fraction(gbps) * 1000 * slot_us / 8
    first = min(Fraction(ms) for ms, _, _ in coflows)
    assert list(zip(instance.size, instance.release, strict=True)) == [
        (
            math.ceil(Fraction(mb) * 2**20 / m / unit),
            math.ceil((Fraction(ms) - first) * 1000 / slot_us),
        )
        for ms, mb, m in coflows
        for _ in range(m)
    ]


@pytest.mark.parametrize(
    ("first", "second", "slots"),
    [
        ("0", "0.07", 7),
        ("0", "7.000000000000000000e-02", 7),
        ("0", "0.07000000000000000000000001", 8),
        ("1700000000.000000001", "1700000000.070000001", 7),
        ("1700000000.000000001", "1700000000.070000002", 8),
        ("1e-30", "+.07", 7),
    ],
)
def test_a_start_on_a_boundary_stays_on_it(read, first, second, slots):
    assert read(f"src,dst,bytes,start\n0,1,1,{first}\n0,1,1,{second}").release[1] == slots


@pytest.mark.parametrize(
    ("slot", "link_rate"),
    [
        ("100us", "2.5Gbps"),
        ("100\u00b5s", "2.5 Gb/s"),
        ("100 \u03bcs", "2500 Mbit/s"),
        ("0.1ms", "312.5MB/s"),
        ("1e-4 s", "2.5gbps"),
    ],
)
def test_units_have_several_spellings(read, slot, link_rate):
    instance = read("0 1 31250 0\n0 1 31251 300000\n", slot=slot, link_rate=link_rate)
    assert instance == Instance.from_jobs([1, 1], [(0, 1, 1, 0), (0, 1, 2, 3)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slot": None}, "needs both slot and link_rate"),
        ({"link_rate": None}, "needs both slot and link_rate"),
        ({"slot": 0.01}, "slot must be .* with a unit"),
        ({"slot": "10"}, "slot must be"),
        ({"slot": "0ms"}, "slot must be"),
        ({"slot": "1e999999999s"}, "slot must be"),
        ({"link_rate": "10GBps"}, "bits or bytes"),
        ({"linkrate": "10Gbps"}, "'linkrate'.*did you mean 'link_rate'"),
        ({"format": "hpc"}, "did you mean 'hpcc'"),
        ({"hosts_per_node": 0}, "hosts_per_node must be"),
        ({"degree": 1.5}, "degree must be"),
        ({"degree": "2"}, "degree must be"),
        ({"degree": [1, 1]}, "degree lists 2 nodes, but the file has 3"),
        ({"degree": {0: 1, 2: 1}}, "degree has no entry for node '1'"),
    ],
)
def test_bad_options_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read("0 2 5 0\n", **options)


def test_degrees_by_number_sequence_or_name(read):
    assert read("0 2 5 0\n", degree=2).degrees.tolist() == [2, 2, 2]
    assert read("0 2 5 0\n", degree=[1, 2, 3, 4]).degrees.tolist() == [1, 2, 3, 4]
    named = "src,dst,bytes,start\nb,a,5,0\n"
    assert read(named, degree={"a": 1, "b": 2, "idle": 3}).degrees.tolist() == [2, 1]
    with pytest.raises(InputError, match="hosts_per_node can only group numbered hosts"):
        read(named, hosts_per_node=2)


def test_a_file_in_slots_takes_no_slot_or_link_rate(read):
    text = "src,dst,size,release\n0,1,3,0\n0,1,12500001,5\n"
    with pytest.raises(InputError, match=r"leave out slot.*columns='bytes=size start_s=release'"):
        read(text)
    instance = read(text, columns="bytes=size start_s=release")
    assert (instance.size.tolist(), instance.release.tolist()) == ([1, 2], [0, 500])


def test_importing_the_package_does_not_import_arrow():
    code = "import sys, reconf_gym.traces; print('pyarrow' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
