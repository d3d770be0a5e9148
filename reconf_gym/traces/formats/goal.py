"""GOAL, the text in which LogGOPSim and ATLAHS list each rank's sends, receives and computing."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reconf_gym.model import limits
from reconf_gym.traces.column import Column, as_numpy, as_text
from reconf_gym.traces.exact import SAFE_INT, Exact
from reconf_gym.traces.flows import NANOSECOND, Flows, Measured, Waits
from reconf_gym.traces.source import Source

_COMMENT = re.compile(rb"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LABEL = "[A-Za-z][A-Za-z0-9_]*"
# In these patterns a space stands for any blanks, or none.
_OPENING = r"(?:num_ranks (?P<ranks>\d+))? (?:rank (?P<rank>\d+) \{)?"
_OPERATION = (
    r"(?:(?P<label>LABEL) :)? (?P<kind>send|recv|calc) (?P<amount>\d+)"
    r"(?: b (?:to|from) (?P<peer>-1|\d+)(?: tag (?P<tag>-1|\d+))?)?"
)
_STATEMENT = (
    r"(?:LABEL :)? (?:calc \d+(?: cpu \d+)?"
    r"|(?:send \d+ b to \d+|recv \d+ b from (?:-1|\d+))"
    r"(?: tag (?:-1|\d+))?(?: cpu \d+)?(?: nic \d+)?)"
    r"|LABEL\s+i?requires\s+LABEL"
)


def _pattern(text: str) -> str:
    return text.replace(" ", r"\s*").replace("LABEL", _LABEL)


class _Operations(NamedTuple):
    lines: Column
    rank: np.ndarray
    label: Column
    kind: Column
    amount: Column  # bytes, or nanoseconds
    peer: Column
    tag: Column


def fits(source: Source) -> bool:
    return any(re.match(r"\s*num_ranks\s*\d", line.text) for line in source.head)


def read(source: Source) -> Flows:
    ranks, statements, rank = _statements(source)
    statements.require(
        ~statements.matches(r"\S+\s+irequires\s.*"),
        "waits for a start, and a stage waits only for ends; irequires is not read",
    )
    is_wait = statements.matches(r"\S+\s+requires\s.*")
    lines = statements.take(np.flatnonzero(~is_wait))
    operations = _Operations(lines, rank[~is_wait], *_parts(lines, _OPERATION))
    requires = _requirements(statements.take(np.flatnonzero(is_wait)), rank[is_wait], operations)
    sends, receives, dst = _matched(operations, ranks)

    amounts = operations.amount.whole()
    computing = np.where(operations.kind.matches("calc"), amounts, -1)
    if computing.sum(dtype=np.float64) > SAFE_INT / 2:
        raise source.error(f"its calcs add up to over {SAFE_INT // 2:,} nanoseconds")
    # Each operation is a stage. A receive has no job of its own, and ends with that of its send.
    after, gap, origin = _summed(
        np.concatenate([requires, np.column_stack([receives, sends])]), computing
    )
    waits = Waits(
        sends, after, len(gap), lambda stage: lines.line_of(origin[stage]), Exact(gap), NANOSECOND
    )
    zeros = np.zeros(len(sends), np.int64)
    return Flows(
        operations.rank[sends],
        dst,
        Measured(Exact(amounts[sends]), Exact(zeros)),
        lambda flow: lines.line_of(sends[flow]),
        hosts=ranks,
        group=zeros,  # the program is one run
        counts_from_zero=True,
        waits=waits,
    )


def _parts(lines: Column, pattern: str) -> list[Column]:
    parts = pc.extract_regex(lines.cells, f"^{_pattern(pattern)}")
    return [Column(lines.source, f.name, parts.field(f.name), lines.line_of) for f in parts.type]


def _statements(source: Source) -> tuple[int, Column, np.ndarray]:
    """Return the number of ranks, the statements between braces, and the rank of each."""
    data = source.data
    if b"/" in data:
        data = _COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n"), data)
    texts = pc.utf8_trim_whitespace(pc.split_pattern(as_text(data), "\n").flatten())
    lines = Column(source, "the line", texts, lambda row: row + 1)
    lines.require(
        lines.matches(_pattern(rf"{_OPENING} (?:{_STATEMENT})? \}}?")),
        "is no send, recv, calc, requires or rank of GOAL",
    )
    heads = np.flatnonzero(lines.matches(r"num_ranks\s*\d+.*|rank\s*\d+\s*\{.*"))
    count, rank = _parts(lines.take(heads), _OPENING)
    counts = count.take(np.flatnonzero(count.filled())).whole(1, limits.MAX_SIZE)
    if len(counts) != 1:
        raise source.error(f"needs one line 'num_ranks N', not {len(counts):,}")
    opening, rank = heads[rank.filled()], rank.take(np.flatnonzero(rank.filled()))
    numbers = rank.whole()
    rank.require(numbers < counts[0], f"is past num_ranks {counts[0]}")
    rank.require_distinct()

    opens, closes = np.zeros(len(lines), np.int64), as_numpy(pc.ends_with(texts, "}"))
    opens[opening] = 1
    depth = opens.cumsum() - closes.cumsum() + closes  # within each line
    lines.require(depth <= 1, "opens a rank before the one above is closed")
    statements = lines.replaced(_pattern(rf"^{_OPENING} "), "")
    statements = statements.rewritten(pc.utf8_rtrim(statements.cells, "} \t"))
    filled = statements.filled()
    lines.require((depth == 1) | ~(filled | closes), "stands outside any rank")
    if len(opening) > closes.sum():
        raise rank.error(len(rank) - 1, "is never closed")
    rows = np.flatnonzero(filled)
    return int(counts[0]), statements.take(rows), numbers[opening.searchsorted(rows, "right") - 1]


def _requirements(lines: Column, rank: np.ndarray, operations: _Operations) -> np.ndarray:
    """Return rows of an operation and one that it requires. Each rank has its own labels."""

    def within_rank(labels: Column, ranks: np.ndarray) -> Column:
        prefix = pa.array(ranks).cast(labels.cells.type)
        space = pa.scalar(" ", prefix.type)
        return labels.rewritten(pc.binary_join_element_wise(prefix, labels.cells, space))

    known = within_rank(operations.label, operations.rank)
    is_first = known.first_alike() == np.arange(len(known))
    operations.label.require(is_first | ~operations.label.filled(), "is used twice in its rank")
    words, ends = pc.utf8_split_whitespace(lines.cells), []
    for position in 0, 2:
        labels = Column(lines.source, "label", pc.list_element(words, position), lines.line_of)
        ends.append(within_rank(labels, rank).index_in(known.cells))
        labels.require(ends[-1] >= 0, "names no operation of its rank")
    return np.column_stack(ends)


def _matched(operations: _Operations, ranks: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the sends in the file's order, the receive of each, and the rank that has it."""
    lines = operations.lines
    lines.require(
        ~(operations.peer.matches("-1") | operations.tag.matches("-1")),
        "has a wildcard, whose match would depend on the schedule; name its source and tag",
    )
    peer, tag = operations.peer.or_zero().whole(), operations.tag.or_zero().whole()
    operations.peer.require(peer < ranks, f"is past num_ranks {ranks}")
    is_send, is_receive = (operations.kind.matches(kind) for kind in ("send", "recv"))
    if not is_send.any():
        raise lines.source.error("has no flows")
    src, dst = np.where(is_send, [operations.rank, peer], [peer, operations.rank])

    # Sorted by source, destination and tag, the nth send of such a channel meets its nth receive.
    messages = np.flatnonzero(is_send | is_receive)
    keys = np.array([tag, dst, src])[:, messages]
    order = np.lexsort(keys)
    messages = messages[order]
    channel = np.append(0, np.diff(keys[:, order]).any(axis=0).cumsum())
    is_matched = np.ones(len(lines), bool)
    for own, other in (is_send, is_receive), (is_receive, is_send):
        channels = channel[own[messages]]
        nth = np.arange(len(channels)) - channels.searchsorted(channels)
        others = np.bincount(channel[other[messages]], minlength=channel[-1] + 1)
        is_matched[messages[own[messages]]] = nth < others[channels]
    lines.require(is_matched, "has no match of the same source, destination and tag")
    sends, receives = messages[is_send[messages]], messages[is_receive[messages]]
    order = sends.argsort()
    return sends[order], receives[order], dst[sends[order]]


def _summed(after: np.ndarray, computing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Let a stage that waits on one calc alone wait on what that does, with its time as a gap.

    Calcs in a row are so rounded to slots once. `computing` is -1 for what is no calc. Returns the
    waits, each stage's nanoseconds, and the operation that each stage comes from.
    """
    count = len(computing)
    pairs = np.sort(after[:, 0] * count + after[:, 1])
    waiter, awaited = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
    follows = (np.bincount(waiter, minlength=count)[waiter] == 1) & (computing[awaited] >= 0)
    before = np.full(count, -1)
    before[waiter[follows]] = awaited[follows]
    # Each pass doubles the part of its row that a stage has summed.
    first, gap = np.arange(count), np.maximum(computing, 0)
    for _ in range(count.bit_length() + 1):
        going = np.flatnonzero(before >= 0)
        step = before[going]
        gap[going], first[going], before[going] = gap[going] + gap[step], first[step], before[step]
    if (before >= 0).any():  # a cycle, which the instance refuses
        return after, np.maximum(computing, 0), np.arange(count)

    is_summed, is_awaited = (
        np.bincount(awaited[x], minlength=count) > 0 for x in (follows, ~follows)
    )
    gap[is_summed & ~is_awaited] = 0  # its time has gone into those that followed it
    # A new stage for each row's first calc takes over its waits, and the whole row waits on that.
    is_first = first == np.arange(count)
    members, firsts = np.flatnonzero(is_summed | ~is_first), np.flatnonzero(is_summed & is_first)
    opening = np.arange(count)
    opening[firsts] = count + np.arange(len(firsts))
    waits = [
        np.column_stack([opening[waiter[~follows]], awaited[~follows]]),
        np.column_stack([members, opening[first[members]]]),
    ]
    origin = np.append(np.arange(count), firsts)
    return np.concatenate(waits), np.append(gap, np.zeros_like(firsts)), origin
