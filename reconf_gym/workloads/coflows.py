"""Random coflows: shuffles in which each of some senders sends to each of some receivers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reconf_gym.errors import InputError, real_number
from reconf_gym.model import limits
from reconf_gym.model.arrays import ranks_in_runs
from reconf_gym.workloads.pairs import Demand
from reconf_gym.workloads.sampling import distinct_nodes
from reconf_gym.workloads.sizes import PowerLawSizes
from reconf_gym.workloads.traffic import Traffic, pick

_OWN = "max_size", "size_exponent", "width_exponent"


class Coflows(Traffic):
    """Coflows on a duplex network, with heavy-tailed widths and sizes: most are narrow and short,
    and a few hold most of the work.

    Coflows arrive as a Poisson process. Each draws its numbers of senders and of receivers, and a
    scale `s`, from power laws, and its nodes uniformly. Each receiver then gets a job of the same
    size from every sender, uniform on `1..2s-1`. A node may be both a sender and a receiver.

    Args:
        nodes: How many; the instance has a sending and a receiving side of each.
        degrees, weights, load, horizon: As in `Traffic`. A coflow's jobs share one weight.
        max_size, size_exponent: The power law of the scale.
        width_exponent: That of the senders, and of the receivers, on `1..nodes`.

    Examples:
        >>> Coflows(nodes=4)(np.random.default_rng(0)).has_groups
        True
    """

    has_groups = True

    def __init__(
        self,
        nodes: int = 12,
        degrees: int | Sequence[int] = 1,
        max_size: int = 16,
        size_exponent: float = 1.6,
        width_exponent: float = 1.5,
        weights: float | Sequence[float] = 1,
        load: float = 0.7,
        horizon: int | None = 100,
    ) -> None:
        self._max_size, self._size_exponent = max_size, size_exponent
        self._width_exponent = real_number("width_exponent", width_exponent, -20, 20)
        self._widths = PowerLawSizes(Traffic(nodes=nodes, horizon=1).nodes, width_exponent)
        super().__init__(
            nodes=nodes,
            degrees=degrees,
            weights=weights,
            sizes=PowerLawSizes(max_size, size_exponent),
            load=load,
            horizon=horizon,
            duplex=True,
        )

    def provenance(self) -> dict[str, Any]:
        shared = super().provenance()
        names = "nodes", "degrees", "weights", "load", "horizon"
        return {name: shared[name] for name in names} | {x: getattr(self, f"_{x}") for x in _OWN}

    def _typical_backlog(self) -> float:
        return super()._typical_backlog() + self._racks**2  # and one coflow of the widest kind

    def _columns(
        self, rng: np.random.Generator, jobs: float, slots: int, demand: Demand
    ) -> dict[str, np.ndarray]:
        count, racks = rng.poisson(jobs / self._widths.mean**2), self._racks
        release = np.sort(rng.integers(slots, size=count))
        senders, receivers = (self._widths.sample(rng, count) for _ in range(2))
        if (drawn := senders @ receivers) > limits.MAX_JOBS:  # a few wide ones can pass the mean
            raise InputError(
                f"these coflows have {drawn:,} jobs, over the limit of {limits.MAX_JOBS:,}; use "
                "fewer nodes, or a larger width_exponent"
            )
        scale, weight = self._sizes.sample(rng, count), pick(rng, self._weights, count)
        senders_at, receivers_at = (
            distinct_nodes(rng, racks, each) for each in (senders, receivers)
        )
        group_of_receiver = np.arange(count).repeat(receivers)
        size = rng.integers(1, 2 * scale[group_of_receiver])
        fan_in = senders[group_of_receiver]
        group = group_of_receiver.repeat(fan_in)
        return {
            "src": senders_at[(senders.cumsum() - senders)[group] + ranks_in_runs(fan_in)],
            "dst": receivers_at.repeat(fan_in),
            "size": size.repeat(fan_in),
            "release": release[group],
            "weight": weight[group],
            "group": group,
        }
