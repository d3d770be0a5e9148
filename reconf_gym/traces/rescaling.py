"""An instance read from a trace, at another load or in the units that a network needs."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from reconf_gym.errors import InputError, of_type, real_number
from reconf_gym.model import limits
from reconf_gym.model.flows import offered_load, true_starts
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import Network
from reconf_gym.model.physical import Physical
from reconf_gym.traces import units

_MAX_UNITS_A_SLOT = 1000
_FLOAT_SLIP = 2.0**-49  # a few roundings of a float64


def at_load(instance: Instance, load: float) -> Instance:
    """Stretch or squeeze the time between starts, so that the offered load is `load`."""
    if instance.has_stages:
        raise InputError(
            "load= rescales start times, and with stages they depend on the schedule; leave it "
            "out, and vary link_rate instead"
        )
    load, offered = checked_load(load), offered_load(instance)
    if not 0 < offered < math.inf:
        raise InputError("load= cannot rescale the starts, because no two flows start apart")
    starts = true_starts(instance) * (offered / load)
    if starts.max() > limits.MAX_RELEASE:
        raise InputError(f"load={load:g} puts a release over the limit of {limits.MAX_RELEASE:,}")
    release, physical = _rounded_up(starts), instance.physical
    if physical:
        physical = replace(physical, wait=np.maximum(release - starts, 0) * float(physical.slot))
    return instance.replace(release=release, physical=physical)


def checked_load(load: float) -> float:
    return real_number("load", load, 1e-9, 1e6)


def fit_network(
    instance: Instance,
    *,
    delay: int | str = 0,
    all_stop: bool = False,
    circuit_rate: int | str = 1,
    packet_rate: int | str = 0,
) -> tuple[Instance, Network]:
    """Turn a network stated in seconds and bits a second into slots and units.

    Returns the instance and the `Network` to simulate it on. If a rate is text, the unit shrinks
    until both rates are whole numbers of units a slot, and the sizes are rounded again from their
    bytes. Otherwise the instance is returned as it is. A value that does not fit the slot is
    refused, with the nearest ones that do.

    Args:
        instance: An instance from `read_trace`, of a file in bytes and seconds.
        delay: A new circuit's set-up time, such as `"20us"`, or a number of slots.
        all_stop: Whether building any circuit stops all of them.
        circuit_rate: A circuit's rate, such as `"100Gbps"`, or its units a round. Beside a rate
            in text, a number is a multiple of the trace's `link_rate`.
        packet_rate: Each node's rate on the packet network, given in the same way.

    Examples:
        >>> from pathlib import Path
        >>> from reconf_gym import read_trace
        >>> _ = Path("flows.csv").write_text("src,dst,bytes,start\\n0,1,30000,0\\n")
        >>> instance = read_trace("flows.csv", slot="10us", link_rate="100Gbps")
        >>> instance, network = fit_network(instance, delay="20us", packet_rate="10Gbps")
        >>> network, instance.size.tolist()
        (Network(delay=2, all_stop=False, circuit_rate=10, packet_rate=1), [3])
    """
    given = {"delay": delay, "circuit_rate": circuit_rate, "packet_rate": packet_rate}
    texts = {name: value for name, value in given.items() if isinstance(value, str)}
    numbers = {name: value for name, value in given.items() if not isinstance(value, str)}
    network = Network(all_stop=all_stop, **numbers)
    physical = of_type("instance", instance, Instance).physical
    if not texts:
        return instance, network
    if physical is None:
        name, value = next(iter(texts.items()))
        raise InputError(
            f"{name}={value!r} needs a trace in bytes and seconds; for this one, give a whole "
            f"number of {'slots' if name == 'delay' else 'units a round'}"
        )
    if "delay" in texts:
        network = replace(network, delay=_delay_slots(texts.pop("delay"), physical.slot))
    if not texts:
        return instance, network

    parts, links = 1, {name: Fraction(getattr(network, name)) for name in given if name != "delay"}
    for name, text in texts.items():
        links[name] = _share_of_a_link(name, text, physical, parts)
        parts = math.lcm(parts, links[name].denominator)
    unit_bytes = physical.link_rate / 8 * physical.slot / parts
    sizes = np.maximum(_rounded_up(physical.bytes / float(unit_bytes)), 1)
    return (
        instance.replace(size=sizes, physical=replace(physical, unit_bytes=unit_bytes)),
        replace(
            network,
            circuit_rate=int(links["circuit_rate"] * parts),
            packet_rate=int(links["packet_rate"] * parts),
        ),
    )


def _delay_slots(text: str, slot: Fraction) -> int:
    delay = units.seconds("delay", text, zero=True)
    slots, a_slot = delay / slot, units.duration_text(slot)
    if slots > limits.MAX_DELAY:
        raise InputError(
            f"delay {text} is over the limit of {limits.MAX_DELAY:,} slots of {a_slot}"
        )
    if slots.denominator > 1:
        below, above = (units.duration_text(n * slot) for n in (int(slots), int(slots) + 1))
        raise InputError(
            f"delay {text} is not a whole number of slots of {a_slot}; the nearest that fit are "
            f"{below} and {above}, or use a slot of "
            f"{units.duration_text(slot / slots.denominator)}"
        )
    return int(slots)


def _share_of_a_link(name: str, text: str, physical: Physical, parts: int) -> Fraction:
    """Return a rate over the link rate, given that a link's slot is already cut into `parts`."""
    link_rate = physical.link_rate
    share = units.bits_per_second(name, text, zero=name == "packet_rate") / link_rate
    most = max(1, min(_MAX_UNITS_A_SLOT, int(link_rate / 8 * physical.slot)))  # a byte at least
    if math.lcm(parts, share.denominator) <= most:
        return share
    near = [
        Fraction(rounded(share * cut), cut) * link_rate
        for cut in range(parts, most + 1, parts)
        for rounded in (math.floor, math.ceil)
    ]
    typable = [rate for rate in near if rate and (rate * 1000).denominator == 1]
    below = max((rate for rate in typable if rate < share * link_rate), default=None)
    above = min((rate for rate in typable if rate > share * link_rate), default=None)
    nearest = " and ".join(units.rate_text(rate) for rate in (below, above) if rate)
    raise InputError(
        f"{name} {text} does not fit slots of {units.duration_text(physical.slot)} on links of "
        f"{units.rate_text(link_rate)}, which can be cut into at most {most:,} units; "
        f"the nearest that fit: {nearest}"
    )


def _rounded_up(values: np.ndarray) -> np.ndarray:
    """Round up, but leave in place a whole number that floating point pushed just past itself."""
    return np.ceil(values * (1 - _FLOAT_SLIP))
