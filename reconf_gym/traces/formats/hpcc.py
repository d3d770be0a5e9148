"""Flow files of HPCC's ns-3 simulator."""

from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Flows, Measured
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows, are_numbers, head_rows

_LAYOUT = "src dst priority port bytes start_s"
_LOOKALIKE = "ns3-rdma ('src dst priority packets start stop'), which is not supported"
_MAX_PORT = 65_535


def fits(source: Source) -> bool:
    return are_numbers(head_rows(source)[0], 1) and bool(_first_flows(source))


def refuse_lookalike(source: Source) -> None:
    """Refuse a file whose last two columns could be start and stop times."""
    if _could_be_times(_first_flows(source)):
        raise source.error(
            f"is ambiguous: it has the columns of hpcc ('{_LAYOUT}'), but values like those of "
            f"{_LOOKALIKE}; if it is hpcc, pass format='hpcc'"
        )


def read(source: Source) -> Flows:
    rows = Rows.read(source)
    rows = rows[1:].counted(rows[:1].table("count")["count"], "flows")
    table = rows.table(_LAYOUT)
    table["priority"].whole()
    ports = table["port"].whole()
    if _could_be_times(_first_flows(source)):
        table["port"].require(ports <= _MAX_PORT, f"is no port; this file looks like {_LOOKALIKE}")
    demand = Measured(Exact(table["bytes"].whole()), table["start_s"].exact())
    return Flows(table["src"].whole(), table["dst"].whole(), demand, rows.line_of)


def _first_flows(source: Source) -> list[list[float]]:
    rows = (fields for fields in head_rows(source) if are_numbers(fields, len(_LAYOUT.split())))
    return [[float(field) for field in fields] for fields in rows]


def _could_be_times(flows: list[list[float]]) -> bool:
    # A flow stops after it starts, whereas few flows have fewer bytes than their start in seconds.
    return 2 * sum(flow[4] <= flow[5] for flow in flows) > len(flows)
