"""Distributions of job sizes. Each has an exact `mean` and `sample(rng, count)`."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np

from reconf_gym.errors import InputError, one_of, real_number, truth_value, whole_number
from reconf_gym.io.files import PathLike
from reconf_gym.model import limits
from reconf_gym.traces.cdf import read_cdf
from reconf_gym.workloads.sampling import choose

_LARGEST_POWER_LAW_SIZE = 1_000_000

# Cumulative percent at each size in bytes. Web search is from Alizadeh et al., "Data Center TCP"
# (2010); data mining from Greenberg et al., "VL2" (2009); Hadoop from Roy et al., "Inside the
# Social Network's (Datacenter) Network" (2015). The points are those in common use by simulators.
# fmt: off
_PUBLISHED: dict[str, dict[float, float]] = {
    "websearch": {
        0: 0, 1e4: 15, 2e4: 20, 3e4: 30, 5e4: 40, 8e4: 53, 2e5: 60, 1e6: 70, 2e6: 80, 5e6: 90,
        1e7: 97, 3e7: 100,
    },
    "datamining": {
        0: 0, 180: 10, 216: 20, 560: 30, 900: 40, 1100: 50, 1870: 60, 3160: 70, 1e4: 80, 4e5: 90,
        3.16e6: 95, 1e8: 98, 1e9: 100,
    },
    "hadoop": {
        0: 0, 100: 1, 200: 2, 300: 5, 350: 15, 400: 20, 500: 30, 600: 40, 700: 50, 1000: 60,
        2000: 67, 7000: 70, 3e4: 72, 5e4: 82, 8e4: 87, 1.2e5: 90, 3e5: 95, 1e6: 97.5, 2e6: 99,
        1e7: 100,
    },
}
# fmt: on


class Sizes(Protocol):
    mean: float

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray: ...


class PowerLawSizes:
    """Sizes `1..max_size`, with probability proportional to `size ** -exponent`.

    Args:
        max_size: The largest size, in units.
        exponent: How fast the probability falls with the size; 0 makes all sizes equally likely.

    Examples:
        >>> PowerLawSizes(max_size=3, exponent=0).mean
        2.0
    """

    def __init__(self, max_size: int = 1, exponent: float = 1.6) -> None:
        sizes = np.arange(whole_number("max_size", max_size, 1, _LARGEST_POWER_LAW_SIZE)) + 1
        self._exponent = real_number("size_exponent", exponent, -20, 20)
        self._weights = sizes**-self._exponent
        self.mean = float(np.average(sizes, weights=self._weights))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return choose(self._weights, rng.random(count)) + 1

    def provenance(self) -> dict[str, Any]:
        return {"max_size": len(self._weights), "exponent": self._exponent}


class CdfSizes:
    """Flow sizes from a cumulative distribution function (CDF), rounded up to whole units.

    `mean` is in units, after that rounding, and `mean_bytes` is before it.

    Args:
        cdf: `"websearch"`, `"datamining"`, `"hadoop"`, or the path of a file for `read_cdf`.
        unit_bytes: The bytes in a unit.
        file_unit: Whether a file's sizes are `"bytes"` or `"packets"`, if it does not say.
        interpolate: Draw sizes between the listed ones, linearly, as HPCC's generator does. If
            false, draw only the listed sizes, as Opera's does, which gives a larger mean.

    Examples:
        >>> [round(CdfSizes("websearch", interpolate=each).mean_bytes) for each in (True, False)]
        [1711250, 2434900]
    """

    def __init__(
        self,
        cdf: PathLike = "websearch",
        unit_bytes: float = 125_000,
        *,
        file_unit: str | None = None,
        interpolate: bool = True,
    ) -> None:
        if isinstance(cdf, str) and (cdf in _PUBLISHED or not _names_a_file(cdf)):
            points = _PUBLISHED[one_of("size distribution", cdf, _PUBLISHED)]
            flow_bytes, self._fractions = np.array(list(points)), np.array([*points.values()]) / 100
        else:
            flow_bytes, self._fractions = read_cdf(cdf, unit=file_unit)
        if not truth_value("interpolate", interpolate):
            # Each size takes all the probability between the point before it and its own.
            flow_bytes, self._fractions = flow_bytes.repeat(2)[1:], self._fractions.repeat(2)[:-1]
        unit_bytes = real_number("unit_bytes", unit_bytes, 1, 1e18)
        self._units = flow_bytes / unit_bytes
        if self._units[-1] > limits.MAX_SIZE:
            raise InputError(f"{cdf}: its largest flow is over {limits.MAX_SIZE:,} units")
        # The first point's own probability is a step of no width.
        low, high = np.append(self._units[0], self._units[:-1]), self._units
        shares = np.diff(self._fractions, prepend=0)
        self.mean_bytes = float(shares @ (low + high) / 2 * unit_bytes)
        self.mean = float(shares @ _mean_ceiling(low, high))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        units = np.interp(rng.random(count), self._fractions, self._units)
        return np.maximum(np.ceil(units), 1).astype(np.int64)

    def provenance(self) -> dict[str, Any]:
        """Return the distribution's points, since a file may change under its name."""
        return {"units": self._units, "fractions": self._fractions}


def _names_a_file(text: str) -> bool:
    return not text.replace("-", "").replace("_", "").isalpha() or Path(text).exists()


def _mean_ceiling(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the mean of `max(1, ceil(x))` for x uniform on each interval."""
    first, last = np.ceil(low), np.ceil(high)
    area = (
        first * (first - low) + (last - first - 1) * (first + last) / 2 + last * (high - (last - 1))
    )
    return np.divide(area, high - low, out=np.maximum(last, 1), where=last > first)
