"""The simulators' files that have a row for each flow and no header, so only their shape tells."""

import re
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from reconf_gym.io.text import as_typed
from reconf_gym.traces.column import NUMBER, Column
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import NANOSECOND, Flows, Measured
from reconf_gym.traces.plausibility import counts_lines
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows, are_numbers, head_rows
from reconf_gym.traces.table import DELIMITERS, Row, Table

_USED = ("src", "dst", "bytes", "start_ns")
_MAX_PRIORITY = 7
_MAX_PORT = 65_535
_FEWEST_LIKELY_BYTES = 20


class Simulator(ABC):
    layout: str

    @abstractmethod
    def fits(self, source: Source) -> bool: ...

    @abstractmethod
    def columns(self, source: Source) -> dict[str, Column]: ...

    def doubt(self, source: Source) -> str | None:
        """Say why the first rows of a file of this shape may mean something else."""
        return None

    def read(self, source: Source) -> Flows:
        table = self.columns(source)
        src, dst, volume = (table.pop(name) for name in ("src", "dst", "bytes"))
        ends, volumes = (src.whole(), dst.whole()), Exact(volume.whole())
        if "start_s" in table:
            return Flows(*ends, Measured(volumes, table["start_s"].exact()), src.line_of)
        # Insisting on whole nanoseconds keeps out the many such files that are in seconds.
        starts = Exact(table["start_ns"].whole())
        return Flows(*ends, Measured(volumes, starts, start_seconds=NANOSECOND), src.line_of)


class Opera(Simulator):
    layout = "src dst bytes start_ns"

    def fits(self, source: Source) -> bool:
        return are_numbers(head_rows(source)[0], 4)

    def columns(self, source: Source) -> dict[str, Column]:
        return Rows.read(source).table(self.layout)


class ConWeave(Simulator):
    layout = "src dst priority bytes start_s"

    def fits(self, source: Source) -> bool:
        return len(self.first_flows(source)) > len(Hpcc().first_flows(source))

    def columns(self, source: Source) -> dict[str, Column]:
        rows = Rows.read(source)
        table = rows[1:].counted(rows[:1].table("count")["count"], "flows").table(self.layout)
        table.pop("priority").whole()
        return table

    def doubt(self, source: Source) -> str | None:
        src, _, priority, *_ = self.first_flows(source).astype(float).T
        if priority.max() > _MAX_PRIORITY:
            return f"{priority.max():.0f} is no priority"
        if counts_lines(src) and len(np.unique(priority)) > 1:
            return "its first column counts the lines, as flow ids would"
        return None

    def first_flows(self, source: Source) -> np.ndarray:
        """Return the cells of the first rows that fit, if a count stands above them."""
        width, rows = len(self.layout.split()), head_rows(source)
        flows = [row for row in rows if are_numbers(row, width)] if are_numbers(rows[0], 1) else []
        return np.array(flows, dtype=object).reshape(-1, width)


class Hpcc(ConWeave):
    layout = "src dst priority port bytes start_s"

    def fits(self, source: Source) -> bool:
        return len(self.first_flows(source)) >= max(1, len(ConWeave().first_flows(source)))

    def columns(self, source: Source) -> dict[str, Column]:
        table = super().columns(source)
        plausible = table["port"].whole() <= _MAX_PORT
        if lookalike := self._lookalike(source):
            table["port"].require(plausible, f"is no port; this file looks like {lookalike}")
        return table

    def doubt(self, source: Source) -> str | None:
        if lookalike := self._lookalike(source):
            return f"its values are like those of {lookalike}"
        *_, priority, port, size, _ = self.first_flows(source).astype(float).T
        if size.max() < _FEWEST_LIKELY_BYTES:
            return f"{size.max():.0f} bytes are few for a flow"
        # With ids first, the priority would stand where the port does.
        suspect = priority.max() > _MAX_PRIORITY or port.max() <= _MAX_PRIORITY
        return super().doubt(source) if suspect else None

    def _lookalike(self, source: Source) -> str | None:
        cells = self.first_flows(source)
        *_, port, size, start = cells.astype(float).T

        def mostly(holds: np.ndarray) -> bool:
            return 2 * int(holds.sum()) > len(cells)

        # A flow stops after it starts, whereas few have fewer bytes than their start in seconds.
        if mostly(size <= start):
            return (
                f"ns3-rdma ('src dst priority packets start stop'), which with packets of 1,000 "
                f"bytes is {as_typed(columns='src dst _ bytes*1000 start_s _')}"
            )
        like_times = np.array(["." in row[4] and "." not in row[3] for row in cells], dtype=bool)
        if mostly((port > _MAX_PORT) & (port > size)) or mostly((port > size) & like_times):
            columns = as_typed(columns="src dst _ bytes start_s _")
            return f"'src dst priority bytes start tag', which in seconds is {columns}"
        return None


class _Delimited(Simulator):
    used: tuple[str, ...] = _USED

    @abstractmethod
    def is_flow(self, row: Row) -> bool: ...

    def fits(self, source: Source) -> bool:
        return Table.of_rows(source, self.is_flow, DELIMITERS) is not None

    def columns(self, source: Source) -> dict[str, Column]:
        table = Table.of_rows(source, self.is_flow, DELIMITERS)
        if table is None:
            raise source.error(f"expected '{self.layout}'", source.head[0].number)
        # A line above is a damaged flow, unless it is a note to spreadsheets.
        damaged = [row for row in table.above if not row.line.text.startswith("sep=")]
        positions = {name: self.layout.split(",").index(name) for name in self.used}
        return replace(table, rows=damaged + table.rows).columns(positions)


class NetBench(_Delimited):
    layout = "id,src,dst,received,bytes,start_ns,end_ns,duration_ns,completed"  # forks add more
    used = (*_USED, "completed")

    def is_flow(self, row: Row) -> bool:
        flag = "".join(row.cells[8:9]).lower()
        return are_numbers(row.cells[:8], 8) and flag in ("true", "false")

    def columns(self, source: Source) -> dict[str, Column]:
        table = super().columns(source)
        completed = table.pop("completed")
        completed.require(completed.matches("(?i:true|false)"), "is neither TRUE nor FALSE")
        return table


class BasicSim(_Delimited):
    layout = "id,src,dst,bytes,start_ns,parameters,metadata"

    def is_flow(self, row: Row) -> bool:
        cells = row.cells
        wide = len(cells) >= 7 and not any(cells[7:])
        # The simulator's other schedules have a sixth number.
        return wide and are_numbers(cells[:5], 5) and not re.match(NUMBER, cells[5])

    def fits(self, source: Source) -> bool:
        table = Table.of_rows(source, self.is_flow, DELIMITERS)
        return table is not None and all(row.line.text.startswith("sep=") for row in table.above)

    def doubt(self, source: Source) -> str | None:
        ids = [found[0] for line in source.head if (found := re.search(NUMBER, line.text))]
        return "its ids repeat" if len(set(ids)) < len(ids) else None
