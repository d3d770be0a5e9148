"""What an agent is measured against."""

from reconf_baselines.offline.lagrangian import optimum_bound
from reconf_baselines.policies import (
    HDF,
    DensityMatching,
    MaxWeight,
    Pressure,
    RandomOrder,
    ReleaseOrder,
    RemainingDensity,
    StretchedHDF,
)

__all__ = [
    "HDF",
    "DensityMatching",
    "MaxWeight",
    "Pressure",
    "RandomOrder",
    "ReleaseOrder",
    "RemainingDensity",
    "StretchedHDF",
    "optimum_bound",
]
