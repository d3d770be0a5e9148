"""The measures of a networking paper: each flow's completion time and slowdown, and the load."""

from fractions import Fraction

import numpy as np

from reconf_gym.errors import InputError, of_type
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import Network


def flow_table(
    instance: Instance,
    network: Network,
    speed: Fraction,
    opening: np.ndarray,
    release: np.ndarray,
    completion: np.ndarray,
    flow_times: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return arrays by name, with one entry for each job in input order.

    `src`, `dst`, `group`, `weight` and `size` are the instance's. `start`, `end`, `fct`
    and `ideal_fct` are seconds if the instance has physical data, which also adds `bytes`, and
    slots otherwise. `ideal_fct` is what the flow would take alone, with no set-up and no rounding,
    on every circuit that its two ends can hold and on the packet network, at the schedule's speed.
    `slowdown` is `fct / ideal_fct`. An unfinished job's `end`, `fct` and `slowdown` are infinite.
    """
    physical = instance.physical
    slot, wait = (float(physical.slot), physical.wait) if physical else (1.0, 0.0)
    links = np.minimum(instance.degrees[instance.src], instance.degrees[instance.dst])
    units_a_slot = (links * network.circuit_rate + network.packet_rate) * float(speed)
    stated_start = instance.release * slot - wait
    if instance.has_stages:  # rounding delays only a job that the clock releases
        wait = wait * (instance.release > opening)
    fct = flow_times * slot + wait
    ideal = true_sizes(instance) / units_a_slot * slot
    names = ("src", "dst", "group", "weight", "size")
    return {
        **{name: getattr(instance, name) for name in names},
        "release": release,
        **({"stage": instance.stage, "stated_start": stated_start} if instance.has_stages else {}),
        **({"bytes": physical.bytes} if physical else {}),
        "start": np.where(release < 0, np.inf, release * slot - wait),
        "end": completion * slot,
        "fct": fct,
        "ideal_fct": ideal,
        "slowdown": fct / ideal,
    }


def true_sizes(instance: Instance) -> np.ndarray:
    """Return each job's size in units, before it was rounded up."""
    physical = instance.physical
    return physical.bytes / float(physical.unit_bytes) if physical else instance.size.astype(float)


def true_starts(instance: Instance) -> np.ndarray:
    """Return the slots from the first start to each job's, before they were rounded up."""
    physical = instance.physical
    early = physical.wait / float(physical.slot) if physical else 0.0
    starts = (instance.release - instance.release.min()) - early
    return starts - starts.min()


def offered_load(instance: Instance) -> float:
    """Return the traffic over what all links could carry from the first start to the last.

    It counts bytes at the stated link rate if the instance has physical data, and otherwise units,
    one a slot on each link. It is infinite if all jobs start together, and 0 if there are none.

    Args:
        instance: The jobs, and the nodes whose links count, idle ones too.

    Examples:
        >>> offered_load(Instance.from_jobs([1, 1], [(0, 1, 2, 0), (0, 1, 3, 10)]))
        0.5
    """
    if not len(of_type("instance", instance, Instance)):
        return 0.0
    if instance.has_stages:
        raise InputError("a load needs start times, and with stages they depend on the schedule")
    physical = instance.physical
    units_a_slot = physical.link_rate / 8 * physical.slot / physical.unit_bytes if physical else 1
    capacity = true_starts(instance).max() * instance.degrees.sum() / 2 * float(units_a_slot)
    return float(true_sizes(instance).sum() / capacity) if capacity else np.inf
