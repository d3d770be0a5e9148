"""Flow files of Opera's htsim simulator."""

from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import NANOSECOND, Flows, Measured
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows, are_numbers, head_rows


def fits(source: Source) -> bool:
    return are_numbers(head_rows(source)[0], 4)


def read(source: Source) -> Flows:
    rows = Rows.read(source)
    table = rows.table("src dst bytes start_ns")
    # Insisting on whole nanoseconds keeps out the many four-column files that are in seconds.
    src, dst, volume, start = (column.whole() for column in table.values())
    demand = Measured(Exact(volume), Exact(start), start_seconds=NANOSECOND)
    return Flows(src, dst, demand, rows.line_of)
