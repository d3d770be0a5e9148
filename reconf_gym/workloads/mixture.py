"""Several kinds of traffic in one workload."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, of_type, real_number
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import PAPER, Network
from reconf_gym.workloads.workload import FunctionWorkload, Workload

_MOST_KINDS = 10_000


class Mixture(Workload):
    """Each episode is of one of several kinds of traffic, drawn at random.

    The env has as many nodes as the largest kind. Smaller episodes are padded with idle nodes of
    degree 1.

    Args:
        kinds: Each a `Traffic`, or any function from a NumPy generator to an `Instance`.
        shares: How often each is drawn, in proportion. Equally often unless given.
        networks: A `Network` for each kind, to train over a range of delays or rates.

    Examples:
        >>> import gymnasium as gym
        >>> from reconf_gym.workloads import Traffic, traffic_of
        >>> mixture = Mixture([Traffic(nodes=6), traffic_of("General-v0")], shares=[1, 3])
        >>> gym.make("Reconf/Custom-v0", workload=mixture).observation_space["degrees"].shape
        (16,)
    """

    def __init__(
        self,
        kinds: Sequence[Any],
        shares: Sequence[float] | None = None,
        networks: Sequence[Network] | None = None,
    ) -> None:
        if not isinstance(kinds, Sequence) or not 1 <= len(kinds) <= _MOST_KINDS:
            raise InputError(f"kinds must be a list of 1 to {_MOST_KINDS:,} workloads")
        for name, given in ("shares", shares), ("networks", networks):
            if given is not None and (not hasattr(given, "__len__") or len(given) != len(kinds)):
                raise InputError(f"{name} needs one entry for each of the {len(kinds)} kinds")
        self._kinds = [x if isinstance(x, Workload) else FunctionWorkload(x, None) for x in kinds]
        given_shares = [1] * len(kinds) if shares is None else shares
        self._shares = [real_number("a share", share, 0, 1e15) for share in given_shares]
        if not any(self._shares):
            raise InputError("at least one share must be above 0")
        self._networks = networks and [of_type("each network", x, Network) for x in networks]
        if self._networks:
            self.network = max(self._networks, key=lambda each: (each.delay, each != PAPER))
        if any(kind.network not in (None, PAPER) for kind in self._kinds):
            raise InputError("a kind cannot bring its own network; list them all in networks=")
        if len({kind.endless for kind in self._kinds}) > 1:
            raise InputError("either all kinds are endless, or none is")
        self.endless = self._kinds[0].endless
        self.has_groups = any(kind.has_groups for kind in self._kinds)
        self.has_stages = any(kind.has_stages for kind in self._kinds)
        self.nodes = max(kind.nodes for kind in self._kinds)
        self.max_degree = max(kind.max_degree for kind in self._kinds)
        self.most_jobs = max(kind.most_jobs for kind in self._kinds)
        self.least_rows = max(kind.least_rows for kind in self._kinds)

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self._kinds[self._choose(rng)](rng)

    def script(self, rng: np.random.Generator) -> Script:
        index = self._choose(rng)
        script = self._kinds[index].script(rng)
        script.network = self._networks[index] if self._networks else None
        return script

    def samples(self, count: int) -> Iterator[Script]:
        for index, kind in enumerate(self._kinds):
            for script in kind.samples(max(2, count // len(self._kinds))):
                yield Script(script.instance, self._networks[index] if self._networks else None)

    def provenance(self) -> dict[str, Any]:
        """Return the constructor's arguments."""
        return {"kinds": self._kinds, "shares": self._shares, "networks": self._networks}

    def replace(self, **changes: Any) -> "Mixture":
        """Return a copy with these arguments, such as `load`, changed in every kind."""
        kinds = [kind.replace(**changes) for kind in self._kinds]
        return Mixture(kinds, self._shares, self._networks)

    @property
    def typical_jobs(self) -> float:
        return max(kind.typical_jobs for kind in self._kinds)

    @property
    def trace_part(self) -> dict[str, Any] | None:
        """That of the first kind that is cut from a trace."""
        return next(filter(None, (kind.trace_part for kind in self._kinds)), None)

    def _choose(self, rng: np.random.Generator) -> int:
        bounds = np.cumsum(self._shares)
        return int(bounds.searchsorted(rng.random() * bounds[-1], "right"))
