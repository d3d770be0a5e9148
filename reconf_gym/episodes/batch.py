"""The records of a batch of episodes: starting them, feeding them jobs, and copying them."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reconf_gym.engine import state
from reconf_gym.engine.arrivals import begin, load_jobs, places_behind
from reconf_gym.engine.plan import plan_words
from reconf_gym.engine.stages import load_plan
from reconf_gym.episodes.conditions import (
    Conditions,
    default_round_limit,
    most_circuits,
    require_endless_objective,
    require_shown,
    shows_runs,
)
from reconf_gym.episodes.script import Script
from reconf_gym.episodes.stepping import KERNELS
from reconf_gym.errors import InputError
from reconf_gym.jit.records import as_bytes
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance, joined, select_jobs, stages_of
from reconf_gym.model.network import PAPER, Network, setup_rounds
from reconf_gym.model.objectives import OBJECTIVES
from reconf_gym.model.schedule import UNFINISHED, Schedule

_ARRAYS = "clocks", "jobs", "nodes", "circuits", "outcomes", "played", "log", "plans"
_NO_GROUPS = np.empty(0, np.int64)


class Origin(NamedTuple):
    """Where an episode's jobs come from. Ids count through `earlier` and then the script."""

    script: Script
    network: Network
    first_id: int = 0
    earlier: tuple[Instance, ...] | None = ()  # None if endless traffic has let them go


class Batch:
    """`count` episodes as the engine's records. `rows` is the most jobs that a policy sees."""

    def __init__(self, count: int, conditions: Conditions, rows: int) -> None:
        assert conditions.nodes is not None
        self.count, self.conditions, self.rows = count, conditions, rows
        circuits = most_circuits(conditions)
        require_room(count, max(conditions.nodes, circuits), "nodes or circuits")
        self.origins: dict[int, Origin] = {}
        self.needs_upkeep = conditions.record  # whether `upkeep` has work after a round
        self._has_adaptive = False
        self.clocks = np.zeros(count, state.CLOCK)
        self.nodes = np.zeros((count, conditions.nodes), state.NODE)
        self.circuits = np.zeros((count, circuits), state.CIRCUIT)
        self.jobs, self.played = np.zeros((count, 0), state.JOB), np.zeros((count, 0), state.PLAYED)
        self.outcomes, self.log = (
            np.zeros((count, 0), state.OUTCOME),
            np.zeros((count, 0), state.RUN),
        )
        self.plans = np.zeros((count, 0), np.int64)
        self._first_clocks: dict[tuple[Network, bool], np.ndarray] = {}
        as_bytes(self.clocks)[:] = as_bytes(self._first_clock(conditions.network, False))
        self.clocks["terminated"] = True  # nothing runs until it is started
        self.nodes["degree"] = self.nodes["free"] = 1
        self._gather()

    def start(self, env: int, script: Script, patience: int = 1) -> None:
        """Begin an episode, at its first round with a row."""
        self.require_fit(script)
        degrees, network = script.instance.degrees, script.network or self.conditions.network
        keeps = self.conditions.record or not script.endless
        begin(self.clocks, self.nodes, env, self._first_clock(network, keeps), degrees)
        self._load(env, Origin(script, network, 0, () if keeps else None), patience=patience)

    def require_fit(self, script: Script) -> None:
        conditions, degrees = self.conditions, script.instance.degrees
        if len(degrees) > self.nodes.shape[1]:
            raise InputError(
                f"the instance has {len(degrees)} nodes, but the env was made for "
                f"{self.nodes.shape[1]}; no episode can have more"
            )
        if script.instance.has_stages and not self._plans(script):
            raise InputError(
                "endless traffic (horizon=None) and adaptive adversaries cannot have stages"
                if conditions.stages
                else "the instance has stages, but the env was made without their observation "
                "keys; make it with such an instance or workload, or use Conditions(stages=True)"
            )
        if script.network:
            require_shown(script.network, conditions)
        room = self.circuits.shape[1]
        if room and (degrees.sum() + self.nodes.shape[1] - len(degrees)) // 2 > room:
            raise InputError(
                f"the instance has a degree of {degrees.max()}, but the env has room for circuits "
                f"up to a degree of {conditions.max_degree}; pass max_degree= to gym.make"
            )
        if script.endless:
            require_endless_objective(conditions.objective)

    def observe(self, block: np.ndarray, table: np.ndarray, first: int, stop: int) -> None:
        """Write the observation of episodes `first..stop` into a block that may hold anything."""
        where = block, table, True, first, stop
        if self.conditions.stages:
            KERNELS.observe_stages(self.clocks, self.jobs, self.plans, *where)
        KERNELS.observe(self.clocks, self.jobs, self.nodes, self.circuits, *where)

    def upkeep(self) -> bool:
        """Do what kernels cannot between rounds. Return whether that changed what is seen."""
        changed, clocks = False, self.clocks
        for env in np.flatnonzero(clocks["next_job"] == clocks["jobs"]).tolist():
            if env in self.origins and self.origins[env].script.endless:
                self._continue(env)
        if self._has_adaptive:
            for env, origin in self.origins.items():
                changed |= origin.script._adaptive and self._react(env, origin)
        if self.conditions.record:
            self._make_room_to_record()
        return changed

    def fork_into(self, other: "Batch", env: int, rngs: Sequence[np.random.Generator]) -> None:
        """Make each of `other`'s episodes this one's present, with a future from its generator.
        Those given the same generator share their future."""
        clock, origin = self.clocks[env], self.origins[env]
        if clock["terminated"] or clock["truncated"]:
            raise InputError("the episode has ended, so there is nothing to fork")
        present, speed = int(max(clock["alive"], clock["visible"])), self.conditions.speed
        slot = math.floor(int(clock["round"]) / speed) + 1  # the first whose jobs are unseen
        jobs, log = self.jobs[env, :present].copy(), self.log[env, : clock["runs"]].copy()
        earlier, outcomes, totals = None, self.outcomes[env, :0], (0, 0)
        played = self.last_played(env).copy()
        seen = origin.script.instance.arrival < slot
        first_id = origin.first_id + int(seen.sum())
        if origin.earlier is not None:  # ids are renumbered, as gaps would betray later arrivals
            whole = self.instance(env)
            seen = whole.arrival < slot
            past, ids = select_jobs(whole, seen), seen.cumsum() - 1
            jobs["id"], log["job"] = ids[jobs["id"]], ids[log["job"]]
            played["job"] = ids[played["job"]]
            earlier, outcomes = (past,), self.outcomes[env, : len(seen)][seen]
            if not clock["staged"]:  # a plan takes in the past too
                totals = int(past.size.sum()), math.ceil(speed * int(past.release.max(initial=0)))
        other._reserve(jobs=present, played=len(played), outcomes=len(outcomes), log=len(log))
        kept = {"jobs": jobs, "outcomes": outcomes, "log": log, "played": played}
        kept |= {"nodes": self.nodes[env], "circuits": self.circuits[env]}
        for name, records in kept.items():
            as_bytes(getattr(other, name))[:, : len(records)] = as_bytes(records)
        as_bytes(other.clocks)[:] = as_bytes(self.clocks)[env]
        other.clocks["rows"] = other.rows
        firsts: dict[int, int] = {}
        sources = [firsts.setdefault(id(rng), copy_) for copy_, rng in enumerate(rngs)]
        for copy_ in firsts.values():
            future = origin.script._redrawn(rngs[copy_], slot)
            other._load(copy_, Origin(future, origin.network, first_id, earlier), totals)
        other.copy_from(np.array(sources))
        if clock["staged"]:  # loading refilled the announced rows, and forgot any skipped time
            as_bytes(other.jobs)[:, :present] = as_bytes(jobs)
            other.clocks["group_cost"] = clock["group_cost"]

    def copy_from(self, sources: np.ndarray) -> None:
        """Make episode `i` a copy of episode `sources[i]`, future included."""
        changed = np.flatnonzero(sources != np.arange(self.count))
        for records in self.arrays:
            as_bytes(records)[changed] = as_bytes(records)[sources[changed]]
        self.origins = self._origins_of(sources)

    def taken(self, envs: np.ndarray, arrivals: bool) -> "Batch":
        """Return copies of some episodes. Without `arrivals` they have no future and no record."""
        taken = copy.copy(self)
        taken.count, taken.origins = len(envs), self._origins_of(envs) if arrivals else {}
        alive = int(self.clocks["alive"][envs].max(initial=0))
        room = None if self.conditions.stages else alive  # a run's later stages still come
        widths = {} if arrivals else {"jobs": room, "played": room, "outcomes": 0, "log": 0}
        for name, records in zip(_ARRAYS, self.arrays, strict=True):
            kept = as_bytes(records)[:, : widths[name]] if name in widths else as_bytes(records)
            setattr(taken, name, np.ascontiguousarray(kept[envs]).view(records.dtype))
        if not arrivals:
            clocks, taken.needs_upkeep = taken.clocks, False
            clocks["next_job"] = clocks["stated"] = clocks["jobs"]
            clocks["round_limit"] = limits.MAX_ROUNDS
            clocks["keeps_outcomes"] = clocks["recording"] = clocks["served"] = 0
        taken._gather()
        return taken

    def withdraw(self) -> None:
        """Take back the links that have been decoded but not played."""
        self.clocks["decided"] = False
        self.jobs["links"][:, : self.clocks["visible"].max()] = 0
        self.nodes["free"] = self.nodes["degree"]

    def job_ids(self, env: int) -> np.ndarray:
        return self.jobs["id"][env, : self.clocks["visible"][env]].astype(np.int64)

    def last_links(self, env: int) -> dict[int, int]:
        return {
            job: links for job, links in self.last_played(env)[["job", "links"]].tolist() if links
        }

    def last_played(self, env: int) -> np.ndarray:
        return self.played[env, : self.clocks["served"][env]]

    def instance(self, env: int) -> Instance:
        script, _, _, earlier = self.origins[env]
        if earlier is None:
            raise InputError(
                "endless traffic keeps no instance or schedule, so that memory stays flat; "
                "make the env with record=True to keep them"
            )
        return joined([*earlier, script.instance]) if earlier else script.instance

    def schedule(self, env: int) -> Schedule:
        instance, clock = self.instance(env), self.clocks[env]
        outcomes, links = self.outcomes[env, : len(instance)], None
        if clock["recording"]:
            links = self.log[env, : clock["runs"]].view(np.int64).reshape(-1, 4).copy()
        return Schedule(
            instance,
            self.conditions.speed,
            outcomes["last_round"].copy(),
            outcomes["unit_rounds"].copy(),
            links,
            self.origins[env].network,
            int(clock["setups"]) if clock["tracks_circuits"] else None,
            int(clock["round"]) if clock["visible"] else None,
        )

    def _load(
        self, env: int, origin: Origin, past: tuple[int, int] = (0, 0), patience: int = 1
    ) -> None:
        """Give an episode its jobs to come, and the round limit that follows from them and from
        the total size and last appearance of those in the `past`."""
        script, conditions = origin.script, self.conditions
        size, last = (self._plan if self._plans(script) else self._feed)(env, origin)
        limit = conditions.max_rounds or limits.MAX_ROUNDS
        if not (conditions.max_rounds or script.endless):
            size, last = size + past[0], max(last, past[1])
            default = default_round_limit(last, size, origin.network, conditions.speed)
            limit = min(limit, patience * default)
        self.clocks["round_limit"][env] = limit
        if script.endless or script._adaptive:
            self.needs_upkeep = True
            self._has_adaptive |= script._adaptive
            if script.endless:
                self._continue(env)
        if conditions.record:
            self._make_room_to_record()

    def _plans(self, script: Script) -> bool:
        """Whether an episode's jobs come from a plan. Were that to depend on whether it has
        stages, the observation could betray those of a later run."""
        return self.conditions.stages and not (script.endless or script._adaptive)

    def _plan(self, env: int, origin: Origin) -> tuple[int, int]:
        """As `_feed`, where there may be stages. It takes in the earlier jobs too."""
        self.origins[env], speed = origin, self.conditions.speed
        instance = self.instance(env)
        words, count = plan_words(instance, origin.network, speed), len(instance)
        self._reserve(jobs=count, played=count, outcomes=count, plans=len(words))
        self.plans[env, : len(words)] = words
        self.outcomes[env, origin.first_id : count] = UNFINISHED, 0.0
        self.clocks["staged"][env], self.clocks["grouped"][env] = True, False
        load_plan(self.clocks, self.jobs, self.outcomes, self.plans, env, stages_of(instance).order)
        last = int(instance.release.max(initial=0))
        if instance.has_stages:
            last += int(instance.gap.sum()) + len(instance.gap)
        return int(instance.size.sum()), math.ceil(speed * last)

    def _feed(self, env: int, origin: Origin) -> tuple[int, int]:
        """Queue the jobs of an origin's script; return their total size and last appearance."""
        instance = origin.script.instance
        most = int(self.clocks["alive"][env]) + len(instance)
        kept = 0 if origin.earlier is None else origin.first_id + len(instance)
        if most > min(self.jobs.shape[1], self.played.shape[1]) or kept > self.outcomes.shape[1]:
            self._reserve(jobs=most, played=most, outcomes=kept)
        self.origins[env] = origin
        order, behind = instance.release.argsort(kind="stable"), _NO_GROUPS
        if instance.has_groups and self.clocks["grouped"][env]:
            behind = places_behind(instance.group[order])
        columns = instance.src, instance.dst, instance.size, instance.weight, instance.release
        return load_jobs(
            self.clocks, self.jobs, self.outcomes, env, origin.first_id, order, behind, columns
        )

    def _continue(self, env: int) -> None:
        """Keep a job waiting to appear, so that the engine knows how much idle time to skip."""
        while self.clocks["next_job"][env] == self.clocks["jobs"][env]:
            script, network, first_id, earlier = self.origins[env]
            first_id = (first_id + len(script.instance)) % 2**30  # ids are 32 bits
            earlier = None if earlier is None else (*earlier, script.instance)
            self._feed(env, Origin(script._following(), network, first_id, earlier))

    def _react(self, env: int, origin: Origin) -> bool:
        clock, jobs = self.clocks[env], self.jobs[env]
        script = origin.script._reacting(jobs["id"][: clock["alive"]])
        if script is origin.script:
            return False
        self.origins[env] = origin._replace(script=script)
        queued = jobs[: clock["jobs"]]
        own = queued["id"] >= origin.first_id
        queued["src"][own] = script.instance.src[queued["id"][own] - origin.first_id]
        return True

    def _first_clock(self, network: Network, keeps_outcomes: bool) -> np.ndarray:
        if (network, keeps_outcomes) not in self._first_clocks:
            conditions, tracks = self.conditions, self.circuits.shape[1] > 0
            fields = {
                **vars(network),
                "speed_numerator": conditions.speed.numerator,
                "speed_denominator": conditions.speed.denominator,
                "objective": OBJECTIVES.index(conditions.objective),
                "rows": self.rows,
                "setup_rounds": setup_rounds(network, conditions.speed),
                "networked": tracks or network != PAPER,
                "tracks_circuits": tracks,
                "two_valued": conditions.network.delay > 0,
                "grouped": conditions.groups or conditions.objective == "coflow",
                "shows_runs": shows_runs(conditions),
                "announces": conditions.announce,
                "keeps_outcomes": keeps_outcomes,
                "recording": conditions.record,
                "steps_left": conditions.max_episode_steps or 2**62,
            }
            clock = np.zeros(1, state.CLOCK)
            for name, value in fields.items():
                clock[name] = value
            self._first_clocks[network, keeps_outcomes] = clock
        return self._first_clocks[network, keeps_outcomes]

    def _origins_of(self, envs: np.ndarray) -> dict[int, Origin]:
        places = enumerate(envs.tolist())
        return {place: self.origins[env] for place, env in places if env in self.origins}

    def _make_room_to_record(self) -> None:
        self._reserve(log=int((self.clocks["runs"] + self.clocks["visible"]).max()))

    def _reserve(self, **lengths: int) -> None:
        for name, length in lengths.items():
            old = getattr(self, name)
            if length > old.shape[1]:
                if name not in ("log", "plans"):
                    require_room(self.count, length, "jobs")
                spare = length if name == "log" else length // 4 * (old.size > 0 or self.count > 1)
                new = np.zeros((self.count, length + spare), old.dtype)
                as_bytes(new)[:, : old.shape[1]] = as_bytes(old)
                setattr(self, name, new)
                self._gather()

    def _gather(self) -> None:
        self.arrays = tuple(getattr(self, name) for name in _ARRAYS)
        """In the order that kernels take them."""


def require_room(count: int, each: int, what: str) -> None:
    if count * each > limits.MAX_BATCH_CELLS:
        raise InputError(
            f"{count:,} envs of {each:,} {what} are over the limit of "
            f"{limits.MAX_BATCH_CELLS:,} in all; use fewer envs, or smaller episodes"
        )
