"""What a format's reader hands over: a file's flows, in the file's order."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from reconf_gym.traces.exact import Exact
from reconf_gym.traces.units import SECONDS

NANOSECOND = SECONDS["ns"]


@dataclass(frozen=True)
class Slotted:
    """Sizes and releases already in the model's units and slots."""

    size: np.ndarray
    release: np.ndarray
    as_measured: str = ""  # the `columns=` that would read them as bytes and seconds


@dataclass(frozen=True)
class Measured:
    """A flow carries `volume * volume_bytes / shares` bytes from second `start * start_seconds`."""

    volume: Exact
    start: Exact
    volume_bytes: Fraction | int = 1
    start_seconds: Fraction = Fraction(1)
    shares: np.ndarray | int = 1

    def bytes(self) -> np.ndarray:
        return self.volume.floats(self.volume_bytes) / self.shares


@dataclass(frozen=True)
class Waits:
    """Stages, numbered from 0 to `count - 1`. Some may have no flow."""

    stage: np.ndarray  # of each flow
    after: np.ndarray  # rows of a stage and one that it waits on
    count: int
    line_of: Callable[[int], int]  # of a stage
    gap: Exact | None = None  # of each stage
    gap_seconds: Fraction | None = None  # the unit of `gap`, unless that is a slot
    timed: np.ndarray | None = None  # the flows that state a start, if only some do


@dataclass(frozen=True)
class Flows:
    src: np.ndarray  # host ids, or indices into `names`
    dst: np.ndarray
    demand: Slotted | Measured
    line_of: Callable[[int], int]
    weight: np.ndarray | None = None
    hosts: int = 0  # as the file's header states, if it does
    names: tuple[str, ...] | None = None
    group: np.ndarray | None = None  # a whole number for each flow
    without_groups: str = ""  # the `columns=` that would ignore the groups
    counts_from_zero: bool = False  # whether the format numbers its hosts from 0
    waits: Waits | None = None
