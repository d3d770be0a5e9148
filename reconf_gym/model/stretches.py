"""Replays recorded links on a network, in plain Python and without the engine.

A *stretch* is a run of rounds in which every job moves the same units in the same way, and no
circuit changes. Each is worked out once, so the time taken does not depend on the jobs' sizes.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.model.circuits import Circuits, Pair
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import Network, setup_rounds
from reconf_gym.model.releases import Releases
from reconf_gym.model.speed import first_round

# Two densities that differ by less than one part in this many may round to the same float.
_CLOSE = 2**50

# Jobs whose order decides who is served, and the remaining sizes by which they were ordered.
_Contest = tuple[list[int], dict[int, int]]


@dataclass(frozen=True)
class Stretch:
    """Rounds `first` to `first + rounds - 1`, and what each job has and moves in each of them."""

    first: int
    rounds: int
    links: dict[int, int]
    by_circuit: dict[int, int]
    by_packet: dict[int, int]
    ahead: dict[int, int]  # those of the links whose jobs are only announced


class Replay:
    """Iterate once to get the stretches, which follow each other without a gap from round 0.

    `circuits` describes the stretch that was last yielded. The links must be within the degrees,
    and none may come before its job's stated release. Play ends before round `stop`, or else when
    nothing more can move.
    """

    def __init__(
        self,
        instance: Instance,
        speed: Fraction,
        network: Network,
        runs: np.ndarray,
        stop: int | None = None,
    ) -> None:
        degrees = instance.degrees.tolist()
        self.circuits = Circuits(degrees, setup_rounds(network, speed), network.all_stop)
        self.last_round = np.full(len(instance), -1)
        self.unit_rounds = np.zeros(len(instance))
        self._network, self._stop = network, stop
        ends = np.sort([instance.src, instance.dst], axis=0).tolist()
        self.pairs: list[Pair] = list(zip(*ends, strict=True))
        self._size, self._weight = instance.size.tolist(), instance.weight.tolist()
        self._release = instance.release.tolist()
        self._appears = first_round(instance.release, speed).tolist()
        self._remaining: dict[int, int] = {}  # of the alive jobs
        self._links: Counter[int] = Counter()
        self._stages, self._speed = (
            Releases(instance, speed) if instance.has_stages else None,
            speed,
        )
        # A heap of (round, job, change in its links); a change of 0 is the job's appearance.
        events = [] if self._stages else [(at, job, 0) for job, at in enumerate(self._appears)]
        for start, length, job, links in runs.tolist():
            events += (start, job, links), (start + length, job, -links)
        self._events = sorted(events)
        if self._stages:
            self._expect(self._stages.at_first())

    def __iter__(self) -> Iterator[Stretch]:
        now = 0
        while self._stop is None or now < self._stop:
            self._take_events(now)
            by_circuit, for_circuits = self._use_circuits(now)
            by_packet, for_packets = self._use_packets(by_circuit)
            moved = Counter(by_circuit) + Counter(by_packet)
            next_event = self._events[0][0] if self._events else None
            next_ready = self.circuits.next_ready(now)
            if next_event is None and not moved:
                return
            rounds = min(
                [
                    *(end - now for end in (next_event, next_ready, self._stop) if end is not None),
                    *(self._rounds_with_enough_left(job, units) for job, units in moved.items()),
                    *self._rounds_in_order(for_circuits, by_circuit, moved),
                    *self._rounds_in_order(for_packets, by_packet, moved),
                ]
            )
            ahead = {job: n for job, n in self._links.items() if job not in self._remaining}
            yield Stretch(now, int(rounds), dict(self._links), by_circuit, by_packet, ahead)
            self._move(moved, now, int(rounds))
            now += int(rounds)

    def _expect(self, releases: Iterable[tuple[int, int]]) -> None:
        for job, release in releases:
            self._release[job], self._appears[job] = release, math.ceil(self._speed * release)
            heapq.heappush(self._events, (self._appears[job], job, 0))

    def _take_events(self, now: int) -> None:
        while self._events and self._events[0][0] == now:
            _, job, change = heapq.heappop(self._events)
            self._links[job] += change
            if not change:
                self._remaining[job] = self._size[job]
                if self._stages:
                    self._stages.appear(job)
        self._links = +self._links
        for job, links in self._links.items():
            left = self._remaining.get(job, 0)
            if self._stages and not left and self.last_round[job] < 0:
                if not self._stages.is_announced(job):
                    raise InputError(f"job {job} has a link in round {now}, before it is announced")
                left = self._size[job]
            if (links - 1) * self._network.circuit_rate >= left:
                raise InputError(
                    f"job {job} has more links in round {now} than it can use: {links}, "
                    f"with {left} units left"
                )

    def _use_circuits(self, now: int) -> tuple[dict[int, int], list[_Contest]]:
        linked: defaultdict[Pair, list[int]] = defaultdict(list)
        alive = (job for job in self._links if job in self._remaining)
        for job in self._dense_order(alive, self._remaining):
            linked[self.pairs[job]].append(job)
        asked: Counter[Pair] = Counter()
        for job, links in self._links.items():
            asked[self.pairs[job]] += links
        self.circuits.claim(asked, now)
        units, contests = {}, []
        for pair, jobs in linked.items():
            ready = self.circuits.ready(pair, now)
            if ready < asked[pair]:
                contests.append((jobs, self._remaining))
            for job in jobs:
                if taken := min(ready, self._links[job]):
                    units[job] = min(taken * self._network.circuit_rate, self._remaining[job])
                    ready -= taken
        return units, contests

    def _use_packets(self, by_circuit: dict[int, int]) -> tuple[dict[int, int], list[_Contest]]:
        if not self._network.packet_rate:
            return {}, []
        left = {job: size - by_circuit.get(job, 0) for job, size in self._remaining.items()}
        budget: defaultdict[int, int] = defaultdict(lambda: self._network.packet_rate)
        queues: defaultdict[int, list[int]] = defaultdict(list)
        units = {}
        for job in self._dense_order((job for job in left if left[job]), left):
            u, v = self.pairs[job]
            queues[u].append(job)
            queues[v].append(job)
            if sent := min(left[job], budget[u], budget[v]):
                units[job] = sent
                budget[u] -= sent
                budget[v] -= sent
        return units, [(jobs, left) for jobs in queues.values() if len(jobs) > 1]

    def _dense_order(self, jobs: Iterable[int], left: dict[int, int]) -> list[int]:
        return sorted(jobs, key=lambda j: (-self._weight[j] / left[j], self._release[j], j))

    def _rounds_with_enough_left(self, job: int, units: int) -> int:
        """For how long a job can move `units` a round, and has a use for all its links."""
        least = max(units, (self._links[job] - 1) * self._network.circuit_rate + 1)
        return (self._remaining[job] - least) // units + 1

    def _rounds_in_order(
        self, contests: list[_Contest], served: dict[int, int], moved: Counter[int]
    ) -> Iterator[float]:
        """For how long no job overtakes another where that could change who is served."""
        for jobs, left in contests:
            for place, job in enumerate(jobs):
                if job in moved:
                    for leader in jobs[:place]:
                        if job in served or leader in served:
                            yield self._rounds_ahead(leader, job, left, moved)

    def _rounds_ahead(
        self, leader: int, chaser: int, left: dict[int, int], moved: Counter[int]
    ) -> float:
        """For how long `leader` surely stays before `chaser` in dense order."""
        leading, leading_scale = self._weight[leader].as_integer_ratio()
        chasing, chasing_scale = self._weight[chaser].as_integer_ratio()
        leading, chasing = leading * chasing_scale, chasing * leading_scale

        def lead(units: dict[int, int], margin: int) -> int:
            return leading * units[chaser] * _CLOSE - chasing * units[leader] * (_CLOSE + margin)

        if lead(left, 0) == lead(moved, 0) == 0:  # a tie that lasts
            return math.inf
        gap, closing = lead(left, 1), lead(moved, 1)
        if gap <= closing:
            return 1
        return math.inf if closing <= 0 else gap // closing

    def _move(self, moved: Counter[int], now: int, rounds: int) -> None:
        for job, units in moved.items():
            waited = now - self._appears[job]
            self.unit_rounds[job] += units * rounds * (waited + (rounds + 1) / 2)
            self._remaining[job] -= units * rounds
            if not self._remaining[job]:
                self.last_round[job] = now + rounds - 1
                del self._remaining[job]
                if self._stages:
                    self._expect(self._stages.finish(job, now + rounds - 1))
