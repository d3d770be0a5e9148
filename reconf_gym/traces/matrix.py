"""Traffic matrices, from an array or a file, as the pairs of nodes that have traffic."""

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.io import files
from reconf_gym.model import limits
from reconf_gym.traces import labels
from reconf_gym.traces.source import Source, shown

if TYPE_CHECKING:
    from reconf_gym.traces.column import Column
    from reconf_gym.traces.table import Table

MAX_SHARE = 1e100
_SHARE = re.compile(r"share|prob|pdf|weight|demand|traffic|volume|byte|rate|frac|value|size|load")
_LAYOUTS = "a square table of numbers, or rows of src, dst and share"
_MAX_SIDE = 2048  # a longer line is cut short in `Source.head`


class Entries(NamedTuple):
    src: np.ndarray
    dst: np.ndarray
    share: np.ndarray
    nodes: int
    may_grow: bool  # a list of pairs does not say whether idle nodes follow its last


def entries_of(matrix: Any) -> Entries:
    """Return the entries of a square array."""
    try:
        array = np.asarray(matrix)
    except ValueError:  # ragged
        array = np.empty(0)
    if array.dtype.kind not in "biuf" or array.ndim != 2 or len(set(array.shape)) != 1:
        raise InputError("a traffic matrix must be a square array of numbers, or a file's path")
    if array.size > limits.MAX_JOBS:
        raise InputError(
            f"a traffic matrix may have {limits.MAX_JOBS:,} entries, not {array.size:,}"
        )
    array = array.astype(np.float64)
    if not (valid := (array >= 0) & (array <= MAX_SHARE)).all():
        src, dst = np.argwhere(~valid)[0]
        raise InputError(
            f"matrix[{src}][{dst}] must be from 0 to {MAX_SHARE:g}, not {array[src, dst]}"
        )
    src, dst = array.nonzero()
    return _between_nodes(Entries(src, dst, array[src, dst], len(array), may_grow=False))


def read_matrix(path: files.PathLike) -> Entries:
    """Return the entries of a file that holds a square table, or a row for each pair."""
    from reconf_gym.traces.table import BLANKS, DELIMITERS, Table  # Arrow is slow to load

    source = Source(path, _LAYOUTS)
    named, ends = Table.under_header(source, _end_of, DELIMITERS + BLANKS)
    if ends == 2:
        entries = _pairs(named, *named.columns(_named_positions(named)).values())
    elif table := Table.of_rows(source, lambda row: row.numbers >= 2 and bool(row.cells[0])):
        entries = _without_header(table)
    else:
        raise source.error(f"expected {_LAYOUTS}")
    try:
        kept = _between_nodes(entries)
    except InputError as error:
        raise source.error(str(error)) from error
    if local := entries.share[entries.src == entries.dst].sum() / entries.share.sum():
        source.note(f"left out the {100 * local:.3g}% of its traffic that stays within a node")
    source.issue_warnings()
    return kept


def _between_nodes(entries: Entries) -> Entries:
    kept = (entries.src != entries.dst) & (entries.share > 0)
    if not kept.any():
        raise InputError("the traffic matrix has no traffic between two different nodes")
    return entries._replace(src=entries.src[kept], dst=entries.dst[kept], share=entries.share[kept])


def _end_of(label: str) -> str | None:
    meaning = labels.meaning(label)
    return meaning.role if meaning and meaning.role in ("src", "dst") else None


def _named_positions(table: "Table") -> dict[str, int]:
    line, header = table.above[-1]
    ends = [_end_of(label) for label in header]
    others = [at for at, label in enumerate(header) if label and not ends[at]]
    shares = [at for at in others if _SHARE.search(labels.gist(header[at]))] or others
    if len(shares) != 1 or ends.count("src") != 1 or ends.count("dst") != 1:
        raise table.source.error(
            f"the header {shown(line.text)} must name one src, one dst and one share", line.number
        )
    return {"src": ends.index("src"), "dst": ends.index("dst"), "share": shares[0]}


def _without_header(table: "Table") -> Entries:
    source, first = table.source, table.rows[0]
    # pandas leaves the corner of a square table empty.
    labelled = not first.numbers_at([0]) or any(
        row.filled and not row.cells[0] for row in table.above
    )
    width = max(at for at, cell in enumerate(first.cells) if cell) + 1
    if width > _MAX_SIDE + labelled:
        cause = f"has over {_MAX_SIDE:,} columns; list its pairs instead"
        raise source.error(cause, first.line.number)
    columns = [*table.columns({f"column {at + 1}": at for at in range(width)}).values()]
    rows = len(columns[0])
    if rows == width - labelled:
        plain = table.plain(columns[labelled:])
        square = np.column_stack([column.real(0, MAX_SHARE) for column in plain])
        if labelled and table.above:  # the columns may list the nodes in another order
            across = [cell for cell in table.above[-1].cells if cell][-rows:]
            down = columns[0].cells.to_pylist()
            if sorted(across) == sorted(set(down)):
                square = square[:, [across.index(name) for name in down]]
        could_be_pairs = width in (3, 4) and not labelled and not (square[:, :-1] % 1).any()
        if could_be_pairs and square.diagonal().any():
            cause = f"is ambiguous: it may be {_LAYOUTS}; add a header, or pass an array"
            raise source.error(cause)
        src, dst = square.nonzero()
        return Entries(src, dst, square[src, dst], rows, may_grow=False)
    if width not in (3, 4):
        raise source.error(f"has {rows:,} rows of {width:,} fields; expected {_LAYOUTS}")
    if width == 4:  # ProjecToR's, whose first column numbers the pairs
        columns[0].whole()
        columns[0].require_distinct("repeats, so add a header that names src and dst")
    return _pairs(table, *columns[-3:])


def _pairs(table: "Table", src: "Column", dst: "Column", share: "Column") -> Entries:
    from reconf_gym.traces import names

    shares = table.plain([share])[0].real(0, MAX_SHARE)
    if names.are_numbered(src, dst):
        senders, receivers = (end.whole(0, limits.MAX_NODES - 1) for end in (src, dst))
    else:
        senders, receivers, _ = names.number_names(src, dst, "name them further apart")
    return Entries(senders, receivers, shares, int(np.max([senders, receivers])) + 1, may_grow=True)
