import gzip

import gymnasium as gym
import numpy as np
import pytest

from reconf_gym import InputError
from reconf_gym.traces import read_cdf

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

POINTS = [[1460, 1460, 14_600, 2_920_000], [0, 0.125, 0.5, 1]]
FRACTIONS = "1460 0.125\n14600 0.5\n2920000 1\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        (tmp_path / "sizes").write_bytes(content.encode() if isinstance(content, str) else content)
        return [array.tolist() for array in read_cdf(tmp_path / "sizes", **options)]

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        FRACTIONS,
        "1460 0\n1460 12.5\n14600 50\n2920000 100",
        "1460,0.125\r\n14600,0.5\r\n2920000,1\r\n",
        "packets one cdf\n1 1 0.125\n10 1 0.5\n2000 1 1\n",
        "# sizes\n\n1.46e3\t 0.125 # mice\n14600  .5\n2.92E+06 1.0\n\n",
        "Flow sizes in 2020\nsize cdf\n" + FRACTIONS,
        "sep=;\nBytes;Share\n1.460;12,5 %\n;\n14.600;50 %\n2.920.000;100 %\n",
        '"1,460", "0.125"\n"14,600", "0.5"\n"2,920,000", "1"\n',
        "1460\t0,125\n14600\t0,5\n2920000\t1\n".encode("utf-16"),
        "packets,cdf\n1,0.125\n10,0.5\n2000,1\n",
        ",cdf,bytes\n0,0.125,1460\n1,0.5,14600\n2,1.0,2920000\n",
        gzip.compress(FRACTIONS.encode("utf-8-sig"), mtime=0),
    ],
)
def test_every_dialect_gives_the_same_points(read, content):
    assert read(content) == POINTS


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        ("1 1 0\n1 1 0.125\n10 1 0.5\n2000 1 1\n", "packets"),
        ("# sizes in packets\n1 0.125\n10 0.5\n2000 1\n", "packets"),
        ("736843.75\n" + FRACTIONS, "bytes"),
        ("736843,75;\n1460;0,125\n14600;0,5\n2920000;1\n", "bytes"),
    ],
)
def test_a_layout_that_leaves_the_unit_open_needs_one(read, content, unit):
    with pytest.raises(InputError, match=f"unit='{unit}' for .* of 736,844"):
        read(content)
    assert read(content, unit=unit) == POINTS


@pytest.mark.parametrize("name", ["xpass_search.tcl", "homa_DCTCP_MsgSizeDist.txt"])
def test_public_files_that_leave_the_unit_open_need_one(shared, name):
    with pytest.raises(InputError, match="bytes or packets"):
        read_cdf(shared(f"cdf/{name}"))


def test_unit_overrides_the_layout(read):
    assert read("1 0.125\n10 0.5\n2000 1\n", unit="packets") == POINTS
    assert read(FRACTIONS.replace(" ", " 1 "), unit="bytes") == POINTS
    with pytest.raises(InputError, match="unknown unit 'kB'"):
        read(FRACTIONS, unit="kB")


@pytest.mark.parametrize("name", ["Datacenter", "Hybrid"])
def test_an_env_takes_the_unit(name, tmp_path):
    (path := tmp_path / "sizes").write_text("10 1 0\n10 1 1\n")
    keywords = {"sizes": path, "unit_bytes": 1460, "horizon": 20}
    for unit, size in ("packets", 10), ("bytes", 1):
        env = gym.make(f"Reconf/{name}-v0", file_unit=unit, **keywords)
        env.reset(seed=0)
        assert set(env.unwrapped.instance.size) == {size}


def test_a_known_table_of_packets_in_two_columns_needs_a_unit(read):
    with pytest.raises(InputError, match="bytes or packets"):
        read("1 0\n6667 0.9\n9000 1\n")
    assert read("1 0\n6667 0.9\n9000 1\n", unit="bytes")[0] == [1, 6667, 9000]


def test_rounding_in_the_last_point_is_forgiven(read):
    assert read("5 0.9999999\n") == [[5, 5], [0, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("size cdf\n", "has no points"),
        ("10 0.5\n20 0.4\n30 1\n", "line 2: cumulative share '0.4' is below"),
        ("10 0.5\n5 1\n", "line 2: size '5' is below"),
        ("10 0.5\n20 0.999\n", "line 2: .* a CDF ends at 1 or 100"),
        ("10 0.5%\n20 1%\n", "line 2: .* a CDF ends at 100"),
        ("10 0.5\n20 100%\n", "line 2: .* percent sign"),
        ("-10 0.5\n20 1\n", "line 1: size '-10' must be from"),
        ("10 0.5\n1e999999999 1\n", "line 2: size .* must be from"),
        ("1o 0.5\n20 1\n", "line 1: size '1o' is not a number"),
        ("10,\n20,0.5\n30,1\n", "line 1: mean '10' is too small"),
        ("10 0.5\n15\n20 1\n", "line 2: has 1 fields"),
        ("10 nan\n20 1\n", "line 1: cumulative share 'nan'"),
        ("0 0\n0 1\n", "size of 0"),
        ("1 1 0.5\n2 7 1\n", "line 2: expected lines of 'size fraction'"),
        ("1.500;0\n2.500;1\n", "line 1: size '1.500' is ambiguous"),
        ("size (KB),cdf\n1,0.5\n2,1\n", "line 1: has sizes in 'kb'"),
    ],
)
def test_a_broken_file_is_refused_with_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"sizes.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "unit", "mean"),
    [
        ("hpcc_WebSearch_distribution.txt", 1, 1_711_250),
        ("hpcc_FbHdp_distribution.txt", 1, 120_420.8),
        ("hkust_VL2_CDF.txt", 1, 12_658_198.6),
        ("netsys_CDF_dctcp.txt", 1460, 1_141.0),
        ("opera_websearch.csv", 1, 1_490_032.7),
        ("homa_Facebook_HadoopDist_All.txt", 1, 121_849.0),
        ("xpass_search.tcl", 1, 1_710_004.4),
        ("pias_CDF_vl2.tcl", 1460, 7_470_236.0 / 1460),
        ("homa_DCTCP_MsgSizeDist.txt", 1460, 1_719.7),
    ],
)
def test_public_distributions_have_their_known_means(shared, name, unit, mean):
    sizes, fractions = read_cdf(shared(f"cdf/{name}"), unit="bytes" if unit == 1 else "packets")
    assert np.trapezoid(sizes, fractions) / unit == pytest.approx(mean, abs=0.06)
