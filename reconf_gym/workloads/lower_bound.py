"""The paper's lower-bound instances, as a distribution and as an adaptive adversary.

Nodes v1..v4 are 0..3. The input order is S1, S2, then the tail.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, one_of, whole_number
from reconf_gym.model.instance import Instance, select_jobs
from reconf_gym.workloads.workload import Workload

_V1, _V2, _V3, _V4 = range(4)
_TAIL_SOURCE = {"T1": _V3, "T2": _V1}
_LARGEST_L = 1_000_000


def lower_bound_instance(L: int = 64, branch: str = "T1") -> Instance:
    """Return branch "T1" or "T2" of the lower bound, for a square `L = k * k`.

    `k` jobs (v1, v2) and `k` jobs (v3, v2) are released at 1. Then one job arrives in each slot
    `k + 1 .. k + L`, on (v3, v4) in T1 and on (v1, v4) in T2.

    Args:
        L: The length of the tail.
        branch: "T1" or "T2".

    Examples:
        >>> lower_bound_instance(16, "T2")
        Instance(4 nodes, 24 jobs)
    """
    L = whole_number("L", L, 1, _LARGEST_L)
    k = math.isqrt(L)
    if k * k != L:
        raise InputError(f"L must be a square, such as {k * k} or {(k + 1) ** 2}, not {L}")
    tail = _TAIL_SOURCE[one_of("branch", branch, _TAIL_SOURCE)]
    return Instance(
        degrees=[1] * 4,
        src=np.repeat([_V1, _V3, tail], [k, k, L]),
        dst=np.repeat([_V2, _V4], [2 * k, L]),
        size=np.ones(2 * k + L),
        release=np.append(np.ones(2 * k), k + 1 + np.arange(L)),
    )


class LowerBound(Workload):
    """A fair coin picks the branch."""

    nodes, max_degree = 4, 1

    def __init__(self, L: int = 64) -> None:
        self._branches = [lower_bound_instance(L, branch) for branch in _TAIL_SOURCE]
        self._k = math.isqrt(int(L))
        self.least_rows = self.most_jobs = len(self._branches[0])

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.script(rng).instance

    def script(self, rng: np.random.Generator) -> Script:
        return _Branch(self, int(rng.integers(2)))

    def provenance(self) -> dict[str, Any]:
        return {"L": self._k**2}


class Adversary(LowerBound):
    """Picks the branch whose tail collides with the larger of what is left of S1 and S2."""

    def script(self, rng: np.random.Generator) -> Script:
        return _Branch(self, None)


class _Branch(Script):
    """A branch from `slot` on. None is the adversary's before it chooses, and reads as T1."""

    def __init__(self, workload: LowerBound, branch: int | None, slot: int = 0) -> None:
        whole = workload._branches[branch or 0]
        super().__init__(select_jobs(whole, whole.release >= slot) if slot else whole)
        self._workload, self._branch, self._slot = workload, branch, slot
        self._adaptive = branch is None

    @property
    def outcomes(self) -> Sequence[Instance]:
        return self._workload._branches if self._adaptive else [self.instance]

    def _redrawn(self, rng: np.random.Generator, slot: int) -> Script:
        has_shown = slot > self._workload._k + 1
        is_tossed = not (has_shown or self._adaptive)
        return _Branch(self._workload, int(rng.integers(2)) if is_tossed else self._branch, slot)

    def _reacting(self, alive_ids: np.ndarray) -> Script:
        parts = np.minimum(alive_ids // self._workload._k, 2)
        left_of_s1, left_of_s2, of_the_tail = np.bincount(parts, minlength=3)
        if not of_the_tail:
            return self
        return _Branch(self._workload, 0 if left_of_s2 >= left_of_s1 else 1, self._slot)
