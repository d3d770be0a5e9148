"""What an agent is measured against."""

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
]
