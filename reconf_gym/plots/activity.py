"""What the circuits and the packet network did during a recorded schedule."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reconf_gym.model.circuits import Pair
from reconf_gym.model.network import PAPER
from reconf_gym.model.schedule import Schedule
from reconf_gym.model.stretches import Replay


class Spells(NamedTuple):
    """Each `owner` has `amount` of something in `length` rounds from `start` on."""

    start: np.ndarray
    length: np.ndarray
    owner: np.ndarray  # a job, or a pair as `lower node * nodes + higher node`
    amount: np.ndarray

    def at(self, now: int) -> "Spells":
        current = (self.start <= now) & (now < self.start + self.length)
        return Spells(*(column[current] for column in self))


@dataclass(frozen=True)
class Activity:
    moved: Spells  # a job's units in a round, by either network
    packets: Spells  # those of them that the packet network moves
    carrying: Spells  # circuits that carry a job
    unready: Spells  # an alive job's links that have no ready circuit
    ahead: Spells  # an announced job's links that have none
    held: Spells  # an announced job's links that have one
    setting_up: Spells  # a pair's circuits that are not ready
    idle: Spells  # a pair's ready circuits that carry nothing

    @classmethod
    def of(cls, schedule: Schedule) -> "Activity":
        links = Spells(*schedule._recorded_links().T.copy())
        if schedule.network != PAPER or schedule.instance.has_stages:
            return _replayed(schedule)
        nothing = _Diary().closed(0)
        return cls(links, nothing, links, *[nothing] * 5)


class _Diary:
    """Turns each owner's amounts over time into spells."""

    def __init__(self) -> None:
        self._open: dict[int, tuple[int, int]] = {}  # owner: (start, amount)
        self._rows: list[tuple[int, int, int, int]] = []

    def note(self, now: int, owner: int, amount: int) -> None:
        start, before = self._open.get(owner, (now, 0))
        if amount != before:
            if before:
                self._rows.append((start, now - start, owner, before))
                del self._open[owner]
            if amount:
                self._open[owner] = now, amount

    def note_all(self, now: int, amounts: Mapping[int, int]) -> None:
        for owner in {*self._open, *amounts}:
            self.note(now, owner, amounts.get(owner, 0))

    def closed(self, end: int) -> Spells:
        self.note_all(end, {})
        return Spells(*np.array(self._rows, np.int64).reshape(-1, 4).T.copy())


def _replayed(schedule: Schedule) -> Activity:
    instance, network = schedule.instance, schedule.network
    replay = Replay(instance, schedule.speed, network, schedule._recorded_links(), schedule.stop)
    diaries = [_Diary() for _ in range(8)]
    moved, packets, carrying, unready, ahead, held, setting_up, idle = diaries
    unsettled: Iterable[Pair] = ()  # pairs whose circuits can change without a build
    end = 0
    for stretch in replay:
        now, end = stretch.first, stretch.first + stretch.rounds
        used = {job: -(-units // network.circuit_rate) for job, units in stretch.by_circuit.items()}
        moved.note_all(now, Counter(stretch.by_circuit) + Counter(stretch.by_packet))
        packets.note_all(now, stretch.by_packet)
        carrying.note_all(now, used)
        unready.note_all(now, Counter(stretch.links) - Counter(used) - Counter(stretch.ahead))
        if not network.delay:  # then it makes no difference which circuits stand
            continue
        busy: Counter[Pair] = Counter()
        for job, circuits in used.items():
            busy[replay.pairs[job]] += circuits
        taken, ready_ahead = busy.copy(), Counter[int]()
        for job, links in stretch.ahead.items():
            pair = replay.pairs[job]
            ready_ahead[job] = min(links, replay.circuits.ready(pair, now) - taken[pair])
            taken[pair] += ready_ahead[job]
        held.note_all(now, ready_ahead)
        ahead.note_all(now, Counter(stretch.ahead) - ready_ahead)
        watched, unsettled = {*unsettled, *busy, *replay.circuits.changed}, []
        for pair in watched:
            standing, ready = replay.circuits.standing(pair), replay.circuits.ready(pair, now)
            owner = pair[0] * len(instance.degrees) + pair[1]
            setting_up.note(now, owner, standing - ready)
            idle.note(now, owner, ready - busy[pair])
            if busy[pair] or ready < standing:
                unsettled.append(pair)
    return Activity(*(diary.closed(end) for diary in diaries))
