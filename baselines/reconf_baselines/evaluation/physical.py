"""The measures of a networking paper, for instances that remember their bytes and seconds."""

from typing import Any

import numpy as np

from reconf_baselines.evaluation import statistics
from reconf_gym import Schedule
from reconf_gym.toolkit import largest_of_each_group
from reconf_gym.traces import offered_load

_SIZE_EDGES = 10.0 ** np.arange(4, 10)  # 10 kB to 1 GB


class PhysicalTally:
    """Keeps each flow's bytes, completion time and slowdown, over all of a policy's schedules."""

    def __init__(self) -> None:
        self._flows: list[np.ndarray] = []
        self._coflow_times: list[np.ndarray] = []
        self._finishes: list[float] = []  # of the episodes with stages
        self._slots: set[float] = set()
        self._bytes = np.zeros(4)  # true, rounded, and room while flows arrive and until they end

    def add(self, schedule: Schedule) -> None:
        jobs, network, flows = schedule.instance, schedule.network, schedule.flows()
        assert jobs.physical is not None
        slot, unit = float(jobs.physical.slot), float(jobs.physical.unit_bytes)
        self._slots.add(slot)
        self._flows.append(np.array([flows["bytes"], flows["fct"], flows["slowdown"]]))
        start, end = flows.get("stated_start", flows["start"]), flows["end"]
        if jobs.has_stages:
            self._finishes.append(end.max() - start.min())
        if jobs.has_groups:
            first = np.full(jobs.group.max() + 1, np.inf)
            np.minimum.at(first, jobs.group, start)
            self._coflow_times.append(largest_of_each_group(jobs.group, end) - first)
        else:
            self._coflow_times.append(flows["fct"] + (flows["start"] - start))
        # Each byte takes a link at two nodes.
        circuits = int(jobs.degrees.sum()) * network.circuit_rate * unit / slot / 2
        packets = len(jobs.degrees) * network.packet_rate * unit / slot / 2
        room = (circuits + packets) * float(schedule.speed) * (end.max() - start.min())
        true = flows["bytes"].sum()
        while_arriving = 0 if jobs.has_stages else true / offered_load(jobs)
        self._bytes += true, float(jobs.size.sum()) * unit, while_arriving, room

    def summary(self, by_coflow: bool) -> tuple[dict[str, float], dict[str, Any], dict[str, Any]]:
        """Return a `Result`'s `measures`, `by_size` and `curves`."""
        sizes, times, slowdowns = np.concatenate(self._flows, axis=1)
        total, rounded, room_while_arriving, room = self._bytes
        measures = {
            **statistics.mean_and_tail("fct", times),
            **statistics.mean_and_tail("slowdown", slowdowns),
            "utilisation": total / room,
            "mean_bytes": sizes.mean(),
            "inflation": rounded / total,
        }
        if room_while_arriving:
            measures["offered_load"] = total / room_while_arriving
        if len(self._slots) == 1:
            (measures["slot"],) = self._slots
        if self._finishes:
            measures["time_to_finish"] = np.mean(self._finishes)
        if by_coflow:
            measures |= statistics.mean_and_tail("cct", np.concatenate(self._coflow_times))
        edges = [0, *_SIZE_EDGES, np.inf]
        size_class = _SIZE_EDGES.searchsorted(sizes, side="right")
        rows = []
        for index in np.unique(size_class):
            members = size_class == index
            rows.append(
                {"from_bytes": edges[index], "to_bytes": edges[index + 1], "flows": members.sum()}
                | statistics.mean_and_tail("fct", times[members])
                | statistics.mean_and_tail("slowdown", slowdowns[members])
            )
        by_size = {name: [float(row[name]) for row in rows] for name in rows[0]}
        curves = {
            "fct": statistics.distribution(times),
            "slowdown_by_bytes": statistics.means_by_size(sizes, slowdowns),
        }
        return measures, by_size, curves
