"""The trace formats. Each module has `fits`, a look at a file's first lines, and `read`."""

import functools
from collections import Counter
from collections.abc import Callable

import pyarrow as pa

from reconf_gym.errors import InputError
from reconf_gym.traces import plausibility, units
from reconf_gym.traces.delimited import best_split
from reconf_gym.traces.flows import Flows
from reconf_gym.traces.formats import (
    basic_sim,
    coflow,
    conweave,
    csv,
    hpcc,
    htsim,
    in_order,
    netbench,
    opera,
    parquet,
    sincronia,
)
from reconf_gym.traces.labels import RULE, Named
from reconf_gym.traces.source import Source, shown

_MODULES = {
    "csv": csv,
    "parquet": parquet,
    "coflow": coflow,
    "sincronia": sincronia,
    "hpcc": hpcc,
    "conweave": conweave,
    "opera": opera,
    "htsim": htsim,
    "netbench": netbench,
    "basic-sim": basic_sim,
}
READERS: dict[str, Callable[[Source], Flows]] = {
    **{name: module.read for name, module in _MODULES.items()},
    "coflow-weighted": functools.partial(coflow.read, weighted=True),
    "coflow-unweighted": functools.partial(coflow.read, weighted=False),
    "htsim-us": functools.partial(htsim.read, start_seconds=units.SECONDS["us"]),
}
TABLES = ("csv", "parquet")  # they name their own columns
_BARE_ROWS = ("hpcc", "conweave", "opera", "netbench", "basic-sim")  # only the shape tells
_NAME_THEM = (
    "give columns= a name for each of its columns, in order, and _ for one to skip; five might be "
    "'src dst _ bytes start_us'"
)


def read_flows(source: Source, format: str | None, named: Named | None) -> Flows:
    if format is not None and source.is_parquet != (format == "parquet"):
        raise source.error(f"is {'' if source.is_parquet else 'not '}a Parquet file")
    if source.is_parquet:
        flows = parquet.read(source, named)
    elif named:
        flows = in_order.read(source, named) if named.in_order else csv.read(source, named)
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
            f"format={fitting[0]!r}"
        ) from error


def _fitting(source: Source) -> list[str]:
    return [name for name, module in _MODULES.items() if module.fits(source)]


def _read_as_recognised(source: Source, format: str) -> Flows:
    """Read a file, and check that its values are plausible for the format that it fits."""
    if format in TABLES:
        return READERS[format](source)
    advice = f"if it is {format}, confirm that with format={format!r}"
    if format not in _BARE_ROWS:
        flows = READERS[format](source)
        if format == "htsim":
            htsim.question_times(source, flows)
        else:
            plausibility.question_times(source, flows, advice)
        return flows
    advice = f"{advice}; if not, {_NAME_THEM}"
    module = _MODULES[format]
    if hasattr(module, "question"):
        module.question(source, advice)
    try:
        flows = module.read(source)
    except InputError as error:
        raise InputError(
            f"{error}. It was taken for {format}; if it is not, {_NAME_THEM}"
        ) from error
    plausibility.question_times(source, flows, advice)
    plausibility.question_columns(source, flows, advice)
    return flows


def _recognise(source: Source) -> str:
    """Return the name of the one format that a file fits."""
    candidates = _fitting(source)
    if len(candidates) > 1:
        raise source.error(f"is ambiguous: it fits {' and '.join(candidates)}; choose with format=")
    if candidates:
        return candidates[0]
    if csv.fits_loosely(source):  # last, because the notes below a format's rows fit it too
        return "csv"
    first = source.head[0]
    widths = [len(best_split(line.text)) for line in source.head]
    usual = max(Counter(widths).items(), key=lambda item: item[::-1])[0]
    row = source.head[widths.index(usual)]
    found = f"Its rows have {usual} fields, like {shown(row.text)}: {_NAME_THEM}. " * (usual >= 4)
    raise source.error(
        f"{shown(first.text)} starts none of the formats {', '.join(_MODULES)}. {found}"
        f"Without columns=, a table needs a header with {RULE}",
        first.number,
    )
