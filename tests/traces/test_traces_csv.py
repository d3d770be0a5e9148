"""CSV files as people save them."""

import csv
import io
import unicodedata
from pathlib import Path

import pytest

from reconf_gym import InputError, Instance
from reconf_gym.traces import read_trace

pytestmark = pytest.mark.filterwarnings("error::reconf_gym.traces.TraceWarning")

DATA = Path(__file__).parents[1] / "data" / "traces"
CLEAN = {
    "slots.csv": Instance.from_jobs(
        [1] * 4, [(0, 1, 3, 0, 2.5), (2, 1, 1200, 4, 1), (3, 0, 7, 1500, 0.125), (1, 3, 1, 9, 4)]
    ),
    "seconds.csv": Instance.from_jobs(
        [1] * 4,
        [(0, 1, 1, 0, 2.5), (1, 2, 2, 7, 1), (2, 3, 1, 8, 0.5), (3, 0, 24, 123_449, 4)],
        node_names=["Zürich", "Köln", "NA", "São Paulo"],
    ),
}
SLOTS = "src,dst,size,release\n"
SECONDS = "src,dst,bytes,start\n"


def rewritten(text, change=lambda index, row: row, **dialect):
    output = io.StringIO()
    rows = enumerate(csv.reader(text.splitlines()))
    csv.writer(output, **dialect).writerows(change(index, row) for index, row in rows)
    return output.getvalue()


def with_decimal_commas(index, row):
    return [cell.replace(".", ",") for cell in row]


VARIANTS = {
    "clean": lambda text: text,
    "semicolons": lambda text: rewritten(text, with_decimal_commas, delimiter=";"),
    "quoted decimal commas": lambda text: rewritten(text, with_decimal_commas),
    "tabs": lambda text: rewritten(text, delimiter="\t"),
    "bars": lambda text: rewritten(text, delimiter="|"),
    "utf-16": lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "loose header": lambda text: text.replace("src,dst", " SRC , Dst "),
    "numpy header": lambda text: "# " + text,
    "title": lambda text: 'Flows; src to dst, "March"\n,,,,\n\n' + text,
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,,\n  \n,\n"),
    "index": lambda text: rewritten(text, lambda index, row: [index or "", *row]),
    "notes": lambda text: rewritten(text, lambda i, row: [*row, 'a,\n"b"' if i else "note"]),
    "trailing delimiter": lambda text: text.replace("\n", ",\n"),
    "reversed columns": lambda text: rewritten(text, lambda index, row: row[::-1]),
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "spaced quotes": lambda text: rewritten(text, quoting=csv.QUOTE_ALL).replace(",", " , "),
    "3.0 for 3": lambda text: rewritten(
        text, lambda index, row: [cell + ".0" * cell.isdigit() for cell in row]
    ),
    "thousands": lambda text: rewritten(
        text, lambda index, row: [f"{int(cell):,}" if cell.isdigit() else cell for cell in row]
    ),
    "accents stored two ways": lambda text: text.replace("ü", unicodedata.normalize("NFD", "ü"), 1),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, in_seconds=None):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "flows.csv").write_bytes(data)
        in_seconds = b"start" in data if in_seconds is None else in_seconds
        units = {"slot": "10ms", "link_rate": "1Gbps"} if in_seconds else {}
        return read_trace(tmp_path / "flows.csv", **units)

    return read_content


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_same_instance(read, name, variant):
    content = VARIANTS[variant]((DATA / name).read_text(encoding="utf-8"))
    assert read(content, in_seconds=name == "seconds.csv") == CLEAN[name]


def test_any_text_is_a_name(read):
    names = ("東京", "NA", "null", "Москва", "10.100.200.100", "nan", "a,b", "TRUE")
    rows = "".join(f'"{u}","{v}",1,0\n' for u, v in zip(names[::2], names[1::2], strict=True))
    assert read(SLOTS + rows).node_names == names


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2024-02-29T23:59:59.95", "2024-03-01 00:00:00.02"),
        ("2024-03-01T00:00:00Z", "2024-03-01T05:30:00.07+05:30"),
        ("2024-03-01 00:00 UTC", "2024-02-29 20:30:00.07 -0330"),
        ("2024-03-01", "2024-03-01 00:00:00.0699999999999"),
        ("2024/02/29 23:59:59.95", "2024/03/01 0:00:00.02"),
        ("29.02.2024 23:59:59,95", "01.03.2024 00:00:00,02"),
        ("2/29/2024 11:59:59.95 PM", "3/1/2024 12:00:00.02 AM"),
        ("01/02/2024 11:59:59.95 AM", "01/02/2024 12:00:00.02 PM"),  # one day, whichever it is
        ("29 Feb 2024 23:59:59.95", "1 Mar 2024 00:00:00.02"),
        ("1969-12-31 23:59:59.95", "1970-01-01 00:00:00.02"),
        ("9999-12-31 00:00:00", "9999-12-31 00:00:00.07"),
    ],
)
def test_timestamps(read, first, second):
    assert read(f"src;dst;bytes;start\n0;1;5;{second}\n0;1;5;{first}\n").release.tolist() == [7, 0]


@pytest.mark.parametrize(
    ("weight", "size", "expected"),
    [
        ("0,5", "1.200", 1200),
        ("0.5", "1,200", 1200),
        ("0,5", "1,000", 1),
        ("1", "1\u00a0200", 1200),
    ],
)
def test_one_cell_proves_the_decimal_mark_for_the_file(read, weight, size, expected):
    assert read(f"src;dst;size;release;weight\n0;1;{size};0;{weight}\n").size[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SLOTS, "has no flows"),
        (SLOTS.strip(), "has no flows"),
        ("src,dst,size\n0,1,2\n", "line 1: .* lacks release"),
        ("src,dst,size,start\n0,1,2,3\n", "line 1: .* lacks release"),
        ("src,dst,size,release,Size\n0,1,2,3,4\n", "line 1: .* 2 columns named size"),
        ("src,dst,size,release,bytes,start\n0,1,2,3,4,5\n", "line 1: .* keep one pair"),
        ("0,1,2,3\n" + SLOTS + "0,1,2,3\n", "line 1: looks like a flow"),
        ("0,1,2,3\n", "line 1: .* needs a header"),
        (SLOTS + "0,1,2,3\n" + SLOTS, "line 3: size 'size' is not a number"),
        (SLOTS + "0,1,2,3\n\n,\n,,,\n0,1,2.5,3\n", "line 6: size '2.5' is not a whole number"),
        (SLOTS + "0,1,2,3\n\n,\n0,1,2,5,3\n", "line 5: has 5 fields where 4"),
        (SLOTS + '"a\n\nb",c,2,3\n\nc,d,0,3\n', "line 6: size '0' must be at least 1"),
        (SLOTS + "0,1,2,\n", "line 2: release is empty"),
        (SLOTS + "0,,2,3\n", "line 2: dst is empty"),
        (SLOTS + "a,,2,3\n", "line 2: dst is empty"),
        (SLOTS + "a,#N/A,2,3\n", "line 2: dst '#N/A' is not a name"),
        (SLOTS + "0,1.5,2,3\n", "line 2: dst '1.5' is not a whole number"),
        (SLOTS + "0,1,2,3\n2,NaN,2,3\n", "line 3: node 'NaN' is not a number"),
        (SLOTS + "a,b,2,3\nTotal,-,2,3\n", "line 3: 'Total' starts a row of totals"),
        (f"id,{SLOTS}1,0,1,2,3\n2,1,2,2,3\nTotal,1,3,4,6\n,,,,\n", "line 4: 'Total' starts a row"),
        (SLOTS + "0,1,2,-3\n", "line 2: release '-3' is negative"),
        (SLOTS + "0,1,1000000000001,3\n", "line 2: size .* is over the limit"),
        (SLOTS + '0,1,"1,200",3\n', "line 2: size '1,200' is ambiguous"),
        ("src;dst;size;release\n0;1;1.000;3\n", "line 2: size '1.000' is ambiguous"),
        ("src;dst;bytes;start\n0;1;5;0,5\n0;1;5;0.5\n", "line 3: .* point, but start on line 2"),
        ("src,dst,size,release,weight\n0,1,2,3,inf\n", "line 2: weight 'inf' is not a number"),
        ("src,dst,size,release,weight\n0,1,2,3,1e999\n", "line 2: weight '1e999' must be from"),
        ('src,dst,size,release,note\n0,1,2,3,ok\n0,1,2,3,"a\n0,1,2,3,b\n', "line 3: a quote"),
        ('src,dst,size,release,note\n0,1,2,3,"a\n0,1,2,3,5" disk\n', "line 2: a quote"),
        (SECONDS + "0,1,1.500,0\n", "line 2: bytes '1.500' is not a whole number"),
        (SECONDS + "0,1,5,1700000000000\n", "line 2: start .* too large for seconds"),
        (SECONDS + "0,1,5,01/02/2024 10:00\n0,1,5,02/02/2024 10:00\n", "line 3: .* ambiguous"),
        (SECONDS + "0,1,5,2024-02-28\n0,1,5,2024-02-30\n", "line 3: .* is not a date"),
        (SECONDS + "0,1,5,2024-03-01 10:00Z\n0,1,5,2024-03-01 11:00\n", "line 3: .* time zone"),
        (SECONDS + "0,1,5,2024-03-01 13:00 PM\n", "line 2: .* hour past 12"),
        (SECONDS + "0,1,5,2024-03-01\n0,1,5,12.5\n", "line 3: start '12.5' is not a timestamp"),
        (SECONDS + "0,1,5,10:00:01\n", "line 2: start '10:00:01' is not a timestamp"),
        ((SLOTS + "Köln,a,1,0\n").encode() + b"K\xf6ln,a,1,0\n", "line 3: .* look like one node"),
    ],
)
def test_anything_else_is_refused_with_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"flows\.csv.*{message}"):
        read(content)


def test_too_many_names_are_refused(read):
    with pytest.raises(InputError, match="names 100,002 nodes"):
        read(SLOTS + "".join(f"a{row},b{row},1,0\n" for row in range(50_001)))


def test_a_fault_deep_in_a_large_file_has_the_right_line(read):
    rows = "0,1,2,3\n" * 600_000
    with pytest.raises(InputError, match="line 600003: has 2 fields"):
        read(f"{SLOTS},\n{rows}0,1\n")


def test_two_spellings_of_a_name_are_two_nodes_only_if_the_caller_says_so(follow_advice):
    text = "src,dst,size,release / Oslo,7,2,3 / oslo,7,2,3"
    (instance,) = follow_advice(text, "line 3: 'oslo' and 'Oslo' look like one node")
    assert instance.node_names == ("Oslo", "7", "oslo")


def test_a_spreadsheets_serial_dates_are_not_taken_for_seconds(follow_advice):
    offered = follow_advice("src,dst,bytes,start / 0,1,5,45352.5 / 0,1,5,45353.25", "dates")
    assert [each.release[1] for each in offered] == [18 * 3_600_000, 750]
