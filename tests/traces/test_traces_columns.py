"""Tables whose columns have other names, or are named by `columns=`, in text and in Parquet."""

import datetime
import decimal

import pyarrow as pa
import pyarrow.parquet
import pytest

from reconf_gym import InputError, Instance, TraceWarning, read_trace

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

TWO = Instance.from_jobs([1] * 3, [(0, 1, 5, 0), (1, 2, 3, 4)])
ROWS = " / 0,1,5000000,0 / 1,2,3000000,"


@pytest.mark.parametrize(
    "text",
    [
        f"src,dst,bytes,start_us{ROWS}4000",
        f"src,dst,bytes,start_ps{ROWS}4000000000",
        f"Source IP,Destination IP,Size (bytes),Start Time [\u00b5s]{ROWS}4000",
        f"from_node_id,to_node_id,size_byte,start_time_ns{ROWS}4000000",
        f"sender,receiver,flowSizeBytes,arrivalMs{ROWS}4",
        "src,dst,size_kB,time_s / 0,1,5000,7 / 1,2,2999.5,7.004",
        "src,dst,KiB,start / 0,1,4882,0 / 1,2,2929,0.004",
        "src,dst,bits,start / 0,1,40000000,0 / 1,2,24000000,0.004",
        "src,dst,bytes,timestamp / 0,1,5000000,2024-03-01 / 1,2,3000000,2024-03-01T00:00:00.004",
        "t_ms,src,source,dst,packets,bytes,start / 9,0,2,1,1,5000000,0 / 9,1,0,2,1,3000000,0.004",
        "# src dst bytes start_us / 0 1 5000000 0 / # a remark / 1\t2  3000000 4000",
        "source,target,size,release,time / 0,1,5,0,9 / 1,2,3,4,9",
    ],
)
def test_a_header_may_use_other_names_and_state_units(read_lines, text):
    assert read_lines(text) == TWO


@pytest.mark.parametrize(
    "text",
    [
        f"source,destination,flow size,timestamp{ROWS}0.004",
        f"src,dst,size,start_ms{ROWS}4",
        f"src,dst,bytes,timestamps{ROWS}0.004",
        "src,dst,pkts,start / 0,1,3424,0 / 1,2,2054,0.004",
    ],
)
def test_a_name_that_leaves_its_unit_open_is_refused(follow_advice, text):
    assert follow_advice(text, "does not fix the unit") == [TWO]


def test_mb_with_a_small_b_is_bits_or_bytes(follow_advice, read_lines):
    text = "src,dst,size_Mb,when / 0,1,40,0 / 1,2,24,4"
    bits, in_bytes = follow_advice(text, "'size_Mb'", columns="start_ms=when")
    assert (bits, in_bytes.size.tolist()) == (TWO, [40, 24])
    with pytest.raises(InputError, match="bits or bytes"):
        read_lines(text, columns="src dst Mb start_ms")


@pytest.mark.parametrize("name", ["weights", "flow_weight", "Job Weight"])
def test_other_names_for_the_weight(read_lines, name):
    assert read_lines(f"src,dst,size,release,{name} / 0,1,2,3,4").weight.tolist() == [4]


@pytest.mark.parametrize("name", ["w", "wieght", "Weight (rel.)", "coflow_no", "groups"])
def test_a_column_that_seems_meant_to_be_read_is_refused(follow_advice, name):
    read, ignored = follow_advice(f"src,dst,size,release,{name} / 0,1,2,3,4 / 1,2,1,3,4", "change")
    plain = Instance.from_jobs([1] * 3, [(0, 1, 2, 3), (1, 2, 1, 3)])
    assert ignored == plain
    assert read in (plain.replace(weight=[4, 4]), plain.replace(group=[0, 0]))


def test_an_unknown_column_is_named(read_lines):
    text = "src,dst,size,release,priority,dst_port / 0,1,5,0,1,80 / 1,2,3,4,7,80"
    with pytest.warns(TraceWarning, match="ignored 'priority', .* columns='_=priority'"):
        assert read_lines(text) == TWO
    assert read_lines(text, columns="_=priority") == TWO


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("0 1 3 5000000 0 / 1 2 3 3000000 4000", "src dst _ bytes start_us"),
        ("2 / 0 1 3 5000000 4.0 1 / 1 2 3 3000000 4.004 1", "src dst priority bytes start tag"),
        (
            "2 / 0 1 5000 0 x / 1 2 3000 4 y / src dst and so on",
            "src, dst, bytes*1000, start_ms, ...",
        ),
        ("A title / a;b;c;d; / 4,5;0;1;0; / 3;1;2;0,004;", ["MB", "src", "dst", "start"]),
        ("0\t1\t\t5\t0 / 1\t2\t\t3\t4", "src dst _ size release"),
        ("0\t1 5 0 / 1\t2\t3\t4 / # done", "src dst size release"),
        (f"src,dst,bytes,start{ROWS}4000", "src dst bytes start_us"),
        (f"src,dst,bytes,start{ROWS}4000", "start_us=start"),
        (
            f"a,b,How much,when{ROWS}4",
            {"src": "a", "dst": "b", "bytes": "how much", "start_ms": "when"},
        ),
        ("src,dst,size,time / 0,1,5,0 / 1,2,3,4", "release=time"),
        ("src,dst,size,release,weight / 0,1,5,0,7 / 1,2,3,4,7", "_=weight"),
    ],
)
def test_columns_reads_any_table(read_lines, text, columns):
    assert read_lines(text, columns=columns) == TWO


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("0 1 3 5 0", "src dst bytes start", "line 1: '0 1 3 5 0' has 5 fields, but .* names 4"),
        ("0 1 5 0 / 0 1 5", "src dst bytes start", "line 2: has 3 fields where 4"),
        ("0 1 x 0 / 0 1 5 0", "src dst bytes start", "line 1: bytes 'x' is not a number"),
        ("#N/A,1,5,0 / 0,1,5,0", "src dst bytes start", "line 1: src '#N/A'"),
        ("0 1 5 0", "src dst bytes start_days", "lacks start"),
        ("0 1 5 0", "src dst size start", "lacks release"),
        ("0 1 5 5 0", "src dst bytes kB start", "2 columns named bytes"),
        ("0 1 5 0", "src dst bytes*0 start", "a multiple of a unit"),
        ("0 1 5 0", "src dst bytes start=3", "all names in order, or all name=label"),
        ("0 1 5 0", 4, "columns must name each column"),
        ("src dst bytes start", "src dst bytes start", "has no flows"),
        ("src dst bytes start", None, "has no flows"),
        (f"src,dst,bytes,when{ROWS}4", "start=whn", "0 columns named 'whn'"),
        (f"src,dst,bytes,when{ROWS}4", "when=start", "'when' is no part of a flow"),
        (f"src,dst,size,time{ROWS}4", None, "columns='bytes=size start_s=time' .*'release=time'"),
        ("src,dst,bytes,start_ms,start_us / 0,1,5,0,0", None, "'start_ms' and 'start_us'"),
    ],
)
def test_refusals_say_what_to_do(read_lines, text, columns, message):
    with pytest.raises(InputError, match=message):
        read_lines(text, columns=columns)


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ("0 1 7", "line 1: '0 1 7' is unlike the rows"),
        ("3", "line 1: announces 3 flows, but the file has 2"),
        ("1", "line 1: announces 1 flows, but the file has 2"),
    ],
)
def test_an_odd_line_above_the_rows_must_be_marked(read_lines, first, message):
    text, columns = f"{first} / 0 1 5 0 / 1 2 3 4", "src dst size release"
    with pytest.raises(InputError, match=f"{message}.* put a # before"):
        read_lines(text, columns=columns)
    assert read_lines(f"#{text}", columns=columns) == TWO


@pytest.fixture
def read_parquet(tmp_path):
    def read(table, **options):
        columns = {"src": [0, 1], "dst": [1, 2], "bytes": [5_000_000, 3_000_000], **table}
        pyarrow.parquet.write_table(pa.table(columns), tmp_path / "flows", row_group_size=1)
        return read_trace(tmp_path / "flows", slot="1ms", link_rate="8Gbps", **options)

    return read


@pytest.mark.parametrize(
    "table",
    [
        {"start": [0.1, 0.104]},
        {"start": pa.array([0.1, 0.104], pa.float32())},
        {"start": [decimal.Decimal("0.100"), decimal.Decimal("0.104")]},
        {"start_us": pa.array([1, 4001], pa.uint16()), "bytes": [5e6, 3e6], "extra": [[1], []]},
        {"timestamp": pa.array([10**12, 10**12 + 4], pa.timestamp("ms", "Asia/Tokyo"))},
        {"time": [datetime.timedelta(0), datetime.timedelta(milliseconds=4)]},
        {"start": ["0", "0.004"], "src": pa.array(["0", "1"]).dictionary_encode()},
    ],
)
def test_parquet(read_parquet, table):
    assert read_parquet(table) == TWO


def test_parquet_with_names_groups_and_columns(read_parquet):
    table = {"src": ["a", "b"], "dst": ["b", "c"], "x": [0, 0], "y": [7, 7]}
    for columns in "src dst bytes start group", "start=x group=y":
        instance = read_parquet(table, columns=columns)
        assert (instance.node_names, instance.group.tolist()) == (("a", "b", "c"), [0, 0])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"start": [0, None]}, {}, "row 2: start is empty"),
        ({"start": [0, float("nan")]}, {}, "row 2: start 'nan' is not a number"),
        ({"start": [[0], [1]]}, {}, "neither numbers, text nor times"),
        ({"when": [0, 1]}, {}, "'src,dst,bytes,when' lacks start"),
        ({"when": [0, 1]}, {"columns": "src dst _ bytes start"}, "has the 4 columns"),
        ({"start": [0, 1]}, {"format": "csv"}, "is a Parquet file"),
    ],
)
def test_a_broken_parquet_file_is_refused(read_parquet, table, options, message):
    with pytest.raises(InputError, match=message):
        read_parquet(table, **options)


def test_a_small_parquet_file_cannot_unpack_to_gigabytes(tmp_path):
    rows = pa.array([0] * 30_000, pa.int32())
    src = pa.DictionaryArray.from_arrays(rows, ["x" * 100_000])
    table = pa.table({"src": src, "dst": rows, "size": rows, "release": rows})
    pyarrow.parquet.write_table(table, tmp_path / "flows", store_schema=False)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_trace(tmp_path / "flows")
