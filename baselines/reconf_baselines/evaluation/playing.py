"""Plays every entrant of a benchmark through the same episodes."""

import math
from functools import partial

import numpy as np

from reconf_baselines.evaluation import quantities, steady
from reconf_baselines.evaluation.arena import Arena
from reconf_baselines.evaluation.entrants import Groups
from reconf_baselines.evaluation.result import Result
from reconf_baselines.evaluation.side_by_side import Progress, Work, run_side_by_side
from reconf_baselines.evaluation.tally import Tally, traffic_summary
from reconf_baselines.offline.lagrangian import optimum_bound
from reconf_gym import Policy
from reconf_gym.errors import InputError, PolicyFailure, policy_errors
from reconf_gym.jit.threads import available_cores
from reconf_gym.toolkit import Rule, limits


class Contest:
    """Its `results` and `bounds` fill as `play` goes on, so that an interruption keeps them."""

    def __init__(
        self, arena: Arena, groups: Groups, reference: str, seeds: range, keeps_flows: bool
    ) -> None:
        self._arena, self._reference, self._seeds = arena, reference, seeds
        self._groups, self._keeps_flows = {reference: groups[reference]} | groups, keeps_flows
        self.results: dict[str, Result] = {}
        self.bounds: np.ndarray | None = None
        self.window = arena.window
        self._draw()

    def play(
        self, bound: bool, warmup_is_free: bool, slots_are_free: bool, shown: bool | Progress
    ) -> None:
        """Endless traffic is played again for longer until every entrant has settled or is known
        to grow. If the warm-up is free, all are measured anew; if not, that only tells which."""
        names, self._warmup_is_free = list(self._groups), warmup_is_free
        while True:
            works = {"the lower bound ": Work(self._prove, False)} if bound else {}
            for name in names:
                is_ours = all(map(_is_thread_safe, self._groups[name]))
                works[name] = Work(partial(self._play, name), is_ours)
            threads = max(1, min(available_cores(), limits.MAX_JOBS // (self._jobs + 1)))
            run_side_by_side(works, threads, shown)
            if len(self.results) == len(self._groups):
                return
            assert self._arena.window
            self._arena.window = self._arena.window.longer(slots_are_free)
            if warmup_is_free:
                self.results = {k: x for k, x in self.results.items() if x.error or x.growing}
                self.window = self._arena.window
            names = [name for name in self._groups if name not in self.results]
            self._draw()

    def _draw(self) -> None:
        self._scripts = [self._arena.script(*each) for each in enumerate(self._seeds)]
        self._jobs = sum(len(script.instance) for script in self._scripts)
        if self.window == self._arena.window:
            self.traffic = traffic_summary(self._scripts, self._arena.conditions.network)

    def _play(self, name: str, tell: Progress) -> str:
        arena, policies, scripts = self._arena, self._groups[name], self._scripts
        costs = np.full((len(policies), len(scripts)), np.inf)
        result = Result(name, costs, np.zeros(costs.shape, np.int64))
        tally = Tally(arena.conditions.objective, self.window)
        trends = [steady.Trend(arena.conditions.objective) for _ in policies]
        try:
            for run, policy in enumerate(policies):

                def progress(done: float, before: int = run * len(scripts)) -> None:
                    tell((before + done) / costs.size)

                later = " or later in its batch" * (policy.batched and not policy.scheduler)
                played = arena.play(policy, scripts, self._seeds[0], progress)
                for episode, seed in enumerate(self._seeds):
                    with policy_errors(f"episode {episode} (seed {seed}){later}"):
                        schedule, result.hidden_jobs[run, episode] = next(played)
                    costs[run, episode] = arena.cost(schedule, self.window)
                    tally.add(schedule)
                    if arena.window:
                        trends[run].add(schedule, arena.window.end)
                    if self._keeps_flows:
                        jobs = np.arange(len(schedule.instance))
                        place = {"run": 0 * jobs + run, "episode": 0 * jobs + episode, "job": jobs}
                        result.flows.append(place | schedule.flows())
                    progress(episode + 1)
        except PolicyFailure as failure:
            if getattr(failure.__cause__, "setting", None) == "policies":  # the call is at fault
                message = f"policy {name!r}: {failure.__cause__}"
                raise InputError(message, setting="policies") from None
            result.error, result.flows = str(failure), []
            self.results[name] = result
            return f"{name} failed"
        figures = tally.summary()
        if arena.window:
            has_room = arena.window.may_lengthen(self._jobs)
            result.growing = any(trend.is_growing(has_room) for trend in trends)
            is_steady = all(trend.is_steady(self._warmup_is_free) for trend in trends)
            if has_room and not (result.growing or is_steady):
                return f"{name} has not settled in {arena.window.end:,} slots, so it plays longer"
        if result.growing:  # its averages would only tell how long it was played
            costs[:], figures = np.inf, {"curves": {"backlog": figures["curves"]["backlog"]}}
        vars(result).update(figures)
        self.results[name] = result
        return self._line(result)

    def _prove(self, tell: Progress) -> str:
        conditions, bounds = self._arena.conditions, []
        for script in self._scripts:
            network = script.network or conditions.network
            bound = partial(optimum_bound, objective=conditions.objective, network=network)
            bounds.append(min(bound(jobs, conditions.speed) for jobs in script.outcomes))
            tell(len(bounds) / len(self._scripts))
        self.bounds = np.array(bounds)
        return "the lower bound is proved"

    def _line(self, result: Result) -> str:
        cost, reference = float(result.costs.mean()), self.results.get(self._reference, result)
        if not math.isfinite(cost):
            return f"{result.name}: {'growing' if result.growing else 'unfinished'}"
        line = f"{result.name}: cost {cost:{quantities.cost_format([cost])}}"
        if reference is not result and 0 < reference.costs.mean() < math.inf:
            line += f", {cost / reference.costs.mean():.3f} of {reference.name}'s"
        return line + ", with jobs hidden from it" * bool(result.overflowed)


def _is_thread_safe(policy: Policy) -> bool:
    model = policy.scheduler
    if isinstance(model, Rule):
        return model.compiled and type(model).predict is Rule.predict
    return type(model).__module__.startswith(("reconf_baselines.", "reconf_agents."))
