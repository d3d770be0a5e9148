"""What an env needs from its source of episodes, and the adapter for a user's function."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, of_type, whole_number
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import Network

MOST_UNMEASURED_ROWS = 1024
_PROBES = 16
_PROBED_JOBS = 100_000
_FIRST_SAMPLE_SEED = 1_000_000
_LONG_SAMPLES, _SAMPLED_SLOTS = 2, 6_000  # of endless traffic


class Workload:
    """Draws an episode's instance from a generator. Its attributes fix the env's spaces."""

    nodes: int
    max_degree: int
    least_rows: int  # an env has more if the backlog on its network needs them
    most_jobs = limits.MAX_JOBS  # in any episode
    always_the_same = False
    endless = False
    has_groups = has_stages = False  # whether an episode may, so that the observation shows them
    network: Network | None = None  # what the spaces must show, if the workload decides that

    @property
    def typical_jobs(self) -> float:
        """Roughly those of an episode, if that is known."""
        return 0

    @property
    def trace_part(self) -> dict[str, Any] | None:
        """If episodes are cut from a trace: its name, and which of its jobs they come from."""
        return None

    def __call__(self, rng: np.random.Generator) -> Instance:
        raise NotImplementedError

    def script(self, rng: np.random.Generator) -> Script:
        """Draw the same episode as a call does, with what forks need to know of it."""
        return Script(self(rng))

    def samples(self, count: int) -> Iterator[Script]:
        """Yield up to `count` finite episodes, always the same, that show what backlog it makes."""
        jobs = 0
        for seed in range(_FIRST_SAMPLE_SEED, _FIRST_SAMPLE_SEED + count):
            script = self.script(np.random.default_rng(seed))
            if script.endless:
                if seed == _FIRST_SAMPLE_SEED + _LONG_SAMPLES:
                    return
                slots = min(_SAMPLED_SLOTS, _PROBED_JOBS / max(self.typical_jobs, 1))
                script = script.until(int(script.instance.release[0] + slots) + 1)
            yield script
            if (jobs := jobs + len(script.instance)) > _PROBED_JOBS:
                return

    def provenance(self) -> dict[str, Any]:
        """Return the parameters that decide its episodes, for reports and checkpoints."""
        return {}

    def replace(self, **changes: Any) -> "Workload":
        name = next(iter(changes))
        raise InputError(f"this workload has no {name} to change", setting=name)


class FunctionWorkload(Workload):
    """A user's function. A few draws with a generator of our own reveal the spaces it needs."""

    def __init__(
        self, function: Callable[[np.random.Generator], Instance], max_degree: int | None
    ) -> None:
        if not callable(function):
            raise InputError(
                "workload= must be a function from a NumPy generator to an Instance",
                setting="workload",
            )
        self._function = function
        rng = np.random.default_rng(0)
        probes = [self(rng)]
        if max_degree is None:
            probes += [self(rng) for _ in range(min(_PROBES, _PROBED_JOBS // (len(probes[0]) + 1)))]
            max_degree = max(int(probe.degrees.max()) for probe in probes)
        self._probes = probes
        self.has_groups = any(probe.has_groups for probe in probes)
        self.has_stages = any(probe.has_stages for probe in probes)
        self.nodes = max(len(probe.degrees) for probe in probes)
        self.max_degree = whole_number("max_degree", max_degree, 1, limits.MAX_DEGREE)
        self.least_rows = min(MOST_UNMEASURED_ROWS, max(64, 2 * len(probes[0])))

    def __call__(self, rng: np.random.Generator) -> Instance:
        return of_type("the workload's result", self._function(rng), Instance)

    def samples(self, count: int) -> Iterator[Script]:
        return map(Script, self._probes)

    def provenance(self) -> dict[str, Any]:
        return {"function": self._function}
