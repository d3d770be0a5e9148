"""Connection matrices of the htsim simulator: `src->dst`, then keywords with their values."""

import re
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reconf_gym.model import limits
from reconf_gym.traces import plausibility, units
from reconf_gym.traces.column import TEXT, Column, as_numpy
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Flows, Measured
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows

_LAYOUT = "src->dst start picoseconds size bytes"
_CONNECTION = re.compile(r"\s*[0-9]+->")
_OTHER_LINES = ("Nodes", "Connections", "Triggers", "Failures", "trigger", "failure")
_KEYWORDS = (
    *("start", "size", "trigger"),
    *("id", "prio", "addon", "send_done_trigger", "recv_done_trigger"),
)


def fits(source: Source) -> bool:
    header = re.compile(r"\s*(Nodes|Connections)\s+[0-9]+\s*")
    texts = [line.text for line in source.head]
    return any(map(header.fullmatch, texts)) and any(map(_CONNECTION.match, texts))


def doubt(flows: Flows) -> str | None:
    """Say why the starts may be the microseconds that some of htsim's programs read."""
    assert isinstance(flows.demand, Measured)
    starts = flows.demand.start
    if 0 < starts.span() < 10**6 or not starts.is_whole().all():
        return "its starts are small or fractional for picoseconds"
    return plausibility.odd_times(flows)


def read(source: Source, start_seconds: Fraction = units.SECONDS["ps"]) -> Flows:
    rows = Rows.read(source, comments=True)
    first = rows.column("the first field", 0)
    kinds = _index_in(first.cells, _OTHER_LINES)
    is_flow = as_numpy(pc.match_substring(first.cells, "->"))
    first.require(is_flow | (kinds >= 0), f"starts no line of htsim ('{_LAYOUT}')")
    hosts = _stated(source, rows, kinds, "Nodes", limits.MAX_SIZE)
    count = _stated(source, rows, kinds, "Connections", limits.MAX_JOBS)
    if (kinds == _OTHER_LINES.index("failure")).any():
        source.note("ignored its link failures, as the model has no fixed links")
    rows, pairs = rows[is_flow], first.take(np.flatnonzero(is_flow), "connection")
    if len(rows) != count or not count:
        raise source.error(f"announces {count:,} connections, but the file has {len(rows):,}")

    volume, start = _values(source, rows)
    volumes = volume.whole()
    volume.require(volumes > 0, "means an endless flow in htsim; give it a number of bytes")
    demand = Measured(Exact(volumes), start.exact(), start_seconds=start_seconds)
    parts = pc.split_pattern(pairs.cells, "->", max_splits=1)
    ends = []
    for side, name in enumerate(("src", "dst")):
        column = Column(source, name, pc.list_element(parts, side), pairs.line_of)
        ends.append(column.whole())
        column.require(ends[-1] < hosts, f"is no host: 'Nodes {hosts}' numbers them from 0")
    return Flows(ends[0], ends[1], demand, pairs.line_of, hosts=hosts, counts_from_zero=True)


def _stated(source: Source, rows: Rows, kinds: np.ndarray, word: str, most: int) -> int:
    lines = rows[kinds == _OTHER_LINES.index(word)]
    if len(lines) != 1:
        raise source.error(f"needs one line '{word} N', not {len(lines):,}")
    return int(lines.table(f"{word} count")["count"].whole(0, most)[0])


def _values(source: Source, rows: Rows) -> tuple[Column, Column]:
    """Return what follows `size` and `start` in each row."""
    keywords = _index_in(rows.fields.cells, _KEYWORDS)

    def find(keyword: str) -> tuple[np.ndarray, np.ndarray]:
        """Return how often each row has a keyword with a value, and where the first value is."""
        places = np.flatnonzero(keywords == _KEYWORDS.index(keyword))
        first = places.searchsorted(rows.starts)
        counts = places.searchsorted(rows.starts + rows.widths - 1) - first
        return counts, np.append(places, 0)[first] + 1

    if (triggered := find("trigger")[0]).any():
        raise source.error(
            "this flow is started by a trigger, so it has no start time",
            rows.line_of(int(triggered.argmax())),
        )
    values = []
    for keyword in ("size", "start"):
        counts, places = find(keyword)
        rows.require(counts == 1, _LAYOUT)
        values.append(rows.fields.take(places, keyword))
    words = np.flatnonzero((keywords < 0) & rows.fields.matches("[A-Za-z].*"))
    row = rows.starts.searchsorted(words, side="right") - 1
    in_a_flow = (row >= 0) & (words < (rows.starts + rows.widths)[row])
    rows.fields.take(words, "the keyword").require(~in_a_flow, "is unknown, to htsim too")
    return values[0], values[1]


def _index_in(cells: pa.Array, words: tuple[str, ...]) -> np.ndarray:
    return as_numpy(pc.index_in(cells, pa.array(words, TEXT)).cast(pa.int8()).fill_null(-1))
