"""Arrival processes. Each spreads an expected number of jobs over the slots `0..horizon-1`."""

from typing import Any, Protocol

import numpy as np

from reconf_gym.errors import real_number
from reconf_gym.workloads.pairs import Demand

Arrived = tuple[np.ndarray, np.ndarray, np.ndarray]  # release, src, dst


class Arrivals(Protocol):
    def sample(
        self, rng: np.random.Generator, jobs: float, horizon: int, demand: Demand
    ) -> Arrived: ...


class PoissonArrivals:
    """An independent Poisson number of jobs in each slot.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> traffic = Traffic(arrivals=PoissonArrivals())
    """

    def sample(
        self, rng: np.random.Generator, jobs: float, horizon: int, demand: Demand
    ) -> Arrived:
        # A Poisson total spread uniformly is the same law, and costs nothing for an empty slot.
        release = (rng.random(rng.poisson(jobs)) * horizon).astype(np.int64)
        release.sort()
        return release, *demand.sample(rng, len(release))


class BurstyArrivals:
    """Poisson bursts. A burst is a geometric number of jobs, `burst` on average, that share a
    slot and a pair of nodes.

    Args:
        burst: The mean number of jobs in a burst.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> traffic = Traffic(arrivals=BurstyArrivals(8))
    """

    def __init__(self, burst: float = 4) -> None:
        self.burst = real_number("burst", burst, 1, 10_000)

    def sample(
        self, rng: np.random.Generator, jobs: float, horizon: int, demand: Demand
    ) -> Arrived:
        release, src, dst = PoissonArrivals().sample(rng, jobs / self.burst, horizon, demand)
        counts = rng.geometric(1 / self.burst, len(release))
        return release.repeat(counts), src.repeat(counts), dst.repeat(counts)

    def provenance(self) -> dict[str, Any]:
        return {"burst": self.burst}
