"""Damaged files give a result or an `InputError`, and nothing else."""

import io
import os
import random
import re
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

from reconf_gym import InputError, Schedule
from reconf_gym.traces import formats, read_cdf, read_trace
from reconf_gym.workloads import MatrixPairs

pytestmark = pytest.mark.filterwarnings("error", "ignore::reconf_gym.traces.TraceWarning")


def as_parquet(**columns):
    output = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), output, compression="none")
    return output.getvalue()


ROUNDS = int(os.environ.get("RECONF_FUZZ_ROUNDS", 60))
TRACES = {
    **{
        path.name: path.read_bytes()
        for path in (Path(__file__).parents[1] / "data/traces").iterdir()
    },
    "spreadsheet": b'Title\nsrc;dst;bytes;start;note\n"a";b;1.200;13.02.2024 1:00:00,5 PM;"x\ny"\n'
    b"b;c;5,0;14.02.2024 10:00;\n",
    "stages": b"src,dst,size,release,stage,after,gap,group\n0,1,2,5,a,,1,r\n1,1,2,5,b,a,,r\n"
    b"1,2,2,,c,a b,3,r\n",
    "other names": b"# Source Dest size_kB time_us coflow\na b 1.5 0 x\nb c 20 0 x\nc a 3 70 y\n",
    "parquet": as_parquet(src=["a", "b"], dst=["b", "c"], bytes=[5, 70], start=[0.0, 0.25]),
    "instance 2": b'{"format": "reconf-gym instance", "version": 2, "degrees": [1, 2], '
    b'"src": [0, 1], "dst": [1, 0], "size": [2, 1], "release": [0, 0], "weight": [1, 1], '
    b'"node_names": null, "dropped_flows": 0, "group": [0, 0], "physical": {"slot": "1/100", '
    b'"link_rate": "800", "unit_bytes": "1", "bytes": [2, 1], "wait": [0, 0.001]}}',
    "instance": b'{"format": "reconf-gym instance", "version": 1, "degrees": [1, 2], "src": [0], '
    b'"dst": [1], "size": [2], "release": [0], "weight": [1.5], "node_names": null, '
    b'"dropped_flows": 0}',
}
SCHEDULES = sorted((Path(__file__).parents[1] / "data/released").glob("schedule-*.json"))
CDFS = [b"40.5\n0 0\n10 0.5\n100 1\n", b"1 1 0\n5 1 100\n", b"cdf;size\n12,5%;1.000\n100%;2.000\n"]
TABLES = {
    "_ src dst _ bytes start_us": b"2\n0 7 8 3 1400 1\n1 9 6 3 988 1.5\nnotes\n",
    "src dst MB start group ...": b"from;to;a;b;c;d\nx;y;1,5;0;1;?\ny;z;2;0;1;?\n",
    "bytes*8=a start_ms=b": b"src,dst,a,b\n0,1,5,0\n1,2,6,0.5\n",
}
MATRICES = [
    b"#id,src,dst,pdf\n1,0,1,0.5\n5,1,2,5E-1\n",
    b"0 1 2\n3 0 4\n5 6 0\n",
    b",a,b\na,0,1\nb,2,0",
]
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t\v\x1c "#%+,-./019:;eE|{\x81\xff'),
    *b"0 -0 -1 .5 1e39 1e-39 0e39 1e999999999 nan 1,000 100000 2000000000000000000".split(),
    *b"9223372036854775807 -9223372036854775808 18446744073709551616 0000-00-00 24:00".split(),
    *(text.encode() for text in ("\u00a0", "\u0663", "\u00b2", "\u2028", "\ufeff", "\x85")),
    *(b"", b"9" * 59, b"0." + b"0" * 50 + b"1", b"1" * 5000 + b"x", b"\xff\xfe", b"\x1f\x8b"),
]


def damaged(data, rng):
    tokens = re.findall(rb"[\w.]+|\W", data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(tokens) + 1)
        length = rng.choice([0, 1, 1, 1, 1, 2, 10, 1000])
        tokens[start : start + length] = [rng.choice(rng.choice([PIECES, tokens or PIECES]))]
    return b"".join(tokens)


def outcomes(read, data, path):
    """Return what was read from damaged copies of `data`, checking each refusal's message."""
    rng, results = random.Random(0), []
    for _ in range(ROUNDS):
        path.write_bytes(damaged(data, rng))
        try:
            results.append(read(path, rng))
        except InputError as error:
            assert str(error).startswith(str(path))
            assert "\n" not in str(error)
    return results


@pytest.mark.parametrize("name", sorted(TRACES))
def test_damaged_traces(name, tmp_path):
    def read(path, rng):
        format = rng.choice(list(formats.READERS)) if rng.random() < 0.15 else None
        slot = rng.choice(["10ms", "10ms", "1e-20ns", "1e30h"])
        more = rng.choice([{}, {}, {"load": 0.5, "duplex": True}, {"first_host": 1}])
        if b"release" not in TRACES[name]:
            more = {**more, "slot": slot, "link_rate": "1Gbps"}
        return read_trace(path, format=format, **more)

    assert all(len(instance) for instance in outcomes(read, TRACES[name], tmp_path / "flows"))


@pytest.mark.parametrize("columns", TABLES)
def test_damaged_tables_with_named_columns(columns, tmp_path):
    def read(path, rng):
        return read_trace(path, columns=columns, slot="1ms", link_rate="1Gbps")

    instances = outcomes(read, TABLES[columns], tmp_path / "flows")
    assert instances and all(np.isfinite(each.physical.bytes).all() for each in instances)


@pytest.mark.parametrize("columns", TABLES)
def test_damaged_names_of_columns(columns, tmp_path):
    (path := tmp_path / "flows").write_bytes(TABLES[columns])
    rng, refused = random.Random(0), 0
    for _ in range(ROUNDS):
        names = damaged(columns.encode(), rng).decode(errors="replace")
        try:
            assert len(read_trace(path, columns=names, slot="1ms", link_rate="1Gbps"))
        except InputError:
            refused += 1
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("sample", SCHEDULES, ids=lambda path: path.name)
def test_damaged_schedules(sample, tmp_path):
    loaded = outcomes(lambda path, rng: Schedule.load(path), sample.read_bytes(), tmp_path / "s")
    assert all((each.job_flow_times > 0).all() for each in loaded)


@pytest.mark.parametrize("data", MATRICES)
def test_damaged_matrices(data, tmp_path):
    for pairs in outcomes(lambda path, rng: MatrixPairs(path), data, tmp_path / "matrix"):
        assert pairs.draw(None, np.ones(pairs.nodes)).shares().sum() == pytest.approx(2)


@pytest.mark.parametrize("data", CDFS)
def test_damaged_cdfs(data, tmp_path):
    for sizes, fractions in outcomes(
        lambda path, rng: read_cdf(path, unit="bytes"), data, tmp_path / "sizes"
    ):
        assert (fractions[0], fractions[-1]) == (0, 1)
        assert (np.diff([sizes, fractions]) >= 0).all()
        assert 0 <= sizes[0] <= sizes[-1] < np.inf
