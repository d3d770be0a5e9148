"""HDF, played beside each episode on the same arrivals.

Most of a round's cost is the luck of the arrivals. HDF has the same luck and owes nothing to the
learner, so taking its cost off the reward removes that noise and changes no policy's rank.
"""

import numpy as np

from reconf_gym.envs.hdf import HDFPlayer
from reconf_gym.envs.scenario import Scenario
from reconf_gym.episodes.script import Script
from reconf_gym.jit.compiling import EntryPoints
from reconf_gym.observation.keys import Observation
from reconf_gym.wrappers.forecast import forecast_lead

_WEIGHTED_BY_JOB = "flow", "fractional", "completion"  # the objectives that the forecast fits
_PROBE_SEEDS, _PROBE_SLOTS = range(1_000_000, 1_000_008), 400


class Shadow(HDFPlayer):
    """HDF's copy of each of `count` episodes."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        super().__init__(scenario.conditions, count)
        self._forecasts = scenario.conditions.objective in _WEIGHTED_BY_JOB
        self._paid = np.zeros(count)  # the forecast lead, as last paid out

    def start(self, env: int, script: Script) -> None:
        self.batch.start(env, script)
        self._paid[env] = 0

    def forecast_change(self, seen: Observation) -> np.ndarray:
        """Return how far the learner's forecast has gained on HDF's since the last call."""
        if not self._forecasts:
            return self._paid
        jobs = seen["jobs"], seen["endpoints"], seen["alive"], seen["degrees"], seen["time"]
        before = self._paid
        self._paid = _KERNELS.forecast(self.batch.clocks, self.batch.jobs, *jobs)
        return self._paid - before

    def cost_until(self, time: np.ndarray, finish: np.ndarray) -> np.ndarray:
        """Return the cost of all the rounds that `play` takes these arguments to mean."""
        costs = np.zeros(self.batch.count)
        while self.play(time, finish, costs):
            pass
        return costs


def typical_cost(scenario: Scenario) -> float:
    """Return what a round costs HDF, from the start of a few fixed episodes, or else 1."""
    shadow, total = Shadow(scenario, 1), 0.0
    for seed in _PROBE_SEEDS[: 1 if scenario.workload.always_the_same else None]:
        script = scenario.draw(np.random.default_rng(seed))
        if len(script.instance):
            shadow.start(0, script)
            until = np.full((1, 1), float(script.instance.release.min() + _PROBE_SLOTS))
            total += shadow.cost_until(until, np.zeros(1, bool)).item()
    return total / shadow.rounds if total else 1.0


_KERNELS = EntryPoints(forecast=forecast_lead)
