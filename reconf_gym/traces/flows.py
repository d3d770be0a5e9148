"""What a format's reader hands over: a file's flows, in the file's order."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from reconf_gym.traces.exact import Exact

NANOSECOND = Fraction(1, 10**9)


@dataclass(frozen=True)
class Slotted:
    """Sizes and releases already in the model's units and slots."""

    size: np.ndarray
    release: np.ndarray


@dataclass(frozen=True)
class Measured:
    """A flow carries `volume * volume_bytes / shares` bytes from second `start * start_seconds`."""

    volume: Exact
    start: Exact
    volume_bytes: int = 1
    start_seconds: Fraction = Fraction(1)
    shares: np.ndarray | int = 1


@dataclass(frozen=True)
class Flows:
    src: np.ndarray  # host ids, or indices into `names`
    dst: np.ndarray
    demand: Slotted | Measured
    line_of: Callable[[int], int]
    weight: np.ndarray | None = None
    hosts: int = 0  # as the file's header states, if it does
    names: tuple[str, ...] | None = None
