"""An episode's jobs, with what is known of how they were drawn."""

import copy
from collections.abc import Sequence

import numpy as np

from reconf_gym.errors import InputError, of_type
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance, joined, select_jobs
from reconf_gym.model.network import Network


class Script:
    """The jobs of one episode, future included: for playing and analysis, never for a policy.

    It never changes, so any number of policies can play it. Workloads return subclasses that can
    also draw another future, go on for ever, or react to play. Get one from `Scenario.draw`.

    Args:
        instance: The jobs. In an `endless` script, they are only the first stretch.
        network: The episode's own network, if it has one.

    Examples:
        >>> script = Script(Instance.from_jobs([1, 1], [(0, 1, 2, 0), (0, 1, 1, 9)]))
        >>> script.until(5).instance
        Instance(2 nodes, 1 jobs)
    """

    endless = False
    _adaptive = False

    def __init__(self, instance: Instance, network: Network | None = None) -> None:
        self.instance, self.network = of_type("instance", instance, Instance), network

    @property
    def outcomes(self) -> Sequence[Instance]:
        """Every instance that play can turn this into: several for an adaptive adversary."""
        return [self.instance]

    def until(self, slot: int, since: int = 0) -> "Script":
        """Return a finite script of the runs that arrive from slot `since` to before `slot`."""
        stretches, script, jobs = [self.instance], self, len(self.instance)
        while script.endless and script.instance.release[-1] < slot:
            script = script._following()
            stretches.append(script.instance)
            if (jobs := jobs + len(script.instance)) > limits.MAX_JOBS:
                raise InputError(f"{slot:,} slots hold over the limit of {limits.MAX_JOBS:,} jobs")
        whole, cut = joined(stretches), copy.copy(self)
        arrival = whole.arrival
        cut.instance, cut.endless = select_jobs(whole, (since <= arrival) & (arrival < slot)), False
        return cut

    def _redrawn(self, rng: np.random.Generator, slot: int) -> "Script":
        """Return new arrivals from `slot` on, that owe nothing to this script's own."""
        no_rows = np.empty(0, np.int64)  # a slice would be a view, and hold the real future
        return Script(select_jobs(self.instance, no_rows), self.network)

    def _following(self) -> "Script":
        """Return an endless script's next stretch, which holds a job."""
        raise NotImplementedError

    def _reacting(self, alive_ids: np.ndarray) -> "Script":
        """Return an adaptive script as play has left it. Only the sources of its jobs change."""
        raise NotImplementedError


def as_script(given: Script | Instance) -> Script:
    return given if isinstance(given, Script) else Script(given)
