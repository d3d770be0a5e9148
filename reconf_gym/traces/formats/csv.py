"""Tables of text whose columns are named by a header, or in order by `columns=`."""

import re

from reconf_gym.traces import labels
from reconf_gym.traces.flow_table import to_flows
from reconf_gym.traces.flows import Flows
from reconf_gym.traces.labels import Named
from reconf_gym.traces.layout import Layout, from_header, from_names
from reconf_gym.traces.source import Source, shown
from reconf_gym.traces.spaced import Rows
from reconf_gym.traces.table import BLANKS, DELIMITERS, Row, Table


def fits(source: Source) -> bool:
    def end(label: str) -> str | None:
        return name if (name := labels.gist(label)) in ("src", "dst") else None

    return Table.under_header(source, end, DELIMITERS)[1] == 2


def fits_loosely(source: Source) -> bool:
    """Say whether a line has the usual other names for columns, or blanks between its names."""
    return Table.under_header(source, _role_of, DELIMITERS + BLANKS)[1] >= 2


def read(source: Source, named: Named | None = None) -> Flows:
    if named and named.in_order:
        return _read_in_order(source, named)
    renamed = {labels.gist(label) for label in named.by_label} if named else set()
    table, _ = Table.under_header(
        source,
        lambda label: label if labels.gist(label) in renamed else _role_of(label),
        DELIMITERS + BLANKS,
    )
    header = table.above[-1]
    layout = from_header(source, header.cells, named, header.line.number)
    _refuse_flows_above(table, layout)
    return to_flows(table.columns(layout.positions), layout, table.usual_mark)


def _role_of(label: str) -> str | None:
    meaning = labels.meaning(label)
    return meaning.role if meaning and meaning.role not in labels.STAGE_ROLES else None


def _refuse_flows_above(table: Table, layout: Layout) -> None:
    """Sorting a sheet can move its header down; the flows above it are no title."""
    at = layout.positions
    needed = [at[role] for role in at if role not in ("group", *labels.STAGE_ROLES)]
    *titles, header = table.above
    for line, cells in titles:
        filled = len(cells) == table.width and all(cells[position] for position in needed)
        if filled and re.fullmatch(r"[0-9][0-9.,eE+ ]*", cells[at.get("size", at.get("bytes", 0))]):
            raise table.source.error(
                f"looks like a flow, but the header is below it, on line {header.line.number}",
                line.number,
            )


def _read_in_order(source: Source, named: Named) -> Flows:
    layout = from_names(source, named)
    positions, width = layout.positions, len(named.in_order)

    def is_flow(row: Row) -> bool:
        fits = len(row.cells) >= width and (named.more_follow or not any(row.cells[width:]))
        return fits and row.numbers_at(positions.values()) > 0

    table = Table.of_rows(source, is_flow)
    if table is None:
        other = Table.of_rows(source, lambda row: row.numbers > 1)
        if other is None or other.width == width:
            raise source.error("has no flows")
        raise source.error(
            f"{shown(other.rows[0].line.text)} has {other.width} fields, but columns= names "
            f"{width}; write _ to skip a column, or ... to skip the rest",
            other.rows[0].line.number,
        )
    for row in table.above:
        if row.numbers > 1 and 2 * row.numbers >= row.filled:
            cause = "is unlike the rows below; mend it or, if it is no flow, put a # before it"
            raise source.error(f"{shown(row.line.text)} {cause}", row.line.number)

    above, first = table.above[-1].line if table.above else None, table.rows[0]
    count = above if above and re.fullmatch("[0-9]{1,18}", above.text.strip()) else None
    if (
        count
        and table.delimiter in (BLANKS, "\t")
        and first.cells[0].isdigit()
        and all(first.cells)
    ):
        rows = Rows.read(source, first.line.start, comments=True)
        columns = rows[: len(rows.leading_numbers())].columns(table.width, positions)
    else:
        columns = table.columns(positions)
    if count and int(count.text) != len(columns["src"]):
        raise source.error(
            f"announces {int(count.text):,} flows, but the file has {len(columns['src']):,}; "
            f"to read them all, put a # before this line",
            count.number,
        )
    return to_flows(columns, layout, table.usual_mark)
