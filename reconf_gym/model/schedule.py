"""What a run did, and what it cost under each objective."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reconf_gym.errors import InputError, of_type, one_of, whole_number
from reconf_gym.io import files
from reconf_gym.model import checker
from reconf_gym.model.flows import flow_table
from reconf_gym.model.groups import first_jobs
from reconf_gym.model.instance import Instance, from_fields, stages_of, to_fields
from reconf_gym.model.network import NETWORK_KEYWORDS, PAPER, Network
from reconf_gym.model.objectives import OBJECTIVES
from reconf_gym.model.speed import SpeedLike, appearance_lag, exact_speed, first_round, in_slots
from reconf_gym.model.stages import NEVER

FORMAT_VERSION = 3
UNFINISHED = -1


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The outcome of scheduling an instance. Every cost is infinite if a job is unfinished.

    Get one from `simulate`, `env.unwrapped.schedule`, `Schedule.from_links` or `Schedule.load`.

    Args:
        instance: The jobs that were scheduled.
        speed: Rounds in a slot.
        last_round: The round in which each job's last unit moved, or -1 if it is unfinished.
        unit_rounds: Each job's remaining size, summed over the rounds in which it was alive.
        links: If recorded, rows `(first round, number of rounds, job, links in each round)`.
        network: The hardware that it ran on.
        built: The circuits built, if they were counted during play. Read `setups` instead.
        stop: For an unfinished schedule, the first round that was not played.

    Examples:
        >>> from reconf_gym import Instance, Network, Schedule
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 2, 0)])
        >>> schedule = Schedule.from_links(instance, [(0, 5, 0, 1)], network=Network(delay=3))
        >>> schedule.completion.tolist(), schedule.cost("fractional"), schedule.setups
        ([5.0], 4.5, 1)
    """

    instance: Instance
    speed: Fraction
    last_round: np.ndarray
    unit_rounds: np.ndarray
    links: np.ndarray | None = None
    network: Network = PAPER
    built: int | None = None
    stop: int | None = None

    @classmethod
    def from_links(
        cls, instance: Instance, links: ArrayLike, speed: SpeedLike = 1, *, network: Network = PAPER
    ) -> "Schedule":
        """Build a schedule from rows like those of `links`, refusing an infeasible one.

        A job must have a use for all its links: no more than its remaining size over the circuit
        rate, rounded up. A packet network goes on after the last link, until every job is done.
        """
        exact, runs = exact_speed(speed), checker.as_runs(links)
        network = of_type("network", network, Network)
        found = checker.audit(of_type("instance", instance, Instance), exact, runs, network)
        return cls(instance, exact, found.last_round, found.unit_rounds, runs, network, found.built)

    @classmethod
    def load(cls, path: files.PathLike) -> "Schedule":
        """Read a file written by `save`, refusing one whose times cannot be right."""
        data = files.read_bytes(path)
        with files.opened_document(path, data, "schedule", FORMAT_VERSION) as fields:
            fields = _upgraded(fields)
            instance = from_fields(fields["instance"], fields["version"])
            schedule = cls(
                instance,
                exact_speed(fields["speed"]),
                _stored_column(fields, "last_round", len(instance), np.int64),
                _stored_column(fields, "unit_rounds", len(instance), np.float64),
                None if fields["links"] is None else checker.as_runs(fields["links"]),
                Network(*(fields["network"][name] for name in NETWORK_KEYWORDS)),
                _stored_count(fields, "setups"),
                _stored_count(fields, "stop"),
            )
            if schedule.links is not None:
                schedule._check_record()
            times = schedule.release, schedule.last_round, schedule.unit_rounds
            checker.check_times(instance, schedule.speed, schedule.network, *times)
            return schedule

    def save(self, path: files.PathLike) -> None:
        """Write versioned JSON that includes the instance, packed if the name ends in `.gz`."""
        fields: dict[str, Any] = {
            "instance": to_fields(self.instance),
            "speed": str(self.speed),
            "last_round": self.last_round.tolist(),
            "unit_rounds": self.unit_rounds.tolist(),
            "links": None if self.links is None else self.links.tolist(),
            "network": asdict(self.network),
            "setups": None if self.built is None else int(self.built),
            "stop": None if self.stop is None else int(self.stop),
        }
        files.write_text(path, files.document_text("schedule", FORMAT_VERSION, fields))

    @cached_property
    def setups(self) -> int | None:
        """The number of circuits built. In the paper's network it needs recorded links, and is
        None without them."""
        if self.built is not None or self.links is None:
            return self.built
        return self._audit(count_setups=True).built

    @property
    def finished(self) -> bool:
        """Whether every job completed."""
        return bool((self.last_round != UNFINISHED).all())

    @cached_property
    def release(self) -> np.ndarray:
        """The slot at which each job was really released, or -1 if its stage never opened.
        Without stages it is the instance's."""
        instance = self.instance
        if not instance.has_stages:
            return instance.release
        release = np.maximum(instance.release, self._opening) + instance.gap[instance.stage]
        return np.where(self._opening == NEVER, NEVER, release)

    @property
    def completion(self) -> np.ndarray:
        """Each job's completion time in slots, in input order."""
        return self._per_job(in_slots(self.last_round + 1, self.speed))

    @property
    def job_flow_times(self) -> np.ndarray:
        """Each job's completion time minus its real release, unweighted."""
        return self._time_since(self.release)

    @property
    def flow_time(self) -> float:
        """The weighted flow time."""
        return self.cost("flow")

    def cost(self, objective: str = "flow") -> float:
        """The cost under "flow", "fractional", "completion", "makespan" or "coflow"."""
        match one_of("objective", objective, OBJECTIVES):
            case "flow":
                times = self.job_flow_times
            case "fractional":
                times = self._lagged(self.unit_rounds / self.instance.size, self.release)
            case "completion":
                times = self.completion
            case "coflow":
                times = self._coflow_times()
            case _:
                return float(self.completion.max(initial=0))
        return math.fsum((self.instance.weight * times).tolist())

    def flows(self) -> dict[str, np.ndarray]:
        """Return columns by name, with one entry for each job in input order.

        They are `src`, `dst`, `group`, `weight`, `size`, `release`, `start`, `end`, `fct` (the flow
        completion time), `ideal_fct` and `slowdown`. For an instance read from a trace in physical
        units, times are in seconds and `bytes` is added; otherwise times are in slots. With
        stages, `release` and `start` are the real ones, and `stage` and `stated_start` are added.

        Examples:
            >>> from reconf_gym import Instance, Schedule
            >>> one_job = Instance.from_jobs([1, 1], [(0, 1, 2, 0)])
            >>> Schedule.from_links(one_job, [(1, 2, 0, 1)]).flows()["slowdown"].tolist()
            [1.5]
        """
        times = self._opening, self.release, self.completion, self.job_flow_times
        return flow_table(self.instance, self.network, self.speed, *times)

    def rounds(self) -> Iterator[tuple[int, dict[int, int]]]:
        """Yield `(round, {job: links})` for each round that has links."""
        runs = self._recorded_links()
        waiting = runs[np.argsort(-runs[:, 0], kind="stable")].tolist()
        active: list[list[int]] = []
        now = 0
        while waiting or active:
            now = now + 1 if active else waiting[-1][0]
            while waiting and waiting[-1][0] == now:
                active.append(waiting.pop())
            played: dict[int, int] = {}
            for _, _, job, links in active:
                played[job] = played.get(job, 0) + links
            yield now, played
            active = [run for run in active if run[0] + run[1] > now + 1]

    def check(self) -> None:
        """Raise `InputError` unless the recorded links are feasible, finish every job and give
        this schedule's times. It shares no code with the engine."""
        self._check_record()
        if not self.finished:
            raise InputError(f"job {self.last_round.argmin()} is unfinished")

    def __repr__(self) -> str:
        return f"Schedule({self.instance}, speed {self.speed}, flow time {self.flow_time:,.10g})"

    @cached_property
    def _opening(self) -> np.ndarray:
        if not self.instance.has_stages:
            return np.zeros(len(self.instance), np.int64)
        return stages_of(self.instance).openings(self.last_round, self.speed)

    def _check_record(self) -> None:
        last_round, unit_rounds, built = self._audit(count_setups=self.built is not None)
        wrong = last_round != self.last_round
        wrong |= (last_round != UNFINISHED) & ~np.isclose(unit_rounds, self.unit_rounds, 1e-9)
        if wrong.any():
            raise InputError(f"job {wrong.argmax()}: its stated times do not follow from its links")
        if self.built not in (None, built):
            raise InputError(f"its links build {built} circuits, not the stated {self.built}")

    def _audit(self, count_setups: bool) -> checker.Audit:
        runs = self._recorded_links()
        return checker.audit(
            self.instance, self.speed, runs, self.network, self.stop, count_setups=count_setups
        )

    def _coflow_times(self) -> np.ndarray:
        """Each group's time from its stated release, put down to its first job."""
        group, times = self.instance.group, np.zeros(len(self.instance))
        np.maximum.at(times, first_jobs(group)[group], self._time_since(self.instance.release))
        return times

    def _recorded_links(self) -> np.ndarray:
        if self.links is None:
            raise InputError("this schedule has no links; use simulate(..., record=True)")
        return self.links

    def _time_since(self, release: np.ndarray) -> np.ndarray:
        if self.speed == 1:  # the usual case, in a third of the time
            return self._per_job(self.last_round + 1 - release)
        # From whole rounds, since subtracting a late release would lose the fraction.
        return self._lagged(self.last_round + 1 - first_round(release, self.speed), release)

    def _lagged(self, rounds: np.ndarray, release: np.ndarray) -> np.ndarray:
        return self._per_job(in_slots(rounds, self.speed) + appearance_lag(release, self.speed))

    def _per_job(self, times: np.ndarray) -> np.ndarray:
        return np.where(self.last_round == UNFINISHED, np.inf, times)


def _stored_column(fields: dict[str, Any], name: str, jobs: int, dtype: type) -> np.ndarray:
    column = np.array(fields[name])
    if column.shape != (jobs,) or (jobs and column.dtype.kind not in "i" + np.dtype(dtype).kind):
        kind = "whole number" if dtype is np.int64 else "number"
        raise InputError(f"{name} must list one {kind} for each of the {jobs:,} jobs")
    return column.astype(dtype)


def _stored_count(fields: dict[str, Any], name: str) -> int | None:
    return None if fields[name] is None else whole_number(name, fields[name], 0, 2**63 - 1)


def _upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    if fields["version"] == 1:
        return fields | {"network": asdict(PAPER), "setups": None, "stop": None}
    return fields
