"""From a file's hosts, bytes and seconds to the model's nodes, units and slots."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from reconf_gym.errors import InputError, whole_number
from reconf_gym.io.text import as_typed
from reconf_gym.model import groups, limits
from reconf_gym.model.instance import Instance, checked_degrees
from reconf_gym.model.physical import Physical
from reconf_gym.model.stages import StageError
from reconf_gym.traces import staging
from reconf_gym.traces.flows import Flows, Measured, Slotted
from reconf_gym.traces.source import Source

Degree = int | Sequence[int] | np.ndarray | Mapping[Any, int]


@dataclass(frozen=True)
class Options:
    """What a trace leaves unsaid. `None` stands for an option that was not given."""

    slot: Fraction | None  # seconds
    link_rate: Fraction | None  # bits a second
    degree: Degree | None
    hosts_per_node: int
    first_host: int | None
    load: float | None


def to_instance(source: Source, flows: Flows, options: Options) -> Instance:
    src, dst, nodes, names = _nodes(source, flows, options)
    if isinstance(flows.demand, Measured):
        jobs, physical = _in_slots(source, flows.demand, options)
    else:
        jobs, physical = flows.demand, None
        if options.slot or options.link_rate:
            raise source.error(
                f"is in slots and units, so leave out slot and link_rate; or, if it holds bytes "
                f"and seconds, give {jobs.as_measured}"
            )
    if waits := flows.waits:
        givers = staging.start_givers(waits, jobs.release)
        jobs = replace(jobs, release=jobs.release[givers])
        physical = physical and replace(physical, wait=physical.wait[givers])
    kept = _kept_flows(source, local=src == dst, empty=jobs.size == 0)
    for what, values, limit, remedy in (
        ("size in units", jobs.size, limits.MAX_SIZE, "a longer slot or a faster link_rate"),
        ("release in slots", jobs.release, limits.MAX_RELEASE, "a longer slot"),
    ):
        cause = f"the {what} is over the limit of {limit:,}; use {remedy}"
        _refuse_any(source, flows, kept & (values > limit), cause)
    rows = slice(None) if kept.all() else kept  # a slice copies nothing
    group = _coflows(source, flows, jobs.release, kept)
    stages: dict[str, Any] = {}
    if waits:
        stages = staging.stage_arguments(waits, options.slot, jobs.release, kept)
    try:
        return Instance(
            degrees_of(options.degree, nodes, names),
            src[rows],
            dst[rows],
            jobs.size[rows],
            jobs.release[rows],
            None if flows.weight is None else flows.weight[rows],
            group=group,
            **stages,
            node_names=names,
            dropped_flows=int((~kept).sum()),
            physical=physical and physical.of_jobs(rows),
        )
    except StageError as error:
        assert waits
        raise source.error(
            f"this line's stage {error.cause}", waits.line_of(error.stage)
        ) from error
    except InputError as error:
        raise source.error(str(error)) from error


def _refuse_any(source: Source, flows: Flows, faulty: np.ndarray, cause: str) -> None:
    if faulty.any():
        raise source.error(cause, flows.line_of(int(faulty.argmax())))


def _nodes(
    source: Source, flows: Flows, options: Options
) -> tuple[np.ndarray, np.ndarray, int, tuple[str, ...] | None]:
    """Return each flow's two nodes, the number of nodes, and their names."""
    hosts_per_node, first = options.hosts_per_node, options.first_host or 0
    if flows.names and (hosts_per_node > 1 or first):
        option = "first_host can only shift" if first else "hosts_per_node can only group"
        raise source.error(f"names its nodes, and {option} numbered hosts")
    lower = np.minimum(flows.src, flows.dst)
    _refuse_any(source, flows, lower < first, f"a host id is below first_host={first}")
    src, dst = (flows.src - first) // hosts_per_node, (flows.dst - first) // hosts_per_node
    higher = np.maximum(src, dst)
    too_many = (
        f"the limit of {limits.MAX_NODES:,} nodes; "
        f"renumber the hosts, or set hosts_per_node or first_host"
    )
    _refuse_any(source, flows, higher >= limits.MAX_NODES, f"a host id is past {too_many}")
    nodes = max(int(higher.max(initial=0)), (flows.hosts - 1) // hosts_per_node) + 1
    if nodes > limits.MAX_NODES:
        raise source.error(f"{flows.hosts:,} ports are past {too_many}", source.head[0].number)
    lowest = int(lower.min())
    if options.first_host is None and not flows.counts_from_zero and lowest % hosts_per_node:
        raise source.error(
            f"its lowest host is {lowest}, so nodes of {hosts_per_node} hosts counted from 0 may "
            f"split its racks; choose {as_typed(first_host=lowest)} or {as_typed(first_host=0)}"
        )
    stated = nodes == -(-flows.hosts // hosts_per_node) or isinstance(
        options.degree, Sequence | np.ndarray
    )
    if options.load is None or stated:
        return src, dst, nodes, flows.names
    # A number that no flow uses is no node, and its links must not count as capacity.
    used = np.zeros(nodes, dtype=bool)
    used[src] = used[dst] = True
    if used.all():
        return src, dst, nodes, flows.names
    number = used.cumsum() - 1
    return number[src], number[dst], int(used.sum()), tuple(map(str, np.flatnonzero(used)))


def _in_slots(source: Source, demand: Measured, options: Options) -> tuple[Slotted, Physical]:
    slot, link_rate = options.slot, options.link_rate
    if slot is None or link_rate is None:
        raise source.error(
            "is in bytes and seconds, so it needs both slot and link_rate, "
            f"such as {as_typed(slot='10ms', link_rate='10Gbps')}"
        )
    unit_bytes = link_rate / 8 * slot
    size = demand.volume.ceil(limits.MAX_SIZE, demand.volume_bytes / unit_bytes, demand.shares)
    wait = np.empty(len(size))
    starts = demand.start.since_least()
    release = starts.ceil(limits.MAX_RELEASE, demand.start_seconds / slot, added=wait)
    wait *= float(slot)
    return Slotted(size, release), Physical(slot, link_rate, unit_bytes, demand.bytes(), wait)


def _coflows(
    source: Source, flows: Flows, release: np.ndarray, kept: np.ndarray
) -> np.ndarray | None:
    """Return the groups of the kept flows, or refuse the line that differs from its group."""
    group = None if flows.group is None else groups.numbered(flows.group[kept])
    if group is None:
        return None
    first = groups.first_jobs(group)[group]
    for name, column in (("release", release), ("weight", flows.weight)):
        if column is None or not (differs := column[kept] != column[kept][first]).any():
            continue
        job = differs.argmax()
        earlier, line = (flows.line_of(int(flow)) for flow in kept.nonzero()[0][[first[job], job]])
        raise source.error(
            f"this flow is in one group with line {earlier}, so they must share a {name}; "
            f"to ignore the groups, give {flows.without_groups}",
            line,
        )
    return group


def _kept_flows(source: Source, local: np.ndarray, empty: np.ndarray) -> np.ndarray:
    kept = ~(local | empty)
    counts = {"within one node": local.sum(), "of zero bytes": (empty & ~local).sum()}
    reasons = " and ".join(f"{count:,} {reason}" for reason, count in counts.items() if count)
    if not kept.any():
        raise source.error(f"has no flows to schedule, only {reasons}")
    if reasons:
        source.note(f"dropped {sum(counts.values()):,} of {len(kept):,} flows: {reasons}")
    return kept


def degrees_of(degree: Degree | None, nodes: int, names: tuple[str, ...] | None) -> np.ndarray:
    if isinstance(degree, Mapping):
        by_label = {str(label): value for label, value in degree.items()}
        labels = names or [str(node) for node in range(nodes)]
        if missing := [label for label in labels if label not in by_label]:
            raise InputError(f"degree has no entry for node {missing[0]!r}")
        return np.array([_degree(f"degree of {label!r}", by_label[label]) for label in labels])
    if degree is None or isinstance(degree, numbers.Number | str):
        return np.full(nodes, _degree("degree", 1 if degree is None else degree))
    degrees = checked_degrees(degree)
    # Numbered nodes past the last one in the file are idle; named ones would lack a name.
    if len(degrees) < nodes or (names and len(degrees) > nodes):
        raise InputError(f"degree lists {len(degrees):,} nodes, but the file has {nodes:,}")
    return degrees


def _degree(name: str, value: Any) -> int:
    return whole_number(name, value, 1, limits.MAX_DEGREE)
