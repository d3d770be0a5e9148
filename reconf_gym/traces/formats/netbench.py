"""Flow completion logs of the NetBench simulator."""

import itertools

from reconf_gym.traces.delimited import DELIMITERS, read_columns, split_line
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import NANOSECOND, Flows, Measured
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import are_numbers

_LAYOUT = "id,src,dst,received,bytes,start_ns,end_ns,duration_ns,completed"
_POSITIONS = {name: position for position, name in enumerate(_LAYOUT.split(","))}
_COMPLETED = _POSITIONS["completed"]  # some forks add columns after it


def fits(source: Source) -> bool:
    return _dialect(source) is not None


def read(source: Source) -> Flows:
    first, dialect = source.head[0], _dialect(source)
    if dialect is None:
        raise source.error(f"expected '{_LAYOUT}', the last being TRUE or FALSE", first.number)
    delimiter, width = dialect
    used = {name: _POSITIONS[name] for name in ("src", "dst", "bytes", "start_ns", "completed")}
    table = read_columns(source, first.start, delimiter, width, used)
    completed = table.pop("completed")
    completed.require(completed.matches("(?i:true|false)"), "is neither TRUE nor FALSE")
    src, dst, volume, start = (column.whole() for column in table.values())
    demand = Measured(Exact(volume), Exact(start), start_seconds=NANOSECOND)
    return Flows(src, dst, demand, completed.line_of)


def _dialect(source: Source) -> tuple[str, int] | None:
    """Return the delimiter and the width of the first sound row, if there is one."""
    for line, delimiter in itertools.product(source.head, DELIMITERS):
        cells = split_line(line.text.lower(), delimiter)
        numbers, flag = cells[:_COMPLETED], cells[_COMPLETED : _COMPLETED + 1]
        if are_numbers(numbers, _COMPLETED) and flag in (["true"], ["false"]):
            return delimiter, len(cells)
    return None
