"""The baselines, by name."""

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
from reconf_baselines.rules.matching import DensityMatching, MaxWeight, Pressure
from reconf_gym.toolkit import Rule

BASELINES: dict[str, type[Rule]] = {
    rule.__name__: rule
    for rule in (
        HDF,
        ReleaseOrder,
        StretchedHDF,
        RemainingDensity,
        DensityMatching,
        MaxWeight,
        Pressure,
        RandomOrder,
        StickyHDF,
        AdaptiveMaxWeight,
        Eclipse,
        Solstice,
        ISLIP,
        Rotor,
        BatchPressure,
        CriticalPath,
        SEBF,
        Sincronia,
    )
}
