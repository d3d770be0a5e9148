"""Random traffic, combined from sizes, pairs and arrivals."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, one_of, real_number, truth_value, whole_number
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance, select_jobs, unchecked_instance
from reconf_gym.workloads import sampling
from reconf_gym.workloads.arrivals import Arrivals, PoissonArrivals
from reconf_gym.workloads.pairs import (
    Demand,
    Independent,
    Listed,
    Pairs,
    UniformPairs,
    sided_shares,
)
from reconf_gym.workloads.sizes import PowerLawSizes, Sizes
from reconf_gym.workloads.workload import Workload

_GREEDY_CAPACITY = 0.8  # roughly the load above which a greedy rule's backlog keeps growing
_STEADIEST_LOAD = 0.97  # above it, no number of rows would hold an endless backlog for long
_JOBS_IN_A_STRETCH = 512
_SLOTS_COUNTED = 4096  # with far more slots than jobs, sorting releases by counting is slow
_MOST_CHOICES = 100_000


class Traffic(Workload):
    """A function from a NumPy generator to a random `Instance`.

    Args:
        nodes: How many; 8 unless given, or those of a traffic matrix.
        degrees, weights: Each node's degree is drawn uniformly from `degrees` every episode, and
            each job's weight from `weights`. A single number fixes them.
        sizes, pairs, arrivals: The parts. Unless given: unit sizes, uniform pairs and Poisson
            arrivals.
        load: The work offered, over what the links could move.
        load_on: Where that is measured: in the whole "network", or at the "busiest" node.
            A node that a traffic matrix leaves idle is no part of the network.
        horizon: The slots for which jobs arrive. With None they never stop.
        duplex: Give each node a sending side `x` and a receiving side `x + nodes`.
        circuit_rate: The network's, so that `load` is a share of what its circuits could move.

    Examples:
        >>> traffic = Traffic(nodes=4, sizes=PowerLawSizes(8), load=0.5, horizon=10)
        >>> len(traffic(np.random.default_rng(0)).degrees)
        4
    """

    def __init__(
        self,
        *,
        nodes: int | None = None,
        degrees: int | Sequence[int] = 1,
        weights: float | Sequence[float] = 1,
        sizes: Sizes | None = None,
        pairs: Pairs | None = None,
        arrivals: Arrivals | None = None,
        load: float = 0.9,
        load_on: str = "network",
        horizon: int | None = 200,
        duplex: bool = False,
        circuit_rate: int = 1,
    ) -> None:
        self._duplex, self.endless = truth_value("duplex", duplex), horizon is None
        self._circuit_rate = whole_number("circuit_rate", circuit_rate, 1, limits.MAX_RATE)
        nodes = getattr(pairs, "nodes", 8) if nodes is None else nodes
        sides = 2 if duplex else 1
        self.nodes = sides * whole_number("nodes", nodes, 2, limits.MAX_NODES // sides)
        self._degrees = checked_choices("degrees", degrees, whole_number, 1, limits.MAX_DEGREE)
        self._weights = checked_choices(
            "weights", weights, real_number, limits.MIN_WEIGHT, limits.MAX_WEIGHT
        )
        self._sizes = _part("sizes", sizes, PowerLawSizes(), "sample")
        self._pairs = _part("pairs", pairs, UniformPairs(), "draw")
        self._arrivals = _part("arrivals", arrivals, PoissonArrivals(), "sample")
        self._load = real_number("load", load, 1e-9, 1e6)
        self._load_on = one_of("load_on", load_on, ("network", "busiest"))
        self._horizon = (
            0 if horizon is None else whole_number("horizon", horizon, 1, limits.MAX_RELEASE)
        )
        self.max_degree = int(self._degrees.max())
        parts = self._sizes, self._pairs, self._arrivals
        self._trusted = all(type(part).__module__.startswith(__package__) for part in parts)
        self.typical_backlog = self._typical_backlog()
        self.least_rows = rows_for(max(256, 3 * self.typical_backlog))

    def __call__(self, rng: np.random.Generator) -> Instance:
        if self.endless:
            raise InputError("endless traffic has no whole instance; give it a horizon")
        return self._pattern(rng).jobs(rng, self._horizon)

    def script(self, rng: np.random.Generator) -> Script:
        if type(self).__call__ is not Traffic.__call__:  # a subclass's episodes are its own
            return Script(self(rng))
        return self._pattern(rng).script(rng, 0)

    def replace(self, **changes: Any) -> "Traffic":
        """Return a copy with some of the constructor's arguments changed."""
        arguments = self.provenance()
        for name in changes:
            one_of(f"{type(self).__name__} keyword", name, arguments)
        return type(self)(**arguments | changes)

    def provenance(self) -> dict[str, Any]:
        """Return the constructor's arguments."""
        held = ("degrees", "weights", "sizes", "pairs", "arrivals", "load", "load_on", "duplex")
        arguments = {name: getattr(self, f"_{name}") for name in held}
        arguments |= {"nodes": self._racks, "horizon": self._horizon or None}
        return arguments | {"circuit_rate": self._circuit_rate}

    @property
    def _racks(self) -> int:
        return self.nodes // 2 if self._duplex else self.nodes

    def _pattern(self, rng: np.random.Generator) -> "_Pattern":
        degrees = pick(rng, self._degrees, self._racks)
        return _Pattern(self, degrees, self._pairs.draw(rng, degrees))

    def _columns(
        self, rng: np.random.Generator, jobs: float, slots: int, demand: Demand
    ) -> dict[str, np.ndarray]:
        """Draw about `jobs` jobs, by release."""
        sizes, is_poisson = self._sizes, type(self._arrivals) is PoissonArrivals
        is_busy = slots < _SLOTS_COUNTED + jobs
        if is_poisson and type(sizes) is PowerLawSizes and type(demand) is Independent and is_busy:
            # The same draws, in one kernel.
            tables = demand.sending, demand.receiving, sizes._weights, self._weights
            drawn = sampling.plain_jobs(rng.random((5, rng.poisson(jobs))), slots, *tables)
            return dict(zip(("src", "dst", "size", "release", "weight"), drawn, strict=True))
        release, src, dst = self._arrivals.sample(rng, jobs, slots, demand)
        size, weight = self._sizes.sample(rng, len(release)), pick(rng, self._weights, len(release))
        return {"src": src, "dst": dst, "size": size, "release": release, "weight": weight}

    def _expected_jobs(self, degrees: np.ndarray, demand: Demand, slots: int) -> float:
        if self._load_on == "network":
            in_use = degrees[demand.shares() > 0] if isinstance(demand, Listed) else degrees
            units_per_slot = in_use.sum() / (1 if self._duplex else 2)
        else:
            shares = sided_shares(demand).reshape(2, -1) if self._duplex else demand.shares()
            units_per_slot = 1 / (shares / degrees).max()
        jobs = float(self._load * units_per_slot / self._sizes.mean * slots) * self._circuit_rate
        if jobs > limits.MAX_JOBS:
            raise InputError(
                f"these nodes, load and horizon give about {jobs:,.0f} jobs an episode, over the "
                f"limit of {limits.MAX_JOBS:,}"
            )
        return jobs

    @property
    def typical_jobs(self) -> float:
        """In an episode, or in each slot of endless traffic."""
        degrees = np.full(self._racks, self._degrees.mean())
        demand = self._pairs.draw(np.random.default_rng(0), degrees)
        return self._expected_jobs(degrees, demand, self._horizon or 1)

    def _typical_backlog(self) -> float:
        jobs = self.typical_jobs
        if not self.endless:
            overload = max(0.0, 1 - _GREEDY_CAPACITY / self._load)
            return jobs * (1 / math.sqrt(self._horizon) + overload)
        in_service = jobs * self._sizes.mean / self._circuit_rate  # by Little's law, if none waited
        together = getattr(self._arrivals, "burst", 1)
        waiting = (
            together / (1 - min(self._load, _STEADIEST_LOAD)) / math.sqrt(self._degrees.mean())
        )
        return in_service * (1 + waiting)


class _Pattern(NamedTuple):
    """What an episode's jobs have in common: its degrees, and who talks to whom."""

    traffic: Traffic
    degrees: np.ndarray
    demand: Demand

    def jobs(self, rng: np.random.Generator, slots: int, start: int = 0) -> Instance:
        traffic, degrees = self.traffic, self.degrees
        expected = traffic._expected_jobs(degrees, self.demand, slots)
        columns = traffic._columns(rng, expected, slots, self.demand)
        if start:
            columns["release"] = columns["release"] + start
        if traffic._duplex:
            degrees, columns["dst"] = np.tile(degrees, 2), columns["dst"] + len(degrees)
        far_from_limits = expected < limits.MAX_JOBS / 100 and traffic._sizes.mean < 1000
        is_sound = traffic._trusted and far_from_limits and start < limits.MAX_RELEASE // 2
        build: Callable[..., Instance] = unchecked_instance if is_sound else Instance
        return build(degrees=degrees, **columns)

    def script(self, rng: np.random.Generator, start: int) -> Script:
        """Draw the arrivals from slot `start` on."""
        if self.traffic.endless:
            return _Stretch(self, int(rng.integers(2**63)), start)
        whole = self.jobs(rng, self.traffic._horizon)
        return _Drawn(select_jobs(whole, whole.release >= start) if start else whole, self)


class _Drawn(Script):
    def __init__(self, instance: Instance, pattern: _Pattern) -> None:
        self.instance, self.network, self._pattern = instance, None, pattern

    def _redrawn(self, rng: np.random.Generator, slot: int) -> Script:
        return self._pattern.script(rng, slot)


class _Stretch(_Drawn):
    """Some slots of endless traffic. They follow from `seed` and `start`, whatever is played."""

    endless = True

    def __init__(self, pattern: _Pattern, seed: int, start: int) -> None:
        rate = pattern.traffic._expected_jobs(pattern.degrees, pattern.demand, 1)
        slots = math.ceil(_JOBS_IN_A_STRETCH / rate)
        while not len(jobs := pattern.jobs(np.random.default_rng([seed, start]), slots, start)):
            start += slots
        super().__init__(select_jobs(jobs, jobs.release.argsort(kind="stable")), pattern)
        self._seed, self._stop = seed, start + slots

    def _following(self) -> Script:
        return _Stretch(self._pattern, self._seed, self._stop)


def rows_for(backlog: float) -> int:
    return min(32 * math.ceil(backlog / 32), limits.MAX_ROWS)


def checked_choices(name: str, given: Any, check: Callable[..., Any], *bounds: float) -> np.ndarray:
    """Return the values to draw from, given one or a list."""
    is_list = np.iterable(given) and not isinstance(given, str)
    values = list(itertools.islice(given, _MOST_CHOICES + 1)) if is_list else [given]
    if not 1 <= len(values) <= _MOST_CHOICES:
        raise InputError(
            f"{name} must list at least one value, and at most {_MOST_CHOICES:,}", setting=name
        )
    return np.array([check(name, value, *bounds) for value in values])


def _part(name: str, given: Any, default: Any, method: str) -> Any:
    if given is None:
        return default
    if isinstance(given, type) or not hasattr(given, method):
        raise InputError(f"{name} must be an object such as {type(default).__name__}(): {given!r}")
    return given


def pick(rng: np.random.Generator, values: np.ndarray, count: int) -> np.ndarray:
    return sampling.pick(values, rng.random(count))
