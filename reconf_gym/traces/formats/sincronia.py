"""Coflow traces from Sincronia's workload generator, which list every flow."""

import numpy as np

from reconf_gym.model import limits
from reconf_gym.traces.flows import Flows, Measured
from reconf_gym.traces.formats import coflow_header
from reconf_gym.traces.source import Source

_LAYOUT = "id arrival_ms flows sources destinations (src dst MB)*flows"
_LEADING_FIELDS = 5


def fits(source: Source) -> bool:
    rows = coflow_header.first_coflows(source)
    has_reducers = any(":" in "".join(fields) for fields in rows)
    return not has_reducers and any(len(fields) >= _LEADING_FIELDS + 3 for fields in rows)


def read(source: Source) -> Flows:
    ports, rows = coflow_header.read_coflows(source)
    rows.require(rows.widths >= _LEADING_FIELDS, _LAYOUT)
    counts = rows.column("flows", 2).whole(0, limits.MAX_JOBS)
    rows.require(rows.widths == _LEADING_FIELDS + 3 * counts, _LAYOUT)
    coflow_header.require_flow_total(source, rows, counts)
    rows.column("sources", 3).whole()
    rows.column("destinations", 4).whole()
    src, dst, megabytes = (
        rows.runs(name, _LEADING_FIELDS + offset, counts, step=3)
        for offset, name in enumerate(("src", "dst", "MB"))
    )
    coflow = np.repeat(np.arange(len(rows)), counts)
    demand = Measured(
        megabytes.exact(),
        rows.column("arrival_ms", 1).exact()[coflow],
        volume_bytes=coflow_header.MEGABYTE,
        start_seconds=coflow_header.MILLISECOND,
    )
    src_ids, dst_ids = coflow_header.port_ids(ports, src, dst)
    return Flows(src_ids, dst_ids, demand, src.line_of, hosts=ports, group=coflow)
