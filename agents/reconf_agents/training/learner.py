"""What the training loop asks of a method."""

from concurrent.futures import Executor
from typing import Any, ClassVar, Protocol

import numpy as np

from reconf_agents.agent import Agent
from reconf_agents.training.problem import Problem


class Learner(Protocol):
    """Improves the agent `start`, whose features, normalisation, size and action mode it keeps.

    `settings` is the method's own dataclass. The result depends on `seed`, and not on `executor`
    or the number of cores.
    """

    libraries: ClassVar[tuple[str, ...]]  # whose versions the agent records
    steps: int  # env steps so far
    budget: int  # env steps in all

    def __init__(
        self, settings: Any, problem: Problem, start: Agent, seed: int, executor: Executor | None
    ) -> None: ...

    def iterate(self) -> dict[str, float]:
        """Make one update, and return figures to log."""

    def agent(self) -> Agent: ...
    def state(self) -> dict[str, np.ndarray]: ...
    def restore(self, state: dict[str, np.ndarray]) -> None: ...
