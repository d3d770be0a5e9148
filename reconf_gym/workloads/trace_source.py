"""The workload of `Reconf/Trace-v0`: a trace, how to read it, and the network to run it on."""

from typing import Any

from reconf_gym.errors import InputError, of_type
from reconf_gym.io.files import PathLike
from reconf_gym.model.instance import Instance
from reconf_gym.traces.conversion import Degree
from reconf_gym.traces.reader import Columns, read_trace, reshaped
from reconf_gym.traces.rescaling import fit_network
from reconf_gym.workloads.windows import Windows


def trace_workload(
    instance: Instance | None = None,
    trace: PathLike | None = None,
    format: str | None = None,
    columns: Columns | None = None,
    slot: str | None = None,
    link_rate: str | None = None,
    degree: Degree | None = None,
    hosts_per_node: int | None = None,
    first_host: int | None = None,
    duplex: bool = False,
    load: float | None = None,
    window: int | None = None,
    split: str | None = None,
    train_fraction: float | None = None,
    delay: int | str = 0,
    all_stop: bool = False,
    circuit_rate: int | str = 1,
    packet_rate: int | str = 0,
) -> Windows:
    """Join the keywords of `read_trace`, `fit_network` and `Windows`."""
    if (instance is None) == (trace is None):
        raise InputError("Reconf/Trace-v0 needs either instance= or trace=")
    reading: dict[str, Any] = {
        "format": format,
        "columns": columns,
        "slot": slot,
        "link_rate": link_rate,
        "degree": degree,
        "hosts_per_node": hosts_per_node,
        "first_host": first_host,
    }
    reading = {name: value for name, value in reading.items() if value is not None}
    if trace is not None:
        instance = read_trace(trace, **reading, duplex=duplex, load=load)
    elif reading:
        raise InputError(f"{next(iter(reading))}= applies to trace=, not to instance=")
    else:
        instance = reshaped(of_type("instance", instance, Instance), duplex, load)
    instance, network = fit_network(
        instance, delay=delay, all_stop=all_stop, circuit_rate=circuit_rate, packet_rate=packet_rate
    )
    return Windows(instance, window, split, train_fraction, network)
