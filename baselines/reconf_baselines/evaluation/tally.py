"""Collects a policy's schedules into the figures that describe its jobs."""

from typing import Any

import numpy as np

from reconf_baselines.evaluation import statistics
from reconf_baselines.evaluation.physical import PhysicalTally
from reconf_baselines.evaluation.steady import Window, mean_alive
from reconf_gym import Network, Schedule
from reconf_gym.toolkit import Script, largest_of_each_group
from reconf_gym.traces import offered_load

_BACKLOG_POINTS = 200
_PAPER = Network()


class Tally:
    """Keeps per-job figures over all of a policy's episodes and training seeds.

    With a `window`, the traffic is endless, and times are those of the jobs that end within it.
    """

    def __init__(self, objective: str, window: Window | None) -> None:
        self._by_coflow, self._window = objective == "coflow", window
        self._jobs: list[np.ndarray] = []  # releases, flow times, sizes and times alone
        self._coflows: list[np.ndarray] = []  # flow times and completions
        self._finishes: list[float] = []  # of the episodes with stages
        self._setups: list[int | None] = []
        self._physical: PhysicalTally | None = PhysicalTally()

    def add(self, schedule: Schedule) -> None:
        jobs, network, flow_times = schedule.instance, schedule.network, schedule.job_flow_times
        links = np.minimum(jobs.degrees[jobs.src], jobs.degrees[jobs.dst])
        rounds_alone = np.ceil(jobs.size / (links * network.circuit_rate + network.packet_rate))
        alone = rounds_alone / float(schedule.speed)
        self._jobs.append(np.array([schedule.release, flow_times, jobs.size, alone]))
        has_setups = not self._window and (jobs.physical or network != _PAPER)
        self._setups.append(schedule.setups if has_setups else None)
        if jobs.has_stages and len(jobs):
            self._finishes.append(schedule.completion.max() - jobs.release.min())
        if self._by_coflow:
            waits = schedule.release - jobs.release  # with stages, a group's time includes them
            times = flow_times + waits, schedule.completion
            self._coflows.append(np.array([largest_of_each_group(jobs.group, t) for t in times]))
        if jobs.physical is None or self._window or not schedule.finished:
            self._physical = None
        elif self._physical and len(jobs):
            self._physical.add(schedule)

    def summary(self) -> dict[str, Any]:
        """Return the fields of a `Result` that describe jobs."""
        jobs = np.concatenate([np.empty((4, 0)), *self._jobs], axis=1)
        releases, completions = jobs[0], jobs[0] + jobs[1]
        if not self._window and not np.isfinite(completions).all():
            return {}
        if not len(releases):
            return {"mean_flow_time": 0.0, "p99_flow_time": 0.0}
        backlog = self._backlog(releases, completions)
        _, times, sizes, alone = jobs[:, self._counted(completions)]
        if not len(times):
            return {"curves": {"backlog": backlog}}
        curves = {
            "flow_time": statistics.distribution(times),
            "slowdown": statistics.means_by_size(sizes, times / alone),
            "backlog": backlog,
        }
        measures: dict[str, float] = {}
        by_size: dict[str, Any] = {}
        if None not in self._setups:
            measures["setups"] = np.mean(np.array(self._setups))
        if self._by_coflow:
            coflow_times, ends = np.concatenate(self._coflows, axis=1)
            measures |= statistics.mean_and_tail("coflow_time", coflow_times[self._counted(ends)])
        if self._physical:
            in_seconds, by_size, more_curves = self._physical.summary(self._by_coflow)
            measures, curves = measures | in_seconds, curves | more_curves
        elif self._finishes:
            measures["slots_to_finish"] = float(np.mean(self._finishes))
        return statistics.mean_and_tail("flow_time", times) | {
            "curves": curves,
            "measures": {name: float(value) for name, value in measures.items()},
            "by_size": by_size,
        }

    def _counted(self, completions: np.ndarray) -> np.ndarray | slice:
        if not self._window:
            return slice(None)
        return (self._window.warmup < completions) & (completions <= self._window.end)

    def _backlog(self, releases: np.ndarray, completions: np.ndarray) -> list[list[float]]:
        """Return the mean number of jobs alive in each of equal stretches of time."""
        start, end = (0, self._window.end) if self._window else (releases.min(), completions.max())
        step = np.ceil((end - start) / _BACKLOG_POINTS) or 1  # whole slots, or it would ripple
        edges = start + step * np.arange(np.ceil((end - start) / step) + 1)
        if self._window:
            edges[-1] = end
        alive = mean_alive(releases, completions, np.ones(len(releases)), edges) / len(self._jobs)
        return [edges[:-1].tolist(), alive.tolist()]


def traffic_summary(scripts: list[Script], network: Network) -> dict[str, Any] | None:
    """Return the mean time from an episode's first start to its last, and the load offered then.
    A wrong unit in a trace shows in these two, and in nothing else."""
    played = [(x.instance, x.network or network) for x in scripts if len(x.instance)]
    if not played:
        return None
    in_seconds, spans, carried = all(jobs.physical for jobs, _ in played), [], 0.0
    for jobs, its_network in played:
        if jobs.physical:
            slot = float(jobs.physical.slot)
            span = float(np.ptp(jobs.release - jobs.physical.wait / slot))
            spans.append(span * slot if in_seconds else span)
            carried += spans[-1] * offered_load(jobs) if span and not jobs.has_stages else 0
        else:
            spans.append(int(jobs.release.max()) - int(jobs.release.min()))
            links = int(jobs.degrees.sum()) / 2 * its_network.circuit_rate
            carried += 0 if jobs.has_stages else int(jobs.size.sum()) / links
    is_used = np.zeros(len(jobs.degrees), bool)
    is_used[jobs.src] = is_used[jobs.dst] = True
    return {
        "span": float(np.mean(spans)),
        "in_seconds": in_seconds,
        "load": carried / sum(spans) if carried and any(spans) else None,
        "idle_nodes": int((~is_used).sum()) if len(scripts) == 1 else 0,
    }
