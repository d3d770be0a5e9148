"""The trace formats: how to tell each from a file's first lines, and how to read it."""

import functools
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from reconf_gym.errors import InputError
from reconf_gym.io.text import as_typed
from reconf_gym.traces import plausibility, units
from reconf_gym.traces.flows import Flows
from reconf_gym.traces.formats import coflow, csv, goal, htsim, parquet, simulators
from reconf_gym.traces.labels import RULE, Named
from reconf_gym.traces.source import Source, shown
from reconf_gym.traces.spaced import are_numbers
from reconf_gym.traces.table import Table

_SIMULATORS = {
    "hpcc": simulators.Hpcc(),
    "conweave": simulators.ConWeave(),
    "opera": simulators.Opera(),
    "netbench": simulators.NetBench(),
    "basic-sim": simulators.BasicSim(),
}
_FORMATS: dict[str, tuple[Callable[[Source], bool], Callable[[Source], Flows]]] = {
    "csv": (csv.fits, csv.read),
    "parquet": (parquet.fits, parquet.read),
    "coflow": (coflow.fits, coflow.read),
    "sincronia": (coflow.fits_sincronia, coflow.read_sincronia),
    "goal": (goal.fits, goal.read),
    "htsim": (htsim.fits, htsim.read),
    **{name: (simulator.fits, simulator.read) for name, simulator in _SIMULATORS.items()},
}
READERS: dict[str, Callable[[Source], Flows]] = {
    **{name: read for name, (_, read) in _FORMATS.items()},
    "coflow-weighted": functools.partial(coflow.read, weighted=True),
    "coflow-unweighted": functools.partial(coflow.read, weighted=False),
    "htsim-us": functools.partial(htsim.read, start_seconds=units.SECONDS["us"]),
}
TABLES = ("csv", "parquet")  # they name their own columns
EXPECTED = f"one of the formats {', '.join(_FORMATS)}, or a saved instance"
_JSON = re.compile(r'\s*(\{|\[\s*([\[{"0-9]|$))')
# SimAI and ASTRA-sim list a model's layers, with a collective for each pass, and not its flows.
_LAYER = re.compile(
    r"(\s(NONE|ALLREDUCE|ALLGATHER|ALLTOALL|REDUCESCATTER)\w*\s+[0-9]+\s+[0-9]+){2}"
)


def read_flows(source: Source, format: str | None, named: Named | None) -> Flows:
    if format is not None and source.is_parquet != (format == "parquet"):
        raise source.error(f"is {'' if source.is_parquet else 'not '}a Parquet file")
    if source.is_parquet:
        flows = parquet.read(source, named)
    elif named:
        flows = csv.read(source, named)
    elif format is not None:
        flows = _read_as_told(source, format)
    else:
        flows = _read_as_recognised(source, _recognise(source))
    pa.default_memory_pool().release_unused()  # or Arrow keeps what the conversion needs
    return flows


def _read_as_told(source: Source, format: str) -> Flows:
    try:
        return READERS[format](source)
    except InputError as error:
        fitting = _fitting(source)
        if not fitting or any(format.startswith(name) for name in fitting):
            raise
        raise InputError(
            f"{error}. It was read as {format}, but looks like {fitting[0]}; try "
            f"{as_typed(format=fitting[0])}"
        ) from error


def _fitting(source: Source) -> list[str]:
    return [name for name, (fits, _) in _FORMATS.items() if fits(source)]


def _read_as_recognised(source: Source, format: str) -> Flows:
    """Read a file, unless its values are implausible for the format that it fits."""
    if format not in _SIMULATORS:
        flows = READERS[format](source)
        if format == "htsim" and (doubt := htsim.doubt(flows)):
            raise source.error(
                f"is ambiguous: {doubt}; choose {as_typed(format='htsim-us')} for microseconds, or "
                f"{as_typed(format='htsim')} for picoseconds"
            )
        return flows
    simulator = _SIMULATORS[format]
    if not (doubt := simulator.doubt(source)):
        try:
            flows = simulator.read(source)
        except InputError as error:
            advice = f"It was taken for {format}; if it is not, {_how_to_name(source)}"
            raise InputError(f"{error}. {advice}") from error
        if not (doubt := plausibility.odd_times(flows) or plausibility.odd_columns(flows)):
            return flows
    raise source.error(
        f"is ambiguous: it has the columns of {format} ('{simulator.layout}'), but {doubt}; if it "
        f"is {format}, confirm that with {as_typed(format=format)}; if not, "
        f"{_how_to_name(source)}"
    )


def _recognise(source: Source) -> str:
    """Return the name of the one format that a file fits."""
    candidates = _fitting(source)
    if len(candidates) > 1:
        choices = " or ".join(as_typed(format=name) for name in candidates)
        raise source.error(f"is ambiguous: it fits {' and '.join(candidates)}; choose {choices}")
    if candidates:
        return candidates[0]
    first, cause = source.head[0], f"starts none of the formats {', '.join(_FORMATS)}"
    if not _JSON.match(first.text) and not any(_LAYER.search(line.text) for line in source.head):
        if csv.fits_loosely(source):  # last, because the notes below a format's rows fit it too
            return "csv"
        if table := _table_of_flows(source):
            cause += (
                f". Its rows have {table.width} fields, like {shown(table.rows[0].line.text)}: "
                f"{_how_to_name(source)}. Without that, a table needs a header with {RULE}"
            )
    raise source.error(f"{shown(first.text)} {cause}", first.number)


def _table_of_flows(source: Source) -> Table | None:
    """Return a file's table, if most of its lines have the same width and could be flows."""
    table = Table.of_rows(source, lambda row: row.filled >= 4 and row.numbers > 0)
    alike = table and sum(len(row.cells) == table.width for row in table.rows)
    return table if table and alike and 2 * alike >= len(table.rows) else None


def _how_to_name(source: Source) -> str:
    """Say how to write `columns=`, with an example only if the file's own rows support it."""
    advice = (
        "give columns= a name for each field in order: src, dst, bytes, a time such as start_s "
        "or start_ns, and _ for the others"
    )
    if table := _table_of_flows(source):
        rows = [row.cells for row in table.rows if are_numbers(row.cells, table.width)]
        if rows and (layout := plausibility.likely_layout(np.array(rows, dtype=float))):
            example = as_typed(columns=layout)
            return f"{advice}. If its last field is in seconds, its values fit {example}"
    return advice
