"""Traces in the Coflow-Benchmark format, where every mapper sends to every reducer."""

import numpy as np
import pyarrow.compute as pc

from reconf_gym.model.arrays import ranks_in_runs
from reconf_gym.traces.column import Column, as_numpy
from reconf_gym.traces.flows import Flows, Measured
from reconf_gym.traces.formats import coflow_header
from reconf_gym.traces.source import Source
from reconf_gym.traces.spaced import Rows

_LAYOUTS = {
    False: "id arrival_ms M mapper*M R rack:MB*R",
    True: "id weight arrival_ms M mapper*M R rack:MB*R",
}
_FEWEST_FIELDS = 6


def fits(source: Source) -> bool:
    rows = coflow_header.first_coflows(source)
    return any(len(fields) >= _FEWEST_FIELDS and ":" in "".join(fields) for fields in rows)


def read(source: Source, weighted: bool | None = None) -> Flows:
    ports, rows = coflow_header.read_coflows(source)
    rows.require(rows.widths >= _FEWEST_FIELDS, _LAYOUTS[bool(weighted)])
    reducers = _count_reducers(rows)
    if weighted is None:
        weighted = _has_weights(source, rows, reducers)
    rows.require(_rows_that_fit(rows, reducers, weighted), _LAYOUTS[weighted])
    mappers = _count_mappers(rows, reducers, weighted)
    coflow_header.require_flow_total(source, rows, mappers * reducers)

    racks, megabytes = _split_pairs(rows.runs("reducer", rows.widths - reducers, reducers))
    mapper_ids, reducer_ids = coflow_header.port_ids(
        ports, rows.runs("mapper", 3 + weighted, mappers), racks
    )
    # These three have an entry for each flow.
    reducer, coflow, mapper = _expand(mappers, reducers)
    demand = Measured(
        megabytes.exact()[reducer],
        rows.column("arrival_ms", 1 + weighted).exact()[coflow],
        volume_bytes=coflow_header.MEGABYTE,
        start_seconds=coflow_header.MILLISECOND,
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
            f"is ambiguous: every line fits both coflow-unweighted ('{_LAYOUTS[False]}') and "
            f"coflow-weighted ('{_LAYOUTS[True]}'); choose with format="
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
