"""What the two coflow formats share: the line `ports coflows`, and their units."""

from fractions import Fraction

import numpy as np

from reconf_gym.model import limits
from reconf_gym.traces.column import Column
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows, are_numbers, head_rows

MEGABYTE = 2**20
MILLISECOND = Fraction(1, 1000)


def first_coflows(source: Source) -> list[list[str]]:
    """Return the first lines below a coflow header, or none if there is no such header."""
    header, *rows = head_rows(source)
    return rows if are_numbers(header, 2) else []


def read_coflows(source: Source) -> tuple[int, Rows]:
    """Return the number of ports, and one row for each coflow."""
    rows = Rows.read(source)
    header = rows[:1].table("ports coflows")
    return int(header["ports"].whole(1)[0]), rows[1:].counted(header["coflows"], "coflows")


def port_ids(ports: int, *columns: Column) -> list[np.ndarray]:
    """Read the ids of a file's ports, which count from 0 or from 1."""
    ids = [column.whole() for column in columns]
    first = min(1, *(int(values.min(initial=1)) for values in ids))
    for column, values in zip(columns, ids, strict=True):
        column.require(values < first + ports, f"is past the header's {ports:,} ports")
    return ids


def require_flow_total(source: Source, rows: Rows, flows: np.ndarray) -> None:
    """Check the number of flows in each row, before any is spelt out."""
    total = np.cumsum(flows, dtype=np.float64)
    if total[-1] > limits.MAX_JOBS:
        raise source.error(
            f"expands to {total[-1]:,.0f} flows, and passes the limit of {limits.MAX_JOBS:,} here",
            rows.line_of(int(np.argmax(total > limits.MAX_JOBS))),
        )
    if not total[-1]:
        raise source.error("has no flows")
