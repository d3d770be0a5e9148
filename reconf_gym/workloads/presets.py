"""The traffic behind each env id. A preset's keywords are keywords of `gym.make`."""

import copy
import functools
import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

from reconf_gym.errors import one_of, whole_number
from reconf_gym.io.files import PathLike
from reconf_gym.io.provenance import plain_data
from reconf_gym.model import limits
from reconf_gym.model.network import NETWORK_KEYWORDS, Network
from reconf_gym.workloads.arrivals import BurstyArrivals
from reconf_gym.workloads.coflows import Coflows
from reconf_gym.workloads.collectives import Collectives
from reconf_gym.workloads.lower_bound import Adversary, LowerBound
from reconf_gym.workloads.pairs import SkewedPairs
from reconf_gym.workloads.sizes import CdfSizes, PowerLawSizes
from reconf_gym.workloads.trace_source import trace_workload
from reconf_gym.workloads.traffic import Traffic, rows_for
from reconf_gym.workloads.workload import FunctionWorkload, Workload

_WEIGHTS = (1, 2, 4, 8)


def _uniform(
    nodes: int = 8,
    degrees: int | Sequence[int] = 1,
    max_size: int = 1,
    size_exponent: float = 1.6,
    weights: float | Sequence[float] = 1,
    load: float = 0.9,
    horizon: int | None = 200,
    duplex: bool = False,
) -> Traffic:
    sizes = PowerLawSizes(max_size, size_exponent)
    return Traffic(
        nodes=nodes,
        degrees=degrees,
        sizes=sizes,
        weights=weights,
        load=load,
        horizon=horizon,
        duplex=duplex,
    )


def _datacenter(
    nodes: int = 64,
    degrees: int | Sequence[int] = 2,
    sizes: PathLike = "websearch",
    unit_bytes: float = 125_000,
    weights: float | Sequence[float] = 1,
    skew: float = 0.5,
    burst: float = 4,
    load: float = 0.9,
    horizon: int | None = 400,
    duplex: bool = False,
    file_unit: str | None = None,
    interpolate: bool = True,
) -> Traffic:
    return Traffic(
        nodes=nodes,
        degrees=degrees,
        sizes=CdfSizes(sizes, unit_bytes, file_unit=file_unit, interpolate=interpolate),
        weights=weights,
        pairs=SkewedPairs(skew),
        arrivals=BurstyArrivals(burst),
        load=load,
        load_on="busiest",
        horizon=horizon,
        duplex=duplex,
    )


def _hybrid(
    nodes: int = 16,
    degrees: int | Sequence[int] = 1,
    sizes: PathLike = "hadoop",
    unit_bytes: float = 1_250,
    weights: float | Sequence[float] = _WEIGHTS,
    load: float = 0.6,
    horizon: int | None = 300,
    duplex: bool = False,
    file_unit: str | None = None,
    interpolate: bool = True,
    circuit_rate: int = 10,
) -> Traffic:
    return Traffic(
        nodes=nodes,
        degrees=degrees,
        sizes=CdfSizes(sizes, unit_bytes, file_unit=file_unit, interpolate=interpolate),
        weights=weights,
        load=load,
        horizon=horizon,
        duplex=duplex,
        circuit_rate=circuit_rate,
    )


def _custom(
    workload: Any = None, max_degree: int | None = None, load: Any = ..., horizon: Any = ...
) -> Workload:
    """`load` and `horizon` are the workload's own unless given."""
    if not isinstance(workload, Workload):
        workload = FunctionWorkload(workload, max_degree)
    elif max_degree is not None:
        workload = copy.copy(workload)
        workload.max_degree = whole_number("max_degree", max_degree, 1, limits.MAX_DEGREE)
    changes = {name: x for name, x in (("load", load), ("horizon", horizon)) if x is not ...}
    return workload.replace(**changes) if changes else workload


PRESETS: dict[str, Callable[..., Workload]] = {
    "Simple-v0": _uniform,
    "Weighted-v0": partial(_uniform, weights=_WEIGHTS),
    "General-v0": partial(
        _uniform, nodes=16, degrees=(1, 2, 4), max_size=32, weights=_WEIGHTS, load=0.85, horizon=100
    ),
    "Datacenter-v0": _datacenter,
    "Circuit-v0": partial(_datacenter, nodes=16, weights=_WEIGHTS, load=0.8),
    "Hybrid-v0": _hybrid,
    "Coflow-v0": Coflows,
    "Collective-v0": Collectives,
    "LowerBound-v0": LowerBound,
    "Adversary-v0": Adversary,
    "Trace-v0": trace_workload,
    "Custom-v0": _custom,
}

# The env's other keywords, where an id's differ from the usual ones.
SETTINGS: dict[str, dict[str, Any]] = {
    "Circuit-v0": {"delay": 8},
    "Hybrid-v0": {"delay": 4, "circuit_rate": 10, "packet_rate": 1},
    "Coflow-v0": {"objective": "coflow"},
    "Collective-v0": {"delay": 4, "objective": "coflow"},
}
_STANDARD_ROWS = {
    "Simple-v0": 128,
    "Weighted-v0": 128,
    "General-v0": 192,
    "Datacenter-v0": 256,
    "Circuit-v0": 192,
    "Hybrid-v0": 128,
    "Coflow-v0": 640,
    "Collective-v0": 512,
}


def traffic_of(env_id: str, **keywords: Any) -> Traffic:
    """Return the `Traffic` behind an env id, to call, change or mix.

    Args:
        env_id: An id with generated traffic, with or without "Reconf/".
        **keywords: The id's traffic keywords, such as `load`.

    Examples:
        >>> traffic_of("Reconf/General-v0", nodes=12).nodes
        12
    """
    name = str(env_id).removeprefix("reconf_gym:").removeprefix("Reconf/")
    preset = one_of("env with generated traffic", name, _STANDARD_ROWS)
    for keyword in keywords:
        one_of(f"{preset} traffic keyword", keyword, traffic_keywords(preset))
    return cast(Traffic, PRESETS[preset](**keywords))


@functools.cache
def traffic_keywords(preset: str) -> dict[str, Any]:
    """Return the keywords of a preset's workload, with their defaults."""
    parameters = inspect.signature(PRESETS[one_of("preset", preset, PRESETS)]).parameters
    return {name: parameter.default for name, parameter in parameters.items()}


def least_rows(preset: str, workload: Workload) -> int:
    """Return a preset's standard `max_jobs`, grown in step with its traffic."""
    if preset not in _STANDARD_ROWS:
        return workload.least_rows
    assert isinstance(workload, Traffic)
    if workload.endless:
        return max(_STANDARD_ROWS[preset], workload.least_rows)
    growth = max(1.0, workload.typical_backlog / _standard_backlog(preset))
    return rows_for(_STANDARD_ROWS[preset] * growth)


def is_standard(preset: str, workload: Workload, network: Network) -> bool:
    """Whether these are the id's own traffic and network, whose spaces never change."""
    own = {name: x for name, x in SETTINGS.get(preset, {}).items() if name in NETWORK_KEYWORDS}
    is_own = preset in _STANDARD_ROWS and network == Network(**own)
    return is_own and plain_data(workload) == plain_data(traffic_of(preset))


@functools.cache
def _standard_backlog(preset: str) -> float:
    return traffic_of(preset).typical_backlog
