"""Flow files of HPCC's ns-3 simulator."""

import numpy as np

from reconf_gym.traces.column import Column
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Flows, Measured
from reconf_gym.traces.plausibility import counts_lines
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows, are_numbers, head_rows

LAYOUT = "src dst priority port bytes start_s"
MAX_PRIORITY = 7
WITHOUT_PORT = "src dst priority bytes start_s"
_MAX_PORT = 65_535
_NS3_RDMA = (
    "ns3-rdma ('src dst priority packets start stop'), which with packets of 1,000 bytes is "
    "columns='src dst _ bytes*1000 start_s _'"
)
_TAGGED = "'src dst priority bytes start tag', which is columns='src dst _ bytes start_s _'"
_FEWEST_LIKELY_BYTES = 20


def fits(source: Source) -> bool:
    flows = len(first_flows(source, LAYOUT))
    return flows > 0 and flows >= len(first_flows(source, WITHOUT_PORT))


def question(source: Source, advice: str) -> None:
    """Refuse, or warn of, the other simulators' files that also have six columns."""
    cells = first_flows(source, LAYOUT)
    if lookalike := _lookalike(cells):
        raise source.error(
            f"is ambiguous: it has the 6 columns of hpcc ('{LAYOUT}'), but values like those of "
            f"{lookalike}; if it is hpcc, confirm that with format='hpcc'"
        )
    src, _, priority, port, size, _ = cells.astype(float).T
    if priority.max() > MAX_PRIORITY:
        source.note(f"read as '{LAYOUT}', but {priority.max():.0f} is no priority; {advice}")
    elif counts_lines(src) and port.max() <= MAX_PRIORITY and len(np.unique(priority)) > 1:
        source.note(f"read as '{LAYOUT}', but it may start with flow ids; {advice}")
    elif size.max() < _FEWEST_LIKELY_BYTES:
        source.note(f"read as '{LAYOUT}', but {size.max():.0f} bytes are few for a flow; {advice}")


def read(source: Source) -> Flows:
    table = counted_table(source, LAYOUT)
    ports = table.pop("port")
    plausible = ports.whole() <= _MAX_PORT
    if lookalike := _lookalike(first_flows(source, LAYOUT)):
        ports.require(plausible, f"is no port; this file looks like {lookalike}")
    demand = Measured(Exact(table.pop("bytes").whole()), table.pop("start_s").exact())
    return Flows(table["src"].whole(), table["dst"].whole(), demand, table["src"].line_of)


def counted_table(source: Source, layout: str) -> dict[str, Column]:
    """Return the columns of the rows that the first line counts, but for the unused priority."""
    rows = Rows.read(source)
    table = rows[1:].counted(rows[:1].table("count")["count"], "flows").table(layout)
    table.pop("priority").whole()
    return table


def first_flows(source: Source, layout: str) -> np.ndarray:
    """Return the cells of the first rows that fit `layout`, if a count stands above them."""
    width, rows = len(layout.split()), head_rows(source)
    flows = [row for row in rows if are_numbers(row, width)] if are_numbers(rows[0], 1) else []
    return np.array(flows, dtype=object).reshape(-1, width)


def _lookalike(cells: np.ndarray) -> str | None:
    _, _, _, port, size, start = cells.astype(float).T

    def mostly(holds: np.ndarray) -> bool:
        return 2 * int(holds.sum()) > len(cells)

    # A flow stops after it starts, whereas few flows have fewer bytes than their start in seconds.
    if mostly(size <= start):
        return _NS3_RDMA
    written_as_times = np.array(["." in row[4] and "." not in row[3] for row in cells], dtype=bool)
    too_high = (port > _MAX_PORT) & (port > size)
    return _TAGGED if mostly(too_high) or mostly((port > size) & written_as_times) else None
