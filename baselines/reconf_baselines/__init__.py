"""What an agent is measured against."""

from reconf_baselines.evaluation.benchmark import benchmark
from reconf_baselines.evaluation.report import Report
from reconf_baselines.evaluation.sweep import sweep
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
    "Report",
    "benchmark",
    "optimum_bound",
    "sweep",
]
