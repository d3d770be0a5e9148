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
from reconf_gym.traces.flows import Flows, Measured, Waits
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows

_LAYOUT = "src->dst start picoseconds size bytes"
_CONNECTION = re.compile(r"\s*[0-9]+->")
_OTHER_LINES = ("Nodes", "Connections", "Triggers", "Failures", "trigger", "failure")
_FIRING = ("send_done_trigger", "recv_done_trigger")
_OF_FLOWS = ("start", "size", "trigger", "id", "prio", "addon", *_FIRING)
_KEYWORDS = (*_OF_FLOWS, "count", "oneshot", "barrier", "multishot")


class _Keywords:
    """Finds the keywords in a file's lines."""

    def __init__(self, fields: Column) -> None:
        self._fields = fields
        self._which = fields.index_in(pa.array(_KEYWORDS, TEXT)).astype(np.int8)

    def find(self, rows: Rows, keyword: str, values: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Return how often each row has a keyword, and where the value after its first one is."""
        places = np.flatnonzero(self._which == _KEYWORDS.index(keyword))
        first = places.searchsorted(rows.starts)
        counts = places.searchsorted(rows.starts + rows.widths - values) - first
        return counts, np.append(places, 0)[first] + 1

    def numbers(self, rows: Rows, keyword: str) -> tuple[np.ndarray, Column]:
        """Return the rows that have a keyword, and its value in each."""
        counts, places = self.find(rows, keyword)
        rows.require(self.find(rows, keyword, 0)[0] == np.minimum(counts, 1), f"{keyword} N, once")
        return np.flatnonzero(counts), self._fields.take(places[counts > 0], keyword)

    def refuse_unknown(self, rows: Rows) -> None:
        unknown = (self._which < 0) | (self._which >= len(_OF_FLOWS))
        words = np.flatnonzero(unknown & as_numpy(pc.greater_equal(self._fields.cells, "A")))
        row = rows.starts.searchsorted(words, side="right") - 1
        in_a_flow = (row >= 0) & (words < (rows.starts + rows.widths)[row])
        self._fields.take(words, "the keyword").require(~in_a_flow, "is unknown, to htsim too")


def fits(source: Source) -> bool:
    header = re.compile(r"\s*(Nodes|Connections)\s+[0-9]+\s*")
    texts = [line.text for line in source.head]
    body = any(_CONNECTION.match(text) or text.startswith("trigger id") for text in texts)
    return any(map(header.fullmatch, texts)) and body


def doubt(flows: Flows) -> str | None:
    """Say why the starts may be the microseconds that some of htsim's programs read."""
    assert isinstance(flows.demand, Measured)
    starts = flows.demand.start
    if 0 < starts.span() < 10**6 or not starts.is_whole().all():
        return "its starts are small or fractional for picoseconds"
    if flows.waits:  # its bytes are not offered within the span of its starts
        return plausibility.too_long(starts, flows.demand.start_seconds)
    return plausibility.odd_times(flows)


def read(source: Source, start_seconds: Fraction = units.SECONDS["ps"]) -> Flows:
    lines = Rows.read(source, comments=True)
    first = lines.column("the first field", 0)
    kinds = first.index_in(pa.array(_OTHER_LINES, TEXT))
    is_flow = as_numpy(pc.match_substring(first.cells, "->"))
    first.require(is_flow | (kinds >= 0), f"starts no line of htsim ('{_LAYOUT}')")
    others = {word: lines[kinds == kind] for kind, word in enumerate(_OTHER_LINES)}
    hosts = _stated(source, others["Nodes"], "Nodes", limits.MAX_SIZE)
    count = _stated(source, others["Connections"], "Connections", limits.MAX_JOBS)
    if len(others["failure"]):
        source.note("ignored its link failures, as the model has no fixed links")
    rows, pairs = lines[is_flow], first.take(np.flatnonzero(is_flow), "connection")
    if len(rows) != count or not count:
        raise source.error(f"announces {count:,} connections, but the file has {len(rows):,}")

    keywords = _Keywords(lines.fields)
    (sizes, size_at), (starts, start_at), (triggers, trigger_at) = (
        keywords.find(rows, keyword) for keyword in ("size", "start", "trigger")
    )
    # As in htsim, a trigger overrides a start before it, and a start after it is a fault.
    timed = triggers == 0
    has_start = np.where(timed, starts == 1, (starts == 0) | (start_at < trigger_at))
    rows.require((sizes == 1) & has_start, _LAYOUT)
    keywords.refuse_unknown(rows)
    waits = None if timed.all() else _waits(keywords, rows, others["trigger"], timed)
    if not timed.any():
        raise source.error("every flow waits on a trigger, so they form a cycle", rows.line_of(0))

    volume = lines.fields.take(size_at, "size")
    volumes = volume.whole()
    volume.require(volumes > 0, "means an endless flow in htsim; give it a number of bytes")
    start = lines.fields.take(np.where(timed, start_at, start_at[timed.argmax()]), "start")
    demand = Measured(Exact(volumes), start.exact(), start_seconds=start_seconds)
    parts, ends = pc.split_pattern(pairs.cells, "->", max_splits=1), []
    for side, name in enumerate(("src", "dst")):
        column = Column(source, name, pc.list_element(parts, side), pairs.line_of)
        ends.append(column.whole())
        column.require(ends[-1] < hosts, f"is no host: 'Nodes {hosts}' numbers them from 0")
    src, dst = ends
    return Flows(src, dst, demand, pairs.line_of, hosts=hosts, counts_from_zero=True, waits=waits)


def _stated(source: Source, lines: Rows, word: str, most: int) -> int:
    if len(lines) != 1:
        raise source.error(f"needs one line '{word} N', not {len(lines):,}")
    return int(lines.table(f"{word} count")["count"].whole(0, most)[0])


def _waits(keywords: _Keywords, flows: Rows, triggers: Rows, timed: np.ndarray) -> Waits:
    """Make each flow a stage, and each trigger an empty one that waits on those that fire it."""
    layout = "trigger id N oneshot' or 'trigger id N barrier count N"
    triggers.require(keywords.find(triggers, "id")[0] == 1, layout)
    ids = keywords.numbers(triggers, "id")[1]
    known = pa.array(ids.whole(1))
    ids.require_distinct()

    def mentions(keyword: str) -> tuple[np.ndarray, np.ndarray]:
        rows, column = keywords.numbers(flows, keyword)
        trigger = column.rewritten(pa.array(column.whole())).index_in(known)
        column.require(trigger >= 0, "has no line 'trigger id N ...' in this file")
        return rows, trigger

    waiting, awaited = mentions("trigger")
    firing, fired = map(np.concatenate, zip(*map(mentions, _FIRING), strict=True))
    if (addon := keywords.find(flows, "addon", 0)[0]).any():
        cause = "addon is not read in a file with triggers"
        raise flows.fields.source.error(cause, flows.line_of(int(addon.argmax())))

    unused = np.bincount(awaited, minlength=len(triggers)) == 0
    oneshot, barrier, multishot = (
        keywords.find(triggers, kind, 0)[0] for kind in ("oneshot", "barrier", "multishot")
    )
    ids.require(
        unused | (multishot == 0),
        "is a multishot trigger, whose flows start in an order that depends on the schedule; "
        "only oneshot and barrier are read",
    )
    counted, counts = keywords.numbers(triggers, "count")
    needed = np.zeros(len(triggers), np.int64)
    needed[counted] = counts.whole()
    needed[oneshot > 0] = 1
    triggers.require(unused | ((oneshot + barrier == 1) & (needed > 0)), layout)
    firings = np.bincount(fired, minlength=len(triggers))
    if (wrong := ~unused & (firings != needed)).any():
        at = int(wrong.argmax())
        kind = "a oneshot" if oneshot[at] else f"a barrier of count {needed[at]:,}"
        raise ids.error(at, f"is {kind}, but is fired {firings[at]:,} times")

    def line_of(stage: int) -> int:
        return flows.line_of(stage) if stage < len(flows) else ids.line_of(stage - len(flows))

    after = [np.append(waiting, len(flows) + fired), np.append(len(flows) + awaited, firing)]
    count = len(flows) + len(triggers)
    return Waits(np.arange(len(flows)), np.column_stack(after), count, line_of, timed=timed)
