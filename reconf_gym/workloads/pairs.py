"""Patterns of who talks to whom. Each draws a `Demand` afresh for every episode."""

import os
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from reconf_gym.errors import InputError, real_number, whole_number
from reconf_gym.io.files import PathLike
from reconf_gym.model import limits
from reconf_gym.traces.matrix import entries_of, read_matrix
from reconf_gym.workloads.sampling import choose, choose_other


class Demand(Protocol):
    def sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return `count` sources and their destinations."""

    def shares(self) -> np.ndarray:
        """Return the probability that a job has an end at each node."""


class Pairs(Protocol):
    def draw(self, rng: np.random.Generator, degrees: np.ndarray) -> Demand: ...


class UniformPairs:
    """Each endpoint in proportion to degree, the second redrawn until it differs.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> jobs = Traffic(pairs=UniformPairs())(np.random.default_rng(0))
        >>> len(set(jobs.src))
        8
    """

    def draw(self, rng: np.random.Generator, degrees: np.ndarray) -> Demand:
        popularity = degrees.astype(np.float64)
        return Independent(popularity, popularity)


class SkewedPairs:
    """Zipf: nodes are ranked at random, and drawn in proportion to `degree * rank ** -exponent`.

    Args:
        exponent: From 0, which is uniform, to 10.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> jobs = Traffic(pairs=SkewedPairs(2))(np.random.default_rng(0))
        >>> bool(np.bincount(jobs.src).max() > len(jobs) / 2)
        True
    """

    def __init__(self, exponent: float = 0.5) -> None:
        self.exponent = real_number("skew", exponent, 0, 10)

    def draw(self, rng: np.random.Generator, degrees: np.ndarray) -> Demand:
        popularity = degrees * (rng.permutation(len(degrees)) + 1.0) ** -self.exponent
        return Independent(popularity, popularity)

    def provenance(self) -> dict[str, Any]:
        return {"exponent": self.exponent}


class HotspotPairs:
    """A fraction `share` of the jobs start at `hotspots` random nodes; destinations are uniform.

    Args:
        hotspots: How many nodes are hot.
        share: The fraction of the jobs that they send.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> jobs = Traffic(pairs=HotspotPairs(2, share=1))(np.random.default_rng(0))
        >>> len(set(jobs.src))
        2
    """

    def __init__(self, hotspots: int = 1, share: float = 0.5) -> None:
        self.hotspots = whole_number("hotspots", hotspots, 1, limits.MAX_NODES)
        self.share = real_number("share", share, 0, 1)

    def draw(self, rng: np.random.Generator, degrees: np.ndarray) -> Demand:
        hot, cold = _split_nodes(rng, degrees, "hotspots", self.hotspots)
        return Independent(self.share * hot + (1 - self.share) * cold, degrees.astype(np.float64))

    def provenance(self) -> dict[str, Any]:
        return {"hotspots": self.hotspots, "share": self.share}


class IncastPairs:
    """Every job goes to one of `receivers` random nodes, from one of the others.

    Args:
        receivers: How many nodes receive.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> jobs = Traffic(pairs=IncastPairs(3))(np.random.default_rng(0))
        >>> len(set(jobs.dst))
        3
    """

    def __init__(self, receivers: int = 1) -> None:
        self.receivers = whole_number("receivers", receivers, 1, limits.MAX_NODES)

    def draw(self, rng: np.random.Generator, degrees: np.ndarray) -> Demand:
        receivers, senders = _split_nodes(rng, degrees, "receivers", self.receivers)
        return Independent(senders, receivers)

    def provenance(self) -> dict[str, Any]:
        return {"receivers": self.receivers}


class PermutationPairs:
    """Each node sends to one other node and receives from one, in a random permutation.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> jobs = Traffic(pairs=PermutationPairs())(np.random.default_rng(0))
        >>> len(set(zip(jobs.src, jobs.dst)))
        8
    """

    def draw(self, rng: np.random.Generator, degrees: np.ndarray) -> Demand:
        while ((partner := rng.permutation(len(degrees))) == np.arange(len(degrees))).any():
            pass
        return _Partnered(degrees / degrees.sum(), partner)


class MatrixPairs:
    """Pairs in proportion to a traffic matrix. Traffic from a node to itself is left out.

    `nodes` is the number of nodes that the matrix has, which `Traffic` needs too.

    Args:
        matrix: A square array, where `matrix[u][v]` is the traffic from `u` to `v` on any scale.
            Or the path of a file that holds one, or that has rows `src, dst, share`.

    Examples:
        >>> from reconf_gym.workloads import Traffic
        >>> pairs = MatrixPairs([[0, 3, 0], [0, 0, 1], [0, 0, 0]])
        >>> jobs = Traffic(nodes=pairs.nodes, pairs=pairs)(np.random.default_rng(0))
        >>> sorted(set(zip(jobs.src.tolist(), jobs.dst.tolist())))
        [(0, 1), (1, 2)]
    """

    def __init__(self, matrix: ArrayLike | PathLike) -> None:
        entries = (
            read_matrix(matrix) if isinstance(matrix, str | os.PathLike) else entries_of(matrix)
        )
        self.nodes, self._may_grow = entries.nodes, entries.may_grow
        self._src, self._dst = entries.src, entries.dst
        self._shares = entries.share / entries.share.sum()

    def draw(self, rng: np.random.Generator, degrees: np.ndarray) -> Demand:
        if len(degrees) < self.nodes or (len(degrees) > self.nodes and not self._may_grow):
            raise InputError(
                f"the traffic matrix has {self.nodes:,} nodes, not {len(degrees):,}; "
                f"pass nodes={self.nodes}"
            )
        sending, receiving = (
            np.bincount(ends, self._shares, len(degrees)) for ends in (self._src, self._dst)
        )
        return Listed(self._src, self._dst, self._shares, sending, receiving)

    def provenance(self) -> dict[str, Any]:
        return {"nodes": self.nodes, "src": self._src, "dst": self._dst, "shares": self._shares}


def sided_shares(demand: Demand) -> np.ndarray:
    """Return the probability that a job leaves each node, then that it arrives at each."""
    ends = demand.shares()
    sending = getattr(demand, "sending", ends)  # a user's own pattern is taken to be symmetric
    sends = sending / sending.sum()
    return np.concatenate([sends, ends - sends])


@dataclass
class Independent:
    sending: np.ndarray
    receiving: np.ndarray

    def sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        src = choose(self.sending, rng.random(count))
        return src, choose_other(self.receiving, rng.random(count), src)

    def shares(self) -> np.ndarray:
        sends, receives = self.sending / self.sending.sum(), self.receiving / self.receiving.sum()
        redrawn = np.divide(sends, 1 - receives, out=np.zeros_like(sends), where=sends > 0)
        return sends + receives * (redrawn.sum() - redrawn)


@dataclass
class _Partnered:
    sending: np.ndarray
    partner: np.ndarray

    def sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        src = choose(self.sending, rng.random(count))
        return src, self.partner[src]

    def shares(self) -> np.ndarray:
        return self.sending + np.bincount(self.partner, self.sending)


@dataclass
class Listed:
    src: np.ndarray
    dst: np.ndarray
    share: np.ndarray
    sending: np.ndarray
    receiving: np.ndarray

    def sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        chosen = choose(self.share, rng.random(count))
        return self.src[chosen], self.dst[chosen]

    def shares(self) -> np.ndarray:
        return self.sending + self.receiving


def _split_nodes(
    rng: np.random.Generator, degrees: np.ndarray, name: str, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return distributions, by degree, over `count` random nodes and over the others."""
    if count >= len(degrees):
        raise InputError(f"{name} must be fewer than the {len(degrees)} nodes, not {count}")
    picked = degrees * (rng.permutation(len(degrees)) < count)
    others = degrees - picked
    return picked / picked.sum(), others / others.sum()
