"""Flow completion logs of the NetBench simulator."""

from reconf_gym.traces.delimited import DELIMITERS, read_columns, split_line
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import NANOSECOND, Flows, Measured
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import are_numbers

_LAYOUT = "id,src,dst,received,bytes,start_ns,end_ns,duration_ns,completed"
_POSITIONS = {name: position for position, name in enumerate(_LAYOUT.split(","))}
_COMPLETED = _POSITIONS["completed"]  # some forks add columns after it


def fits(source: Source) -> bool:
    return _delimiter(source) is not None


def read(source: Source) -> Flows:
    first, delimiter = source.head[0], _delimiter(source)
    if delimiter is None:
        raise source.error(f"expected '{_LAYOUT}', the last being TRUE or FALSE", first.number)
    width = len(split_line(first.text, delimiter))
    used = {name: _POSITIONS[name] for name in ("src", "dst", "bytes", "start_ns", "completed")}
    table = read_columns(source, first.start, delimiter, width, used)
    completed = table.pop("completed")
    completed.require(completed.matches("(?i:true|false)"), "is neither TRUE nor FALSE")
    src, dst, volume, start = (column.whole() for column in table.values())
    demand = Measured(Exact(volume), Exact(start), start_seconds=NANOSECOND)
    return Flows(src, dst, demand, completed.line_of)


def _delimiter(source: Source) -> str | None:
    for delimiter in DELIMITERS:
        cells = split_line(source.head[0].text.lower(), delimiter)
        numbers, flag = cells[:_COMPLETED], cells[_COMPLETED : _COMPLETED + 1]
        if are_numbers(numbers, _COMPLETED) and flag in (["true"], ["false"]):
            return delimiter
    return None
