"""Compares agents with the best rule that we know, on fixed episodes."""

import math
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from reconf_agents.agent import Agent
from reconf_agents.heads import setting_of
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.seeds import REPORTING, VALIDATION
from reconf_agents.training.sources import Kinds, scenario_of
from reconf_baselines import HDF, AdaptiveMaxWeight, BatchPressure, CriticalPath, Eclipse, Pressure
from reconf_baselines.evaluation.statistics import interval, ratio
from reconf_baselines.standard.tasks import TASKS
from reconf_gym.toolkit import Rule, Scenario, Script, play

_ENDLESS_SLOTS = 1000
_TASK_KINDS = {
    "paper": "paper",
    "groups": "coflow",
    "grouped-circuits": "coflow",
    "stages": "stages",
}
# Unless their number is given, the episodes hold about so many jobs and slots in all.
_WORK, _FEWEST_EPISODES, _MOST_EPISODES = 250_000, 16, 512


class _Trial:
    """Episodes of each kind of traffic, in proportion to its share."""

    def __init__(self, kinds: Kinds, count: int, first_seed: int) -> None:
        shares = np.cumsum([0, *(share for _, share in kinds)])
        firsts = first_seed + np.rint(shares / shares[-1] * count).astype(int)
        self.parts = [
            (scenario, [_script(scenario, seed) for seed in range(first, stop)])
            for (scenario, _), first, stop in zip(kinds, firsts, firsts[1:], strict=False)
            if first < stop
        ]
        self.settings = [_setting(scenario) for scenario, _ in self.parts]
        self.episodes = sum(1 if x.workload.always_the_same else len(y) for x, y in self.parts)

    def costs(self, policies: Any) -> list[np.ndarray]:
        """Return each kind's. `policies` is one, or a dict with one for each setting played."""
        costs = []
        for (scenario, scripts), setting in zip(self.parts, self.settings, strict=True):
            policy = policies.get(setting) if isinstance(policies, dict) else policies
            if policy is not None:
                distinct = scripts[:1] if scenario.workload.always_the_same else scripts
                with _on_one_thread(policy):
                    played = play(policy, distinct, scenario.conditions)
                    own = [schedule.cost(scenario.conditions.objective) for schedule, _ in played]
                costs.append(np.resize(own, len(scripts)))
        return costs

    def compared(self, costs: list[np.ndarray], other: list[np.ndarray]) -> dict[str, float]:
        """Return the ratio and its 95% interval. A trace has none, as its windows overlap."""
        pair, workloads = _paired(costs, other), [scenario.workload for scenario, _ in self.parts]
        is_sampled = self.episodes > 1 and not any(each.trace_part for each in workloads)
        low, high = interval(*pair) if is_sampled else (math.nan, math.nan)
        return {"ratio": ratio(*pair), "low": low, "high": high}


class Validation:
    """Chooses the rule to beat and then judges each agent, all on the same episodes."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._count = recipe.eval_episodes or _affordable_episodes(recipe.scenarios)
        self._trial = _Trial(recipe.scenarios, self._count, VALIDATION.start)

    @cached_property
    def _rules(self) -> dict[str, Rule]:
        """The best for each setting."""
        trial, best = self._trial, {}
        for setting in dict.fromkeys(_setting(scenario) for scenario, _ in self._recipe.scenarios):
            rules = _known_rules(setting)
            means = np.array([[*map(np.mean, trial.costs({setting: rule}))] for rule in rules])
            counts = [
                len(x)
                for (_, x), own in zip(trial.parts, trial.settings, strict=True)
                if own == setting
            ]
            best[setting] = rules[np.argmin(np.log(means + 1e-300) @ counts)]
        return best

    @cached_property
    def _references(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        return self._trial.costs(self._rules), self._trial.costs(HDF())

    def figures(self, agent: Agent) -> dict[str, float]:
        costs = self._trial.costs(agent)
        rule, hdf = (self._trial.compared(costs, each) for each in self._references)
        return {
            "over_rule": rule["ratio"],
            "over_rule_low": rule["low"],
            "over_rule_high": rule["high"],
            "over_hdf": hdf["ratio"],
            "low": hdf["low"],
            "high": hdf["high"],
            "unfinished": sum(int(np.isinf(each).sum()) for each in costs),
        }

    def final_test(self, agents: dict[str, Agent]) -> dict[str, Any]:
        """Compare agents with the rule on new episodes, or on a trace's test split."""
        kinds, is_unseen = [], True
        for kind, (scenario, share) in zip(self._recipe.kinds, self._recipe.scenarios, strict=True):
            if kind.get("split") == "train" and kind.get("train_fraction") != 1:
                scenario = _test_split(kind)
            elif scenario.workload.trace_part or scenario.workload.always_the_same:
                is_unseen = False
            kinds.append((scenario, share))
        trial = _Trial(kinds, 2 * self._count, REPORTING.start)
        rule_costs = trial.costs(self._rules)
        return {
            "rules": [repr(rule) for rule in self._rules.values()],
            "episodes": trial.episodes,
            "unseen": is_unseen,
            **{name: trial.compared(trial.costs(x), rule_costs) for name, x in agents.items()},
        }


def _on_one_thread(policy: Any) -> AbstractContextManager[None]:
    """Or with a torch network, the number of cores could decide which agent is the best."""
    if not hasattr(policy, "network"):
        return nullcontext()
    from reconf_agents.training.trainable import repeatable

    return repeatable(0)


def _test_split(kind: dict[str, Any]) -> Scenario:
    whole = scenario_of(kind | {"split": "test", "window": None})
    first, stop = (whole.workload.trace_part or {})["slots"]
    is_cut = (kind.get("window") or math.inf) < stop - first
    return scenario_of(kind | {"split": "test"}) if is_cut else whole


def _setting(scenario: Scenario) -> str:
    return setting_of(scenario.conditions)


def _known_rules(setting: str) -> list[Rule]:
    """The tuned rules of the suite's nearest tasks, and untuned ones, which often travel better."""
    kind = _TASK_KINDS.get(setting, "network")
    tuned = [task.reference() for task in TASKS.values() if task.kind == kind]
    plain = [Pressure(), BatchPressure(), *[CriticalPath()] * (setting != "paper")]
    plain += [AdaptiveMaxWeight(), Eclipse()] * (setting == "stops")
    rules = [*plain, *(type(rule)() for rule in tuned), *tuned, HDF()]
    return list({repr(rule): rule for rule in rules}.values())


def _script(scenario: Scenario, seed: int) -> Script:
    script = scenario.draw(np.random.default_rng(seed))
    return script.until(_ENDLESS_SLOTS) if script.endless else script


def _affordable_episodes(kinds: Kinds) -> int:
    sample = _Trial(kinds, _FEWEST_EPISODES, VALIDATION.start)
    instances = [script.instance for _, scripts in sample.parts for script in scripts]
    work = np.mean([len(each) + each.release.max(initial=1) for each in instances])
    return int(np.clip(_WORK / work, _FEWEST_EPISODES, _MOST_EPISODES))


def _paired(costs: list[np.ndarray], other: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Join the kinds, each in units of the other's mean, so that a dear one hides no cheap one."""
    means = [each.mean() if len(other) > 1 else 1 for each in other]
    units = np.repeat([x if 0 < x < math.inf else 1 for x in means], list(map(len, other)))
    return np.concatenate(costs)[None] / units, np.concatenate(other)[None] / units
