"""Fits a rule's constants to an env."""

import copy
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from reconf_baselines.evaluation.arena import Arena, Source, open_arena
from reconf_baselines.evaluation.benchmark import MOST_EPISODES, checked_seed
from reconf_gym import Policy, Schedule
from reconf_gym.errors import InputError, policy_errors, real_number, whole_number
from reconf_gym.io import progress_bar
from reconf_gym.toolkit import Rule, Script

TUNING_SEED = 4_000_000
MOST_EFFORT = 1000

_Rule = TypeVar("_Rule", bound=Rule)
_Point = tuple[float, ...]

# The budget counts the rows and nodes that a rule looks at, so it is the same on every machine.
_BUDGET = 1.6e8
_PYTHON_ROUND = 400  # what one round costs a rule that is not compiled, in those terms
_TRIALS_A_CONSTANT = 18
_MOST_CHOSEN = 2000  # episodes, however little work each is
_FINALISTS, _FINAL_EPISODES = 3, 4  # the final has this many times the search's episodes
_FIRST_STEP, _LAST_STEP = 0.25, 0.025  # as shares of each constant's range
_NEXT_STEP = 0.75  # the first step of a new start, over that of the last
_WORST = 4.0  # times the first cost; an optimiser cannot use an infinite one


def tune(
    rule: type[_Rule] | _Rule,
    env: Source = "Reconf/General-v0",
    episodes: int | None = None,
    seed: int = TUNING_SEED,
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    warmup: int | None = None,
    slots: int | None = None,
    effort: float = 1,
    progress: bool = True,
) -> _Rule:
    """Return a copy of a rule with the constants that cost least on an env's training episodes.

    SciPy's COBYQA searches each constant's range, trying every setting on the same episodes. The
    best few settings then meet the starting one on new episodes too, and the cheapest wins. The
    same call gives the same constants.

    Args:
        rule: A `Rule` with `Constant`s: the class, or an object whose values are the start.
        env: As for `benchmark`.
        episodes: How many each setting plays. Unless given, as many as `effort` pays for.
        seed: The first episode's. The default is among the training seeds.
        env_kwargs, warmup, slots: As for `benchmark`.
        effort: The budget, up to 1,000. At 1 it takes about a minute of one core.
        progress: Show a bar.

    Examples:
        >>> from reconf_baselines import Pressure
        >>> tuned = tune(Pressure, "Reconf/Weighted-v0", episodes=2, env_kwargs={"horizon": 20})
        >>> 0 <= tuned.weight <= 1.5
        True
    """
    start = _tunable(rule)
    budget = real_number("effort", effort, 1e-3, MOST_EFFORT) * _BUDGET
    seed = checked_seed(seed)
    trials = _TRIALS_A_CONSTANT * (len(start.constants()) + 1)
    plays = trials + (_FINALISTS + 1) * _FINAL_EPISODES
    with (
        open_arena(env, env_kwargs, None, warmup, slots) as arena,
        progress_bar("tune", plays, progress) as update,
    ):
        court = _Court(arena, start, seed, update)
        if episodes is None:
            episodes = court.episodes_for(budget / plays)
        count = whole_number("episodes", episodes, 1, MOST_EPISODES // (_FINAL_EPISODES + 1))
        count = arena.fixed_episodes or count
        first = tuple(getattr(start, name) for name in start.constants())
        costs = _search(lambda point: court.cost(point, 0, count), start, first, trials)
        finalists = list(dict.fromkeys([first, *sorted(costs, key=costs.__getitem__)[:_FINALISTS]]))
        if not arena.fixed_episodes:
            more = _FINAL_EPISODES * count
            costs = {x: costs[x] + court.cost(x, count, more, _FINAL_EPISODES) for x in finalists}
        best = min(finalists, key=costs.__getitem__)
    if math.isinf(costs[best]):
        raise InputError(f"{type(start).__name__} left episodes unfinished at every setting tried")
    return _with(start, best)


class _Court:
    """Plays settings of one rule on numbered episodes."""

    def __init__(self, arena: Arena, rule: Rule, seed: int, update: Callable[..., None]) -> None:
        self._arena, self._rule, self._seed, self._update = arena, rule, seed, update
        self._scripts: list[Script] = []
        self._played = 0

    def cost(self, point: _Point, first: int, count: int, plays: int = 1) -> float:
        def show(done: float) -> None:
            self._update(self._played + plays * done / count)

        schedules = self._play(_with(self._rule, point), first, count, show)
        total = math.fsum(map(self._arena.cost, schedules))
        self._played += plays
        return total

    def episodes_for(self, work: float) -> int:
        """Return how many episodes the starting rule plays with that much work."""
        count, spent = 0, 0.0
        while spent < work and count < (self._arena.fixed_episodes or _MOST_CHOSEN):
            (schedule,) = self._play(self._rule, count, 1, lambda _: self._update(0))
            count, spent = count + 1, spent + _work(schedule, self._rule)
        if self._arena.fixed_episodes:
            spent *= self._arena.fixed_episodes / count
        if spent > 3 * work:
            warnings.warn(
                f"these episodes are long, so tuning takes about {spent / work:,.0f} times its "
                "budget; a shorter horizon, or a window of a trace, is quicker",
                stacklevel=3,
            )
        return count

    def _play(self, rule: Rule, first: int, count: int, show: Callable[[float], None]) -> Any:
        while (index := len(self._scripts)) < first + count:
            self._scripts.append(self._arena.script(index, self._seed + index))
        scripts = self._scripts[first : first + count]
        with policy_errors(repr(rule)):
            for schedule, _ in self._arena.play(Policy(rule), scripts, self._seed + first, show):
                yield schedule


def _search(
    cost: Callable[[_Point], float], rule: Rule, first: _Point, trials: int
) -> dict[_Point, float]:
    """Return the cost of each setting tried."""
    from scipy.optimize import minimize  # slow to import

    ranges = rule.constants().values()
    low = np.minimum([constant.low for constant in ranges], first)
    span = np.maximum([constant.high for constant in ranges], first) - low
    digits = 2 - np.floor(np.log10(np.where(span > 0, span, 1))).astype(int)
    costs = {first: cost(first)}
    if not costs[first]:
        raise InputError("there were no jobs, so there is nothing to tune")

    def objective(shares: np.ndarray) -> float:
        values = zip((low + span * shares).tolist(), digits.tolist(), strict=True)
        point = tuple(round(value, places) + 0.0 for value, places in values)  # short to write
        point = tuple(np.clip(point, low, low + span).tolist())
        if point not in costs:
            costs[point] = cost(point)
        scale = next(filter(math.isfinite, costs.values()), 1.0)
        return min(costs[point] / scale, _WORST)

    # Costs are rough at a small scale, which stops the optimiser early, so it starts again.
    step, left = _FIRST_STEP, trials
    while left > 2 * len(first) + 1:
        options = {"maxfev": left, "initial_tr_radius": step, "final_tr_radius": _LAST_STEP}
        best = (min(costs, key=costs.__getitem__) - low) / np.where(span > 0, span, 1)
        bounds = [(0, 1)] * len(first)
        left -= minimize(objective, best, method="COBYQA", bounds=bounds, options=options).nfev
        step = max(step * _NEXT_STEP, 2 * _LAST_STEP)
    return costs


def _tunable(rule: Any) -> Any:
    rule = rule() if isinstance(rule, type) and issubclass(rule, Rule) else rule
    if not isinstance(rule, Rule):
        raise InputError(f"tune needs a Rule, such as Pressure, not {rule!r}")
    if not rule.constants():
        raise InputError(f"{type(rule).__name__} has no constants to tune")
    return rule


def _with(rule: _Rule, point: _Point) -> _Rule:
    changed = copy.copy(rule)
    for name, value in zip(rule.constants(), point, strict=True):
        setattr(changed, name, value)
    return changed


def _work(schedule: Schedule, rule: Rule) -> float:
    """Return the rows and nodes that a rule looked at, over all rounds of an episode."""
    jobs, speed = schedule.instance, float(schedule.speed)
    ends = np.minimum(schedule.completion, (schedule.stop or math.inf) / speed)
    job_slots = np.maximum(ends - schedule.release, 0).sum()
    busy_slots = min(job_slots, ends.max(initial=0))
    round_cost = len(jobs.degrees) + _PYTHON_ROUND * (not rule.compiled)
    return float(speed * (job_slots + busy_slots * round_cost))
