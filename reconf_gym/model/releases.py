"""When stages release and announce their jobs, as the checker sees it."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from reconf_gym.model.instance import Instance


class Releases:
    """Follows an instance's stages, as it is told of the jobs that appear and finish."""

    def __init__(self, instance: Instance, speed: Fraction) -> None:
        self._speed, self._stated = speed, instance.release.tolist()
        self._stage, self._gap = instance.stage.tolist(), instance.gap.tolist()
        self._jobs: list[list[int]] = [[] for _ in self._gap]
        self._waiters: list[list[int]] = [[] for _ in self._gap]
        for job, stage in enumerate(self._stage):
            self._jobs[stage].append(job)
        for waiter, awaited in instance.after.tolist():
            self._waiters[awaited].append(waiter)
        waits = np.bincount(instance.after[:, 0], minlength=len(self._gap)).tolist()
        self._waits_to_end, self._waits_to_begin = waits, list(waits)
        self._unfinished = [len(jobs) for jobs in self._jobs]
        self._unreleased, self._opening = list(self._unfinished), [0] * len(waits)
        self._first = [stage for stage, count in enumerate(waits) if not count]
        self._begin([stage for stage in self._first if not self._jobs[stage]])

    def at_first(self) -> Iterator[tuple[int, int]]:
        """Yield `(job, release)` for the jobs that wait on no other."""
        return self._open(self._first)

    def finish(self, job: int, last_round: int) -> Iterator[tuple[int, int]]:
        """Yield `(job, release)` for the jobs whose release this settles."""
        stage = self._stage[job]
        self._unfinished[stage] -= 1
        if not self._unfinished[stage]:
            yield from self._open(self._end(stage, math.ceil((last_round + 1) / self._speed)))

    def appear(self, job: int) -> None:
        stage = self._stage[job]
        self._unreleased[stage] -= 1
        if not self._unreleased[stage]:
            self._begin([stage])

    def is_announced(self, job: int) -> bool:
        """Of a job whose stated release has come."""
        return not self._waits_to_begin[self._stage[job]]

    def _open(self, stages: list[int]) -> Iterator[tuple[int, int]]:
        while stages:
            stage = stages.pop()
            opening, gap = self._opening[stage], self._gap[stage]
            for job in self._jobs[stage]:
                yield job, max(self._stated[job], opening) + gap
            if not self._jobs[stage]:
                stages += self._end(stage, opening + gap)

    def _end(self, stage: int, slot: int) -> list[int]:
        """Return the stages that this opens."""
        for waiter in self._waiters[stage]:
            self._opening[waiter] = max(self._opening[waiter], slot)
            self._waits_to_end[waiter] -= 1
        return [waiter for waiter in self._waiters[stage] if not self._waits_to_end[waiter]]

    def _begin(self, stages: list[int]) -> None:
        while stages:
            for waiter in self._waiters[stages.pop()]:
                self._waits_to_begin[waiter] -= 1
                if not (self._waits_to_begin[waiter] or self._jobs[waiter]):
                    stages.append(waiter)
