"""Traffic generators to combine, for `gym.make("Reconf/Custom-v0", workload=Traffic(...))`."""

from reconf_gym.workloads.arrivals import BurstyArrivals, PoissonArrivals
from reconf_gym.workloads.coflows import Coflows
from reconf_gym.workloads.collectives import Collectives, collective
from reconf_gym.workloads.mixture import Mixture
from reconf_gym.workloads.pairs import (
    HotspotPairs,
    IncastPairs,
    MatrixPairs,
    PermutationPairs,
    SkewedPairs,
    UniformPairs,
)
from reconf_gym.workloads.presets import traffic_of
from reconf_gym.workloads.sizes import CdfSizes, PowerLawSizes
from reconf_gym.workloads.traffic import Traffic

__all__ = [
    "BurstyArrivals",
    "CdfSizes",
    "Coflows",
    "Collectives",
    "HotspotPairs",
    "IncastPairs",
    "MatrixPairs",
    "Mixture",
    "PermutationPairs",
    "PoissonArrivals",
    "PowerLawSizes",
    "SkewedPairs",
    "Traffic",
    "UniformPairs",
    "collective",
    "traffic_of",
]
