"""Find a traffic matrix in a text file: a row for each pair, or a square table."""

import re

import numpy as np

from reconf_gym.model import limits
from reconf_gym.traces import labels, names
from reconf_gym.traces.column import Column
from reconf_gym.traces.delimited import BLANKS, DELIMITERS, read_columns, split_line, usual_mark
from reconf_gym.traces.formats.csv import find_header
from reconf_gym.traces.notation import NUMERIC, in_plain_notation
from reconf_gym.traces.source import Line, Source, shown

_SHARE = re.compile(r"share|prob|pdf|weight|demand|traffic|volume|byte|rate|frac|value|size|load")
_LAYOUTS = "a square table of numbers, or rows of src, dst and share"
_MAX_SIDE = 2048  # a longer line is cut short in `Source.head`

_Found = tuple[np.ndarray, np.ndarray, np.ndarray, int, bool]


def read_entries(source: Source, most: float) -> _Found:
    """Return sources, destinations, shares, the number of nodes, and whether more may be idle."""
    header = find_header(source, _end_of)
    if header.known == 2:
        positions = _named_positions(source, header.line, header.labels)
        width = len(header.labels)
        table = read_columns(source, header.line.end, header.delimiter, width, positions)
        return _pairs(source, table, header.delimiter, most)

    first, delimiter, cells = _first_row(source)
    labelled = not NUMERIC.fullmatch(cells[0]) or _has_corner(source, first, delimiter)
    width = max(at for at, cell in enumerate(cells) if cell) + 1
    if width > _MAX_SIDE + labelled:
        raise source.error(f"has over {_MAX_SIDE:,} columns; list its pairs instead", first.number)
    positions = {f"column {at + 1}": at for at in range(width)}
    columns = [*read_columns(source, first.start, delimiter, len(cells), positions).values()]
    rows = len(columns[0])
    if rows == width - labelled:
        plain = in_plain_notation(columns[labelled:], usual_mark(delimiter))
        square = np.column_stack([column.real(0, most) for column in plain])
        if not labelled and width in (3, 4) and square.diagonal().any() and _could_be_ids(square):
            raise source.error(
                f"is ambiguous: it may be {_LAYOUTS}; add a header, or pass an array"
            )
        src, dst = square.nonzero()
        return src, dst, square[src, dst], rows, False
    if width not in (3, 4):
        raise source.error(f"has {rows:,} rows of {width:,} fields; expected {_LAYOUTS}")
    if width == 4:  # ProjecToR's, whose first column numbers the pairs
        ids = columns[0].whole()
        columns[0].require(
            _is_first_mention(ids), "repeats, so add a header that names src and dst"
        )
    table = dict(zip(("src", "dst", "share"), columns[-3:], strict=True))
    return _pairs(source, table, delimiter, most)


def _end_of(label: str) -> str | None:
    meaning = labels.meaning(label)
    return meaning.role if meaning and meaning.role in ("src", "dst") else None


def _named_positions(source: Source, line: Line, header: list[str]) -> dict[str, int]:
    ends = [_end_of(label) for label in header]
    others = [at for at, label in enumerate(header) if label and not ends[at]]
    shares = [at for at in others if _SHARE.search(labels.gist(header[at]))] or others
    if len(shares) != 1 or ends.count("src") != 1 or ends.count("dst") != 1:
        raise source.error(
            f"the header {shown(line.text)} must name one src, one dst and one share", line.number
        )
    return {"src": ends.index("src"), "dst": ends.index("dst"), "share": shares[0]}


def _first_row(source: Source) -> tuple[Line, str, list[str]]:
    """Return the first line that is no title, comment or header, split as the last is."""

    def numbers(line: Line, delimiter: str) -> int:
        return sum(bool(NUMERIC.fullmatch(cell)) for cell in split_line(line.text, delimiter))

    lines = [line for line in source.head if not line.text.lstrip().startswith("#")]
    last = next((line for line in reversed(lines) if re.search("[0-9]", line.text)), None)
    if last is not None:
        # A comma may be decimal, so it is the delimiter only if it is the only candidate.
        delimiter = next(
            (each for each in DELIMITERS[1:] if each in last.text.strip()),
            max("," + BLANKS, key=lambda each: numbers(last, each)),
        )
        for line in lines:
            cells = split_line(line.text, delimiter)
            if numbers(line, delimiter) >= 2 and cells[0]:
                return line, delimiter, cells
    raise source.error(f"expected {_LAYOUTS}")


def _has_corner(source: Source, first: Line, delimiter: str) -> bool:
    """Say whether a header above starts with an empty cell, as pandas writes a square table."""
    above = (split_line(line.text, delimiter) for line in source.head[: source.head.index(first)])
    return any(not cells[0] and any(cells) for cells in above)


def _could_be_ids(square: np.ndarray) -> bool:
    return bool((square[:, :-1] % 1 == 0).all())


def _is_first_mention(values: np.ndarray) -> np.ndarray:
    first = np.zeros(len(values), dtype=bool)
    first[np.unique(values, return_index=True)[1]] = True
    return first


def _pairs(source: Source, table: dict[str, Column], delimiter: str, most: float) -> _Found:
    share = in_plain_notation([table["share"]], usual_mark(delimiter))[0].real(0, most)
    if not names.are_numbered(table["src"], table["dst"]):
        src, dst, node_names = names.number_names(table["src"], table["dst"])
        return src, dst, share, len(node_names), True
    src, dst = (table[end].whole(0, limits.MAX_NODES - 1) for end in ("src", "dst"))
    return src, dst, share, int(max(src.max(), dst.max())) + 1, True
