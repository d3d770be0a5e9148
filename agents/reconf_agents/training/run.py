"""One run: its learner, its best agent by validation, and its files."""

import contextlib
import copy
import math
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from reconf_agents.agent import Agent
from reconf_agents.heads import Heads
from reconf_agents.loading import agent_from
from reconf_agents.storage import Stored
from reconf_agents.training import logs
from reconf_agents.training.by_head import HeadsLearner
from reconf_agents.training.checkpoint import Checkpoint, History
from reconf_agents.training.evolution import EvolutionLearner
from reconf_agents.training.first import first_agent
from reconf_agents.training.learner import Learner
from reconf_agents.training.recipe import Recipe, agree
from reconf_agents.training.seeds import TRAINING
from reconf_agents.training.sources import Kinds
from reconf_agents.training.validation import Validation
from reconf_gym.errors import InputError
from reconf_gym.io import as_typed, plain_data, versions

_EVALUATIONS = 10
_SECONDS_BETWEEN_CHECKPOINTS = 10

Callback = Callable[[dict[str, Any]], object]
Update = tuple[int, dict[str, float]]  # the steps after it, and the method's own figures


@dataclass(frozen=True)
class Means:
    """What a run needs that no checkpoint holds."""

    network: Any = None
    device: str = "cpu"
    executor: Executor | None = None
    callback: Callback | None = None


class Run:
    """Call `record` after the learner's updates, within `logging`, until it `is_finished`."""

    def __init__(
        self,
        recipe: Recipe,
        folder: Path,
        means: Means,
        stored: Checkpoint | None,
        validation: Validation,
    ) -> None:
        self._recipe, self._folder, self._callback = recipe, folder, means.callback
        self._began, self._saved_at = time.monotonic(), -math.inf
        self._traffic, self._validation = _described_traffic(recipe), validation
        self._history: History = []
        self._resumed_at: list[int] = []
        if stored and not agree(stored.traffic, self._traffic):
            raise InputError("the run to resume had other traffic: its workload or trace changed")
        if stored:
            self._start = agent_from(stored.start, means.network, means.device)
        else:
            self._start = first_agent(recipe, means.network, means.device)
        self._start.training = {"trace_part": self._start.training.get("trace_part")}
        self.best, self._best_at, self.is_finished = copy.copy(self._start), 0, False
        self.learner = _learner(recipe, self._start, means)
        recipe.settings = replace(recipe.settings, steps=self.learner.budget)
        if stored:
            self._restore(stored, means)
        self._best_figures = validation.figures(self.best)

    @property
    def next_evaluation(self) -> int:
        """The step after which it is due."""
        budget = self.learner.budget
        passed = self._history[-1]["steps"] * _EVALUATIONS // budget
        return math.ceil((passed + 1) * budget / _EVALUATIONS)

    @property
    def standing(self) -> str:
        return f"{self._best_figures['over_rule']:.3f} of the best rule"

    @contextlib.contextmanager
    def logging(self) -> Iterator[None]:
        with logs.tensorboard(self._folder, self.learner.steps) as self._log:
            if not self._history:
                self._add_row(self._best_figures, {})
            self.record(self.learner, [])
            yield

    def record(self, learner: Learner, updates: list[Update]) -> None:
        """Log the updates, and evaluate, save or finish if that is due."""
        self.learner = learner
        for steps, metrics in updates:
            self._log("train", steps, _finite(metrics))
        if learner.steps >= self.next_evaluation:
            figures = self._validation.figures(agent := learner.agent())
            if figures["over_rule"] < self._best_figures["over_rule"]:
                self.best, self._best_at, self._best_figures = agent, learner.steps, figures
            self._add_row(figures, updates[-1][1] if updates else {})
        if learner.steps >= learner.budget:
            result = self._validation.final_test({"start": self._start, "agent": self.best})
            self._save(result | {name: _finite(result[name]) for name in ("start", "agent")})
            self.is_finished = True
        elif time.monotonic() > self._saved_at + _SECONDS_BETWEEN_CHECKPOINTS:
            self._save()

    def _add_row(self, figures: dict[str, float], metrics: dict[str, float]) -> None:
        clock = {"steps": self.learner.steps, "seconds": time.monotonic() - self._began}
        self._history.append(row := clock | _finite(figures | metrics))
        self._log("validation", self.learner.steps, _finite(figures))
        self._save()
        logs.write_history(self._folder, self._history)
        if self._callback:
            self._callback({"seed": self._recipe.seed, **row})

    def _restore(self, stored: Checkpoint, means: Means) -> None:
        learner = self.learner
        self.best = agent_from(stored.best, means.network, means.device)
        self._best_at, self._history = stored.best_at, stored.history
        self._began -= stored.history[-1]["seconds"]
        learner.steps, self._resumed_at = stored.steps, stored.resumed_at
        try:
            if stored.learner:
                _require_same_shapes(stored.learner, learner.state())
                learner.restore(stored.learner)
        except (KeyError, IndexError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"{self._folder}: damaged checkpoint ({error!r})") from error
        if learner.steps < learner.budget:
            self._resumed_at.append(learner.steps)
        elif learner.budget != stored.recipe["steps"]:  # saving would record a false command
            raise InputError(
                f"the run already has {learner.steps:,} steps; to extend it, ask for more, as "
                f"with {as_typed(steps=2 * learner.steps)}"
            )

    def _save(self, result: dict[str, Any] | None = None) -> None:
        recipe, learner = self._recipe, self.learner
        parts = (each.get("trace_part") for each in (*self._traffic, self._start.training))
        self.best.training = {
            "command": recipe.command(),
            "seed": recipe.seed,
            "steps": learner.steps,
            "best_at": self._best_at,
            "resumed_at": self._resumed_at,
            "finished": result is not None,
            "result": result,
            "trace_part": next(filter(None, parts), None),
            "versions": versions(*learner.libraries),
        }
        start, best = Stored.of(self._start), Stored.of(self.best)._replace(training={})
        about = recipe.plain(), self._traffic, self._history, self._resumed_at, learner.steps
        Checkpoint(*about, start, best, self._best_at, learner.state()).save(self._folder)
        self.best.save(self._folder)
        self._saved_at = time.monotonic()


def _learner(recipe: Recipe, start: Agent, means: Means) -> Learner:
    def learner(agent: Agent, kinds: Kinds, steps: int | None) -> Learner:
        given = replace(recipe.settings, steps=steps), recipe.problem_of(kinds), agent, recipe.seed
        if recipe.method == "es":
            if str(means.device) != "cpu":
                raise InputError("method es runs on the CPU; a device is for a network, td or ppo")
            return EvolutionLearner(*given, means.executor)
        has_stops = any(scenario.conditions.network.all_stop for scenario, _ in kinds)
        if has_stops and "stops" in agent.normalisation.features.parts:
            raise InputError("under all_stop, only the default method can train this start")
        if recipe.method == "td":
            from reconf_agents.training.td import TDLearner

            return TDLearner(*given, means.device)
        from reconf_agents.training.ppo import PPOLearner

        return PPOLearner(*given, means.device)

    if isinstance(start, Heads):
        return HeadsLearner(start, recipe.scenarios, recipe.settings.steps, learner)
    return learner(start, recipe.scenarios, recipe.settings.steps)


def _described_traffic(recipe: Recipe) -> list[dict[str, Any]]:
    """A sample episode is all that can be known of a user's function."""
    return [
        {
            "episode": plain_data(each.draw(np.random.default_rng(TRAINING.start)).instance),
            "workload": plain_data(each.workload),
            "trace_part": each.workload.trace_part,
        }
        for each in recipe.problem.scenarios
    ]


def _require_same_shapes(stored: dict[str, np.ndarray], fresh: dict[str, np.ndarray]) -> None:
    for name, array in fresh.items():
        if (stored[name].shape, stored[name].dtype) != (array.shape, array.dtype):
            raise ValueError(f"{name} is not {array.dtype} of shape {array.shape}")


def _finite(figures: Mapping[str, float]) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in figures.items()}
