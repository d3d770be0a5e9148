"""What an instance's slots and units stand for, if it came from bytes and seconds."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.model.columns import checked_column

_SCALES = ("slot", "link_rate", "unit_bytes")
_COLUMNS = ("bytes", "wait")
_RATIO = re.compile(r"[1-9][0-9]{0,299}(/[1-9][0-9]{0,299})?")
_LEAST, _MOST = 1e-300, 1e300


@dataclass(frozen=True, eq=False, repr=False)
class Physical:
    """The bytes and seconds that were rounded to an instance's units and slots.

    Job `i` truly started at second `release[i] * slot - wait[i]`. Keeping the wait, not the start,
    leaves short flows late in a long trace their precision.
    """

    slot: Fraction
    """Seconds in a slot."""
    link_rate: Fraction
    """Bits a second of one link, as stated when the trace was read."""
    unit_bytes: Fraction
    """Bytes in a unit: what a link moves in a slot, or a whole fraction of that."""
    bytes: np.ndarray
    """Each job's size before rounding."""
    wait: np.ndarray
    """Seconds from each job's true start to the beginning of its release slot."""

    def __post_init__(self) -> None:
        self.__setstate__({})

    def of_jobs(self, rows: np.ndarray | slice) -> "Physical":
        return replace(self, bytes=self.bytes[rows], wait=self.wait[rows])

    def __repr__(self) -> str:
        scales = ", ".join(f"{name}={float(getattr(self, name)):g}" for name in _SCALES)
        return f"Physical({scales}, {len(self.bytes):,} jobs)"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name in _COLUMNS:
            getattr(self, name).setflags(write=False)


def physical_fields(physical: Physical) -> dict[str, Any]:
    scales = {name: str(getattr(physical, name)) for name in _SCALES}
    return {**scales, **{name: getattr(physical, name).tolist() for name in _COLUMNS}}


def physical_from_fields(fields: dict[str, Any]) -> Physical:
    for name in _SCALES:
        if not isinstance(fields[name], str) or not _RATIO.fullmatch(fields[name]):
            raise InputError(f"{name} must be a positive ratio, not {fields[name]!r}")
    slot, link_rate, unit_bytes = (Fraction(fields[name]) for name in _SCALES)
    sizes = checked_column("job", "bytes", fields["bytes"], _LEAST, _MOST)
    wait = checked_column("job", "wait", fields["wait"], 0.0, float(slot))
    if len(sizes) != len(wait):
        raise InputError(f"bytes lists {len(sizes):,} jobs, and wait {len(wait):,}")
    return Physical(slot, link_rate, unit_bytes, sizes, wait)
