"""The trace formats. Each module has `fits`, a look at a file's first lines, and `read`."""

import functools
from collections.abc import Callable

import pyarrow as pa

from reconf_gym.traces.flows import Flows
from reconf_gym.traces.formats import coflow, csv, hpcc, netbench, opera, sincronia
from reconf_gym.traces.source import Source, shown

_MODULES = {
    "csv": csv,
    "coflow": coflow,
    "sincronia": sincronia,
    "hpcc": hpcc,
    "opera": opera,
    "netbench": netbench,
}
READERS: dict[str, Callable[[Source], Flows]] = {
    **{name: module.read for name, module in _MODULES.items()},
    "coflow-weighted": functools.partial(coflow.read, weighted=True),
    "coflow-unweighted": functools.partial(coflow.read, weighted=False),
}


def read_flows(source: Source, format: str | None) -> Flows:
    flows = READERS[format or _recognise(source)](source)
    pa.default_memory_pool().release_unused()  # or Arrow keeps what the conversion needs
    return flows


def _recognise(source: Source) -> str:
    """Return the name of the one format that a file fits."""
    candidates = [name for name, module in _MODULES.items() if module.fits(source)]
    if len(candidates) > 1:
        raise source.error(f"is ambiguous: it fits {' and '.join(candidates)}; choose with format=")
    if not candidates:
        first = source.head[0]
        raise source.error(
            f"{shown(first.text)} starts none of the formats {', '.join(_MODULES)}. "
            f"A CSV file needs a header with {csv.HEADER_RULE}",
            first.number,
        )
    if candidates == ["hpcc"]:
        hpcc.refuse_lookalike(source)
    return candidates[0]
