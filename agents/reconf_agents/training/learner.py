"""What the training loop asks of a method."""

from typing import Protocol

import numpy as np

from reconf_agents.agent import Agent


class Learner(Protocol):
    """Improves an agent. It is made from its own settings, a `Problem`, that agent, a seed, and
    an executor or a device. The result does not depend on the executor or the number of cores.
    """

    libraries: tuple[str, ...]  # whose versions the agent records
    steps: int  # so far
    budget: int  # steps in all

    def iterate(self) -> dict[str, float]:
        """Make one update, and return figures to log."""

    def agent(self) -> Agent: ...
    def state(self) -> dict[str, np.ndarray]: ...
    def restore(self, state: dict[str, np.ndarray]) -> None: ...
