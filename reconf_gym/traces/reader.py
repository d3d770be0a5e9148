"""Read a trace file of any known format as an instance."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from reconf_gym.errors import InputError, one_of, truth_value, whole_number
from reconf_gym.io import files
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance, parse_instance
from reconf_gym.traces import units
from reconf_gym.traces.conversion import Degree, Options, degrees_of, to_instance
from reconf_gym.traces.labels import parse_columns
from reconf_gym.traces.rescaling import at_load, checked_load
from reconf_gym.traces.source import Source

Columns = str | Sequence[str] | Mapping[str, str]

_MAX_HOST = 2**32
_JSON_OBJECT = re.compile(rb'\s*\{\s*"')


def read_trace(
    path: files.PathLike,
    *,
    format: str | None = None,
    columns: Columns | None = None,
    slot: str | None = None,
    link_rate: str | None = None,
    degree: Degree | None = None,
    hosts_per_node: int = 1,
    first_host: int | None = None,
    duplex: bool = False,
    load: float | None = None,
    **unknown: Any,
) -> Instance:
    """Read a file of flows as one job for each flow, in file order.

    Flows within one node, or of zero bytes, are left out with a `TraceWarning` and counted in
    `Instance.dropped_flows`. Flows that wait on others form stages. Whatever is broken or
    ambiguous raises `InputError`.

    Args:
        path: The file, packed with gzip or not.
        format: `"csv"`, `"parquet"`, `"coflow"`, `"sincronia"`, `"hpcc"`, `"conweave"`, `"opera"`,
            `"htsim"`, `"goal"`, `"netbench"`, `"basic-sim"` or `"instance"`. By default it is
            recognised from the content.
        columns: What each column of any table holds, such as `"src dst _ bytes start_us"`. With
            a header, only some need be named: `"bytes=len start_us=ts"`, or the same as a mapping.
        slot: The length of a slot, such as `"10ms"`. A file in bytes and seconds needs it.
        link_rate: The rate of one link, such as `"10Gbps"`. Needed with `slot`.
        degree: The links a node can hold, 1 by default: a number for all nodes, a sequence with
            one for each, or a mapping from node name.
        hosts_per_node: Host `h` belongs to node `(h - first_host) // hosts_per_node`.
        first_host: The number of the first host, 0 by default.
        duplex: Give each node a sending and a receiving side, as `Instance.bipartite` does.
        load: Rescale the time between starts, so that the flows offer this share of what all the
            links could carry. Numbers that no flow uses are then no nodes, unless the file's
            header or a sequence of degrees counts them.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("flows.txt").write_text("0 1 3 5000000 0\\n1 2 3 3000000 4000\\n")
        >>> instance = read_trace(
        ...     "flows.txt", columns="src dst _ bytes start_us", slot="1ms", link_rate="8Gbps"
        ... )
        >>> instance.size.tolist(), instance.release.tolist()
        ([5, 3], [0, 4])
    """
    from reconf_gym.traces import formats  # imports Arrow, which is slow to load

    for keyword in unknown:
        one_of("keyword", keyword, read_trace.__kwdefaults__ or ())
    if format is not None:
        one_of("format", format, [*formats.READERS, "instance"])
    named = None if columns is None else parse_columns(columns)
    if named and format not in (None, *formats.TABLES):
        raise InputError(f"give either format={format!r} or columns=, not both")
    truth_value("duplex", duplex)
    options = Options(
        None if slot is None else units.seconds("slot", slot),
        None if link_rate is None else units.bits_per_second("link_rate", link_rate),
        degree,
        whole_number("hosts_per_node", hosts_per_node, 1, _MAX_HOST),
        None if first_host is None else whole_number("first_host", first_host, 0, _MAX_HOST),
        None if load is None else checked_load(load),
    )
    source = Source(path, formats.EXPECTED, parquet=True)
    is_saved = _JSON_OBJECT.match(source.data) and b'"reconf-gym ' in source.data
    if format == "instance" or (format is None and is_saved):
        instance = _saved_instance(source, options, named is not None)
    else:
        instance = to_instance(source, formats.read_flows(source, format, named), options)
    try:
        instance = reshaped(instance, duplex, load)
    except InputError as error:
        raise source.error(str(error)) from error
    source.issue_warnings()
    return instance


def _saved_instance(source: Source, options: Options, has_columns: bool) -> Instance:
    """Return a saved instance, which `degree` can change and the other options must agree with."""
    instance = parse_instance(source.path, source.data)
    physical = instance.physical
    conflicts = {
        "columns": has_columns,
        "slot": options.slot not in (None, physical and physical.slot),
        "link_rate": options.link_rate not in (None, physical and physical.link_rate),
        "hosts_per_node": options.hosts_per_node > 1,
        "first_host": options.first_host,
    }
    if names := " and ".join(name for name, conflict in conflicts.items() if conflict):
        raise source.error(f"is a saved instance, already in nodes and slots; leave out {names}")
    if options.degree is None:
        return instance
    nodes = len(instance.degrees)
    return instance.replace(degrees=degrees_of(options.degree, nodes, instance.node_names))


def reshaped(instance: Instance, duplex: bool, load: float | None) -> Instance:
    """Apply the two options of `read_trace` that need no file."""
    if truth_value("duplex", duplex):
        if 2 * len(instance.degrees) > limits.MAX_NODES:
            raise InputError(
                f"duplex=True doubles {len(instance.degrees):,} nodes, past the limit of "
                f"{limits.MAX_NODES:,}"
            )
        instance = instance.bipartite()
    return instance if load is None else at_load(instance, load)
