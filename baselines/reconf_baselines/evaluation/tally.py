"""Collects a policy's schedules into its result."""

from typing import Any

import numpy as np

from reconf_gym.model.schedule import Schedule

_BACKLOG_POINTS = 200
_QUANTILES = np.concatenate([np.linspace(0, 0.9, 46)[:-1], 1 - np.logspace(-1, -4, 31), [1]])
_SIZE_CLASSES = 42  # powers of two, up to the largest size


class Tally:
    """Keeps per-job figures over all of a policy's episodes and training seeds."""

    def __init__(self) -> None:
        self._releases: list[np.ndarray] = []
        self._flow_times: list[np.ndarray] = []
        self._slowdown = np.zeros((3, _SIZE_CLASSES))  # jobs, total size and total slowdown

    def add(self, schedule: Schedule) -> None:
        instance, flow_times = schedule.instance, schedule.job_flow_times
        self._releases.append(instance.release)
        self._flow_times.append(flow_times)
        widest = np.minimum(instance.degrees[instance.src], instance.degrees[instance.dst])
        alone = np.ceil(instance.size / widest) / float(schedule.speed)
        size_class = np.frexp(instance.size)[1]
        for totals, values in zip(
            self._slowdown, (None, instance.size, flow_times / alone), strict=True
        ):
            totals += np.bincount(size_class, values, _SIZE_CLASSES)

    def summary(self) -> dict[str, Any]:
        """Return the fields of a `Result` that describe jobs."""
        flow_times = np.concatenate([np.empty(0), *self._flow_times])
        if not np.isfinite(flow_times).all():
            return {}
        if not len(flow_times):
            return {"mean_flow_time": 0.0, "p99_flow_time": 0.0}
        jobs, sizes, slowdowns = self._slowdown[:, self._slowdown[0] > 0]
        p99, *quantiles = np.quantile(flow_times, [0.99, *_QUANTILES]).tolist()
        return {
            "mean_flow_time": float(flow_times.mean()),
            "p99_flow_time": p99,
            "curves": {
                "flow_time": [quantiles, _QUANTILES.tolist()],
                "slowdown": [(sizes / jobs).tolist(), (slowdowns / jobs).tolist()],
                "backlog": self._backlog(flow_times),
            },
        }

    def _backlog(self, flow_times: np.ndarray) -> list[list[float]]:
        """Return the mean number of jobs alive in each of equal stretches of time."""
        releases = np.concatenate(self._releases).astype(np.float64)
        completions = releases + flow_times
        span = completions.max() - releases.min()
        step = np.ceil(span / _BACKLOG_POINTS) or 1  # whole slots, or the curve would ripple
        edges = releases.min() + step * np.arange(np.ceil(span / step) + 1)
        job_slots = _time_since(releases, edges) - _time_since(completions, edges)
        alive = np.diff(job_slots) / step / len(self._releases)
        return [edges[:-1].tolist(), alive.tolist()]


def _time_since(events: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return, at each edge, the total time since the events before it."""
    events, edges = np.sort(events - edges[0]), edges - edges[0]
    before = events.searchsorted(edges)
    return before * edges - np.append(0, events.cumsum())[before]
