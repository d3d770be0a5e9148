"""Training traffic: runs that compute, exchange data in a collective, and do so again."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from reconf_gym.errors import InputError, one_of, real_number, whole_number
from reconf_gym.io.text import as_typed
from reconf_gym.model import limits
from reconf_gym.model.arrays import ranks_in_runs
from reconf_gym.model.instance import Instance
from reconf_gym.workloads.pairs import Demand
from reconf_gym.workloads.sampling import distinct_nodes
from reconf_gym.workloads.traffic import Traffic, checked_choices, pick

_KINDS = "ring", "all-to-all", "pipeline"
_RING, _ALL_TO_ALL, _PIPELINE = range(len(_KINDS))
_FAR_FROM_LIMITS = 10**6  # sizes and gaps up to this cannot add up to too much

Values = int | Sequence[int]


class Collectives(Traffic):
    """Training runs on a duplex network, which arrive as a Poisson process. A run is a group, and
    its stages wait on each other.

    Each run draws its racks at random, and one value of each list below. It then computes for
    its gap and plays its collective, once for each iteration. `collective` defines the kinds.

    Args:
        nodes: How many racks there are; the instance has a sending and a receiving side of each.
        degrees, horizon: As in `Traffic`, except that arrivals must end.
        arrival_rate: The mean number of runs that arrive in a slot.
        kinds: "ring", "all-to-all" or "pipeline". One that is listed twice is twice as likely.
        racks: How many racks a run has.
        iterations: How often it plays its collective.
        gap: The slots of computing before each iteration.
        size: The units in each of its jobs.
        weights: Its weight.

    Examples:
        >>> rings = Collectives(nodes=256, kinds="ring", racks=(64, 128), size=100)
        >>> rings(np.random.default_rng(0)).has_stages
        True
    """

    has_groups = has_stages = True

    def __init__(
        self,
        nodes: int = 16,
        degrees: Values = 1,
        arrival_rate: float = 0.04,
        horizon: int = 350,
        kinds: str | Sequence[str] = ("ring", "ring", "all-to-all", "pipeline"),
        racks: Values = range(2, 9),
        iterations: Values = range(2, 5),
        gap: Values = range(4, 17),
        size: Values = range(2, 13),
        weights: float | Sequence[float] = (1, 2, 4, 8),
    ) -> None:
        if horizon is None:
            raise InputError("traffic with stages cannot be endless", setting="horizon")
        self._arrival_rate = real_number("arrival_rate", arrival_rate, 1e-9, 1e6)
        self._kinds = checked_choices("kinds", kinds, functools.partial(one_of, choices=_KINDS))
        self._kind_numbers = np.array([_KINDS.index(kind) for kind in self._kinds])
        self._values = {
            "racks": checked_choices("racks", racks, whole_number, 2, limits.MAX_NODES // 2),
            "iterations": checked_choices(
                "iterations", iterations, whole_number, 1, limits.MAX_JOBS
            ),
            "gap": checked_choices("gap", gap, whole_number, 0, limits.MAX_RELEASE),
            "size": checked_choices("size", size, whole_number, 1, limits.MAX_SIZE),
        }
        kind_shares = np.bincount(self._kind_numbers, minlength=len(_KINDS)) / len(self._kinds)
        widths = _jobs_in_an_iteration(np.arange(len(_KINDS))[:, None], self._values["racks"])
        self._mean_jobs = kind_shares @ widths.mean(axis=1) * self._values["iterations"].mean()
        self._most_at_once = int(widths[kind_shares > 0].max())
        super().__init__(
            nodes=nodes, degrees=degrees, weights=weights, horizon=horizon, duplex=True
        )
        if (most := int(self._values["racks"].max())) > self._racks:
            raise InputError(
                f"a run may have {most:,} racks, but there are only {self._racks:,} nodes; give "
                f"{as_typed(racks=self._racks)} or less, or {as_typed(nodes=most)}",
                setting="racks",
            )
        self._trusted = all(self._values[x].max() <= _FAR_FROM_LIMITS for x in ("gap", "size"))

    def provenance(self) -> dict[str, Any]:
        shared = super().provenance()
        own = {"arrival_rate": self._arrival_rate, "kinds": self._kinds.tolist(), **self._values}
        return {name: shared[name] for name in ("nodes", "degrees", "horizon", "weights")} | own

    def _expected_jobs(self, degrees: np.ndarray, demand: Demand, slots: int) -> float:
        return _within_limit(self._arrival_rate * slots * self._mean_jobs)

    def _typical_backlog(self) -> float:
        return self.typical_jobs / self._horizon**0.5 + 2 * self._most_at_once  # and its next

    def _columns(
        self, rng: np.random.Generator, jobs: float, slots: int, demand: Demand
    ) -> dict[str, np.ndarray]:
        count = rng.poisson(self._arrival_rate * slots)
        release, kind = (
            np.sort(rng.integers(slots, size=count)),
            pick(rng, self._kind_numbers, count),
        )
        runs = {name: pick(rng, values, count) for name, values in self._values.items()}
        weight, columns = pick(rng, self._weights, count), _columns_of(kind, **runs)
        members, run = distinct_nodes(rng, self._racks, runs["racks"]), columns["group"]
        first = (runs["racks"].cumsum() - runs["racks"])[run]
        ends = {name: members[first + columns[name]] for name in ("src", "dst")}
        return columns | ends | {"release": release[run], "weight": weight[run]}


def collective(kind: str, racks: int, size: int = 1, iterations: int = 1, gap: int = 0) -> Instance:
    """Return one training run, from slot 0, on a duplex network of its own racks of degree 1.

    Args:
        kind: What an iteration is. A "ring" is one stage, in which each rack sends to the next.
            An "all-to-all" is one stage, in which each sends to every other. A "pipeline" is a
            chain of stages of one hop each, from the first rack to the last and back.
        racks: How many.
        size: The units in each job.
        iterations: How many. Each waits on the one before.
        gap: The slots of computing before each iteration.

    Examples:
        >>> all_reduce = collective("ring", 4, size=25, iterations=2 * (4 - 1))
        >>> all_reduce, all_reduce.after[:2].tolist()
        (Instance(8 nodes, 24 jobs, 6 stages), [[1, 0], [2, 1]])
    """
    run = (
        _KINDS.index(one_of("kind", kind, _KINDS)),
        whole_number("racks", racks, 2, limits.MAX_NODES // 2),
        whole_number("iterations", iterations, 1, limits.MAX_JOBS),
        whole_number("gap", gap, 0, limits.MAX_RELEASE),
        whole_number("size", size, 1, limits.MAX_SIZE),
    )
    columns: dict[str, Any] = _columns_of(*np.array(run)[:, None])
    columns |= {"dst": columns["dst"] + run[1], "release": np.zeros(len(columns["src"]))}
    return Instance(np.ones(2 * run[1]), **columns)


def _columns_of(
    kind: np.ndarray, racks: np.ndarray, iterations: np.ndarray, gap: np.ndarray, size: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the jobs and stages of some runs. `src` and `dst` count through a run's own racks."""
    width = _jobs_in_an_iteration(kind, racks)
    _within_limit(float(width @ iterations.astype(float)))
    run = np.arange(len(kind)).repeat(width * iterations)
    in_run = ranks_in_runs(width * iterations)
    place, ring_size = in_run % width[run], racks[run]
    src = place % ring_size  # an all-to-all is a ring of each stride in turn
    dst = (src + 1 + place // ring_size) % ring_size
    is_hop, last = kind[run] == _PIPELINE, ring_size - 1
    opens_stage = is_hop | (place == 0)
    waiters = np.flatnonzero(in_run[opens_stage])
    return {
        "src": np.where(is_hop, last - abs(last - place), src),
        "dst": np.where(is_hop, last - abs(last - place - 1), dst),
        "size": size[run],
        "group": run,
        "stage": opens_stage.cumsum() - 1,
        "after": np.column_stack([waiters, waiters - 1]),
        "gap": (gap[run] * (place == 0))[opens_stage],
    }


def _jobs_in_an_iteration(kind: np.ndarray, racks: np.ndarray) -> np.ndarray:
    return np.select(
        [kind == _RING, kind == _ALL_TO_ALL], [racks, racks * (racks - 1)], 2 * (racks - 1)
    )


def _within_limit(jobs: float) -> float:
    if jobs > limits.MAX_JOBS:
        raise InputError(
            f"these runs have about {jobs:,.0f} jobs, over the limit of {limits.MAX_JOBS:,}"
        )
    return jobs
