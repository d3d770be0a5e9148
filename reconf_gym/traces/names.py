"""Nodes that a table calls by name."""

import contextlib
import re
import unicodedata

import numpy as np
import pyarrow as pa

from reconf_gym.model import limits
from reconf_gym.traces.column import Column, as_numpy
from reconf_gym.traces.source import shown

_ID = r"[+-]?[0-9]+([.,][0-9]*)?([eE][+-][0-9]+)?"
SUMMARY = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_SPREADSHEET_ERROR = r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!)"


def are_numbered(src: Column, dst: Column) -> bool:
    return all(column.is_digits() or column.matches(f"|{_ID}").all() for column in (src, dst))


def number_names(
    src: Column, dst: Column, if_distinct: str | None
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Number the nodes in order of first mention, each row's `src` before its `dst`.

    Two spellings of one name are refused with the advice `if_distinct`, unless that is `None`.
    """
    for column in (src, dst):
        column.require(~column.matches(f"|{_SPREADSHEET_ERROR}"), "is not a name")
    encoded = pa.chunked_array([src.cells, dst.cells]).dictionary_encode()
    spellings = encoded.chunk(1).dictionary
    if len(spellings) > limits.MAX_NODES:
        raise src.source.error(
            f"names {len(spellings):,} nodes, over the limit of {limits.MAX_NODES:,}"
        )
    mentions = np.column_stack([as_numpy(chunk.indices) for chunk in encoded.chunks]).ravel()
    first_mention = np.full(len(spellings), len(mentions))
    np.minimum.at(first_mention, mentions, np.arange(len(mentions)))

    node_of_spelling = np.empty(len(spellings), dtype=np.int64)
    nodes: dict[str, int] = {}
    first_rows: dict[str, int] = {}
    for spelling in first_mention.argsort():
        # An accent is stored as one character or two, depending on the system.
        name = unicodedata.normalize("NFC", spellings[spelling].as_py())
        node_of_spelling[spelling] = nodes.setdefault(name, len(nodes))
        first_rows.setdefault(name, int(first_mention[spelling]) // 2)
    _refuse_slips(src, first_rows, if_distinct)
    return node_of_spelling[mentions[::2]], node_of_spelling[mentions[1::2]], tuple(nodes)


def _refuse_slips(column: Column, first_rows: dict[str, int], if_distinct: str | None) -> None:
    """Any text is a name, so a slip of the hand would make a new node."""
    source = column.source
    words = [name for name in first_rows if not re.fullmatch(_ID, name)]
    if 2 * len(words) < len(first_rows):
        raise source.error(
            f"node {shown(words[0])} is not a number, though most are; number all nodes, or name "
            f"them all",
            column.line_of(first_rows[words[0]]),
        )
    alike: dict[str, str] = {}
    for name, row in first_rows.items():
        if row == len(column) - 1 and SUMMARY.fullmatch(name):
            raise source.error(f"{shown(name)} starts a row of totals", column.line_of(row))
        if (earlier := alike.setdefault(_gist(name), name)) != name and if_distinct:
            raise source.error(
                f"{shown(name)} and {shown(earlier)} look like one node; spell it one way or, if "
                f"they are two, {if_distinct}",
                column.line_of(row),
            )


def _gist(name: str) -> str:
    with contextlib.suppress(UnicodeError):  # a file joined from two encodings spells it both ways
        name = name.encode("cp1252").decode()
    plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).strip("#.'\"")
    return re.sub(r"^([0-9]+)\.0$", r"\1", plain)
