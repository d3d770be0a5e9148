"""What an agent is measured against."""

from reconf_baselines.evaluation.benchmark import benchmark
from reconf_baselines.evaluation.report import Report
from reconf_baselines.evaluation.sweep import sweep
from reconf_baselines.evaluation.tuning import tune
from reconf_baselines.offline.exact import optimum
from reconf_baselines.offline.lagrangian import optimum_bound
from reconf_baselines.offline.lp import lp_bound
from reconf_baselines.rules.circuits.adaptive_max_weight import AdaptiveMaxWeight
from reconf_baselines.rules.circuits.batch_pressure import BatchPressure
from reconf_baselines.rules.circuits.critical_path import CriticalPath
from reconf_baselines.rules.circuits.eclipse import Eclipse
from reconf_baselines.rules.circuits.islip import ISLIP
from reconf_baselines.rules.circuits.rotor import Rotor
from reconf_baselines.rules.circuits.solstice import Solstice
from reconf_baselines.rules.circuits.sticky_hdf import StickyHDF
from reconf_baselines.rules.coflows import SEBF, Sincronia
from reconf_baselines.rules.greedy import (
    HDF,
    RandomOrder,
    ReleaseOrder,
    RemainingDensity,
    StretchedHDF,
)
from reconf_baselines.rules.lookahead import Lookahead
from reconf_baselines.rules.matching import DensityMatching, MaxWeight, Pressure
from reconf_baselines.standard.running import suite
from reconf_baselines.standard.scores import Scores
from reconf_baselines.theory.dual_fitting import certificate
from reconf_baselines.theory.paper.page import reproduce_paper
from reconf_baselines.theory.reductions import speed_up, split_jobs
from reconf_baselines.theory.search import worst_case

__all__ = [
    "HDF",
    "ISLIP",
    "SEBF",
    "AdaptiveMaxWeight",
    "BatchPressure",
    "CriticalPath",
    "DensityMatching",
    "Eclipse",
    "Lookahead",
    "MaxWeight",
    "Pressure",
    "RandomOrder",
    "ReleaseOrder",
    "RemainingDensity",
    "Report",
    "Rotor",
    "Scores",
    "Sincronia",
    "Solstice",
    "StickyHDF",
    "StretchedHDF",
    "benchmark",
    "certificate",
    "lp_bound",
    "optimum",
    "optimum_bound",
    "reproduce_paper",
    "speed_up",
    "split_jobs",
    "suite",
    "sweep",
    "tune",
    "worst_case",
]
