"""Coflow traces: Coflow-Benchmark's, where each mapper sends to each reducer, and Sincronia's."""

import numpy as np
import pyarrow.compute as pc

from reconf_gym.io.text import as_typed
from reconf_gym.model import limits
from reconf_gym.model.arrays import ranks_in_runs
from reconf_gym.traces import units
from reconf_gym.traces.column import Column, as_numpy
from reconf_gym.traces.flows import Flows, Measured
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows, are_numbers, head_rows

_LAYOUTS = {
    False: "id arrival_ms M mapper*M R rack:MB*R",
    True: "id weight arrival_ms M mapper*M R rack:MB*R",
}
_FEWEST_FIELDS = 6
_SINCRONIA = "id arrival_ms flows sources destinations (src dst MB)*flows"
_LEADING_FIELDS = 5  # of Sincronia's
_MEGABYTE, _MILLISECOND = 2**20, units.SECONDS["ms"]


def fits(source: Source) -> bool:
    rows = _first_coflows(source)
    return any(len(fields) >= _FEWEST_FIELDS and ":" in "".join(fields) for fields in rows)


def read(source: Source, weighted: bool | None = None) -> Flows:
    ports, rows = _read_coflows(source)
    rows.require(rows.widths >= _FEWEST_FIELDS, _LAYOUTS[bool(weighted)])
    reducers = _count_reducers(rows)
    if weighted is None:
        weighted = _has_weights(source, rows, reducers)
    rows.require(_rows_that_fit(rows, reducers, weighted), _LAYOUTS[weighted])
    mappers = _count_mappers(rows, reducers, weighted)
    _require_flow_total(source, rows, mappers * reducers)

    racks, megabytes = _split_pairs(rows.runs("reducer", rows.widths - reducers, reducers))
    mapper_ids, reducer_ids = _port_ids(ports, rows.runs("mapper", 3 + weighted, mappers), racks)
    # These three have an entry for each flow.
    reducer, coflow, mapper = _expand(mappers, reducers)
    demand = Measured(
        megabytes.exact()[reducer],
        rows.column("arrival_ms", 1 + weighted).exact()[coflow],
        _MEGABYTE,
        _MILLISECOND,
        shares=mappers[coflow],
    )
    return Flows(
        mapper_ids[mapper],
        reducer_ids[reducer],
        demand,
        lambda flow: rows.line_of(coflow[flow]),
        weight=rows.column("weight", 1).weights()[coflow] if weighted else None,
        hosts=ports,
        group=coflow,
    )


def fits_sincronia(source: Source) -> bool:
    rows = _first_coflows(source)
    has_reducers = any(":" in "".join(fields) for fields in rows)
    return not has_reducers and any(len(fields) >= _LEADING_FIELDS + 3 for fields in rows)


def read_sincronia(source: Source) -> Flows:
    ports, rows = _read_coflows(source)
    rows.require(rows.widths >= _LEADING_FIELDS, _SINCRONIA)
    counts = rows.column("flows", 2).whole(0, limits.MAX_JOBS)
    rows.require(rows.widths == _LEADING_FIELDS + 3 * counts, _SINCRONIA)
    _require_flow_total(source, rows, counts)
    rows.column("sources", 3).whole()
    rows.column("destinations", 4).whole()
    src, dst, megabytes = (
        rows.runs(name, _LEADING_FIELDS + offset, counts, step=3)
        for offset, name in enumerate(("src", "dst", "MB"))
    )
    coflow = np.repeat(np.arange(len(rows)), counts)
    starts = rows.column("arrival_ms", 1).exact()[coflow]
    demand = Measured(megabytes.exact(), starts, _MEGABYTE, _MILLISECOND)
    src_ids, dst_ids = _port_ids(ports, src, dst)
    return Flows(src_ids, dst_ids, demand, src.line_of, hosts=ports, group=coflow)


def _first_coflows(source: Source) -> list[list[str]]:
    """Return the first lines below a coflow header, or none if there is no such header."""
    header, *rows = head_rows(source)
    return rows if are_numbers(header, 2) else []


def _read_coflows(source: Source) -> tuple[int, Rows]:
    """Return the number of ports, and one row for each coflow."""
    rows = Rows.read(source)
    header = rows[:1].table("ports coflows")
    return int(header["ports"].whole(1)[0]), rows[1:].counted(header["coflows"], "coflows")


def _port_ids(ports: int, *columns: Column) -> list[np.ndarray]:
    """Read the ids of a file's ports, which count from 0 or from 1."""
    ids = [column.whole() for column in columns]
    first = min(1, *(int(values.min(initial=1)) for values in ids))
    for column, values in zip(columns, ids, strict=True):
        column.require(values < first + ports, f"is past the header's {ports:,} ports")
    return ids


def _require_flow_total(source: Source, rows: Rows, flows: np.ndarray) -> None:
    """Check the number of flows in each row, before any is spelt out."""
    total = np.cumsum(flows, dtype=np.float64)
    if total[-1] > limits.MAX_JOBS:
        raise source.error(
            f"expands to {total[-1]:,.0f} flows, and passes the limit of {limits.MAX_JOBS:,} here",
            rows.line_of(int(np.argmax(total > limits.MAX_JOBS))),
        )
    if not total[-1]:
        raise source.error("has no flows")


def _count_reducers(rows: Rows) -> np.ndarray:
    before = np.append(0, np.cumsum(as_numpy(pc.match_substring(rows.fields.cells, ":"))))
    return before[rows.starts + rows.widths] - before[rows.starts]


def _count_mappers(rows: Rows, reducers: np.ndarray, weighted: bool) -> np.ndarray:
    return rows.widths - reducers - (4 + weighted)


def _rows_that_fit(rows: Rows, reducers: np.ndarray, weighted: bool) -> np.ndarray:
    """Say which rows state the numbers of mappers and reducers that they have."""
    mappers = _count_mappers(rows, reducers, weighted)
    stated_mappers = rows.column("M", 2 + weighted)
    stated_reducers = rows.column("R", np.maximum(rows.widths - reducers - 1, 0))
    return (
        (mappers > 0)
        & (reducers > 0)
        & _states(stated_mappers, mappers)
        & _states(stated_reducers, reducers)
    )


def _states(column: Column, counts: np.ndarray) -> np.ndarray:
    is_count = column.matches(r"[0-9]{1,9}(\.0{0,9})?")
    return column.rewritten(pc.if_else(is_count, column.cells, "0")).whole() == counts


def _has_weights(source: Source, rows: Rows, reducers: np.ndarray) -> bool:
    without, with_weights = (_rows_that_fit(rows, reducers, weighted) for weighted in _LAYOUTS)
    if without.all() and with_weights.all():
        if rows.column("weight", 1).matches(r"[0.]+").any():  # a time may be 0, a weight may not
            return False
        raise source.error(
            f"is ambiguous: every line fits both '{_LAYOUTS[False]}', which is "
            f"{as_typed(format='coflow-unweighted')}, and '{_LAYOUTS[True]}', which is "
            f"{as_typed(format='coflow-weighted')}"
        )
    return bool(with_weights.sum() > without.sum())


def _split_pairs(pairs: Column) -> tuple[Column, Column]:
    pairs.require(pairs.matches("[^:]+:[^:]+"), "is not 'rack:MB'")
    parts = pc.split_pattern(pairs.cells, ":")
    megabytes = Column(pairs.source, "MB", pc.list_element(parts, 1), pairs.line_of)
    return pairs.rewritten(pc.list_element(parts, 0)), megabytes


def _expand(mappers: np.ndarray, reducers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each flow's index among the file's reducers, coflows and mappers."""
    coflow_of_reducer = np.repeat(np.arange(len(reducers)), reducers)
    senders = mappers[coflow_of_reducer]
    reducer = np.repeat(np.arange(len(senders)), senders)
    coflow = coflow_of_reducer[reducer]
    first_mapper = np.cumsum(mappers) - mappers
    return reducer, coflow, first_mapper[coflow] + ranks_in_runs(senders)
