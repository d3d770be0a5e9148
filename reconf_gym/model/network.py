"""What carries the jobs: circuits that may be slow to set up, and a packet network beside them."""

import math
from dataclasses import dataclass, fields
from fractions import Fraction

from reconf_gym.errors import InputError, truth_value, whole_number
from reconf_gym.model import limits


@dataclass(frozen=True)
class Network:
    """The hardware that a schedule runs on. The defaults are the paper's model.

    Args:
        delay: Whole slots for which a new circuit carries nothing.
        all_stop: Whether building any circuit stops all of them until it is ready.
        circuit_rate: Units that a ready circuit moves in a round, all of one job.
        packet_rate: Units that each node can move in a round over a fixed packet network.

    Examples:
        >>> from reconf_baselines import HDF
        >>> from reconf_gym import Instance, Network, simulate
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 2, 0)])
        >>> simulate(instance, HDF(), network=Network(delay=3)).flow_time
        5.0
    """

    delay: int = 0
    all_stop: bool = False
    circuit_rate: int = 1
    packet_rate: int = 0

    def __post_init__(self) -> None:
        try:
            delay = whole_number("delay", self.delay, 0, limits.MAX_DELAY)
        except InputError as error:
            advice = "it counts slots, though a trace in seconds also takes a time such as 20ms"
            raise InputError(f"{error}; {advice}") from None
        vars(self).update(
            delay=delay,
            all_stop=truth_value("all_stop", self.all_stop),
            circuit_rate=whole_number("circuit_rate", self.circuit_rate, 1, limits.MAX_RATE),
            packet_rate=whole_number("packet_rate", self.packet_rate, 0, limits.MAX_RATE),
        )


PAPER = Network()
NETWORK_KEYWORDS = tuple(field.name for field in fields(Network))


def setup_rounds(network: Network, speed: Fraction) -> int:
    """Return the rounds from building a circuit to the first in which it carries data."""
    return math.ceil(speed * network.delay) if network.delay else 0  # fractions are slow
