"""Flow-size distributions, as the points of a cumulative distribution function."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reconf_gym.errors import one_of
from reconf_gym.io import files
from reconf_gym.traces.source import Source, shown
from reconf_gym.traces.units import PACKET_BYTES

if TYPE_CHECKING:
    from reconf_gym.traces.column import Column
    from reconf_gym.traces.table import Row, Table

UNIT_BYTES = {"bytes": 1, "packets": PACKET_BYTES}
_LAYOUTS = "lines of 'size fraction', 'size percent' or 'size 1 fraction'"
_MAX_BYTES = 2**22
_MAX_SIZE = 1e18
_ROUNDING = 1e-6  # how far the last point may be from the whole
# The web-search and data-mining tables, counted in packets, are often saved as if in bytes.
_TELLTALE_PACKET_COUNTS = (6667, 66667)
# A "#" that starts a word in a row, as in a spreadsheet's #N/A, is no comment.
_COMMENT = re.compile(rb"(?m)^ *#.*| # .*")
_TRAILING_CELLS = re.compile(rb'(?m)(?<![,;| ])(?:[,;| ]|"")++$')
_SIZE_LABEL = re.compile(r"size|byte|packet|pkt|length")
_SHARE_LABEL = re.compile(r"cdf|cum|frac|prob|percent|share|%")
_UNIT_LABELS = {"bytes": "byte", "packets": "packet|pkt"}
_OTHER_UNIT = re.compile(
    r"(?<![a-z])([kmg]i?b(ytes?)?|(kilo|mega|giga)bytes?|[kmg]?bits?)(?![a-z])"
)


class _Points(NamedTuple):
    size: "Column"
    share: "Column"
    in_percent: bool  # written with a percent sign
    unit: str | None  # as a header names it
    either_unit: bool  # laid out as files in bytes and files in packets both are


def read_cdf(path: files.PathLike, *, unit: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return sizes in bytes, and the fraction of flows up to each size.

    Neither array decreases, and the fractions run from 0 to 1, for linear interpolation. A size
    that appears twice is an atom; so is a file's first size if its fraction is above 0.

    Args:
        path: A text file of sizes and cumulative fractions or percentages.
        unit: `"bytes"` or `"packets"` (of 1,460 bytes). By default a header decides it. Without
            one, two plain columns are bytes, and the layouts that people write in both units are
            refused.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("sizes.txt").write_text("1000 0\\n50000 90\\n2000000 100\\n")
        >>> [column.tolist() for column in read_cdf("sizes.txt")]
        [[1000.0, 50000.0, 2000000.0], [0.0, 0.9, 1.0]]
    """
    if unit is not None:
        one_of("unit", unit, UNIT_BYTES)
    source = Source(path, _LAYOUTS)
    points = _read_points(source)
    sizes, shares = points.size.real(0, _MAX_SIZE), points.share.real(0, 100 + 100 * _ROUNDING)
    for column, values in ((points.size, sizes), (points.share, shares)):
        column.require(np.diff(values, prepend=0) >= 0, "is below the one before it")
    wholes = (100,) if points.in_percent else (1, 100)
    if not any(abs(shares[-1] / whole - 1) <= _ROUNDING for whole in wholes):
        ends = " or ".join(map(str, wholes))
        raise points.share.error(len(shares) - 1, f"is the last, but a CDF ends at {ends}")
    fractions = shares / shares[-1]
    if not sizes[np.argmax(fractions == 1)]:
        raise source.error("gives every flow a size of 0")
    if fractions[0] > 0:
        sizes, fractions = np.append(sizes[0], sizes), np.append(0.0, fractions)
    unit = unit or points.unit
    if unit is None and (points.either_unit or np.isin(_TELLTALE_PACKET_COUNTS, sizes).any()):
        mean = np.trapezoid(sizes, fractions)
        raise source.error(
            f"does not say whether its sizes are bytes or packets, and such files come in both; "
            f"give unit='bytes' for a mean of {mean:,.0f} bytes, or unit='packets' for one of "
            f"{mean * PACKET_BYTES:,.0f} (in CdfSizes, gym.make and --set, it is file_unit=)"
        )
    return sizes * UNIT_BYTES[unit or "bytes"], fractions


def _read_points(source: Source) -> _Points:
    if len(source.data) > _MAX_BYTES:
        raise source.error(f"holds more than the limit of {_MAX_BYTES:,} bytes for a CDF")
    text = source.data.replace(b"\t", b" ")
    comments = b" ".join(_COMMENT.findall(text)).decode().casefold()
    source.rewrite(_TRAILING_CELLS.sub(b"", _COMMENT.sub(b"", text)))
    table, header, means = _find_table(source)
    cells = table.columns({str(at): at for at in range(table.width)})
    columns = [column.replaced('^"|"$', "") for column in cells.values()]

    labels = [label.casefold() for label in header.cells] if header else []
    has_ones = table.width == 3 and columns[1].matches(r"1([.,]0*)?").all()
    size_at, share_at = (0, 2) if has_ones else _positions(table, labels)
    label = labels[size_at] if len(labels) == table.width else " ".join(labels)
    if header and (other := _OTHER_UNIT.search(label)):
        cause = f"has sizes in {shown(other[0])}; convert them to bytes"
        raise source.error(cause, header.line.number)
    named = [unit for unit, pattern in _UNIT_LABELS.items() if re.search(pattern, label)]
    remarked = re.search(f"packet|pkt|{_OTHER_UNIT.pattern}", f"{comments} {' '.join(labels)}")

    share = replace(columns[share_at], name="cumulative share")
    signed = share.matches(".*%")
    share.require(signed == signed[0], "differs from the first in having a percent sign")
    size, share, mean = table.plain(
        [
            replace(columns[size_at], name="size"),
            share.replaced("[% \u00a0\u202f]+$", ""),
            table.first_cells("mean", means),
        ]
    )
    mean.require(
        mean.real(0, _MAX_SIZE) > size.real(0, _MAX_SIZE)[0],
        "is too small; is it a point with a field missing?",
    )
    either_unit = bool(has_ones or means or remarked)
    return _Points(size, share, signed[0], named[0] if len(named) == 1 else None, either_unit)


def _find_table(source: Source) -> tuple["Table", "Row | None", list["Row"]]:
    """Return the points, their header, and the lone number above them that is their mean."""
    from reconf_gym.traces.table import Table  # imports Arrow, which is slow to load

    table = Table.of_rows(source, lambda row: row.numbers >= 2)
    if table is None:
        raise source.error(f"has no points; expected {_LAYOUTS}")
    above, rows = list(table.above), list(table.rows)
    while above and len(above[-1].cells) == table.width and _could_be_point(above[-1]):
        rows.insert(0, above.pop())  # a damaged point, to be refused as one
    means = [row for row in above if row.numbers == len(row.cells) == 1]
    if len(means) > 1:
        raise source.error(f"has 1 fields where {table.width} are expected", means[0].line.number)
    header = next((row for row in reversed(above) if row.filled and row not in means), None)
    return replace(table, above=above, rows=rows), header, means


def _could_be_point(row: "Row") -> bool:
    return any(re.match(r'"?[+-]?[.,]?[0-9]', cell) for cell in row.cells)


def _positions(table: "Table", labels: list[str]) -> tuple[int, int]:
    """Return the positions of the size and of the share."""
    if len(labels) == table.width:
        shares = [at for at, label in enumerate(labels) if _SHARE_LABEL.search(label)]
        sizes = [at for at, label in enumerate(labels) if _SIZE_LABEL.search(label)]
        sizes = [at for at in sizes if at not in shares]
        if len(sizes) == len(shares) == 1:
            return sizes[0], shares[0]
    if table.width == 2:
        return 0, 1
    odd = next((row for row in table.rows if row.cells[1:2] != ["1"]), table.rows[0])
    raise table.source.error(
        f"expected {_LAYOUTS}, or a header that names one size column and one cdf column",
        odd.line.number,
    )
